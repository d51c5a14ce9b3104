/* RFC 4001's InetAddress, as a row holds it. Pure functions. */
#pragma once

#include "control/refusal.h"
#include "control/row.h"

#define DNS_NAME_BYTES 256

struct inet_address {
    struct ip_address ip;
    uint32_t zone; /* an ifIndex; 0 where it has none */
};

/* Of an address that is no name. Its length tells its type. */
struct inet_address inet_address_of(const struct octets *address);

/*
 * Whether the octets are of that type, or with a type of 0 of any that has a fixed length. A
 * refusal names `field`.
 */
bool inet_address_check(uint32_t type, const uint8_t *bytes, size_t size, unsigned int field,
                        struct refusal *refusal);

/* Whether the octets are a host name. */
bool inet_address_is_name(const uint8_t *bytes, size_t size);
