/* An IP address as RFC 4001's type and address, in a table's index or a value. Pure functions. */
#pragma once

#include "common/address.h"

#define INET_ZONE_BYTES 4
#define INET_MAX_BYTES (IPV6_BYTES + INET_ZONE_BYTES)
#define INET_MAX_INDEXES (2 + INET_MAX_BYTES)

/*
 * Writes the type, the length (RFC 2578 7.7) and the octets, and returns their end. Only a
 * link-local address gets the zone, an ifIndex.
 */
uint32_t *inet_index_put(uint32_t *at, const struct ip_address *address, uint32_t zone);

/* The octets alone. */
uint32_t *inet_index_put_octets(uint32_t *at, const struct ip_address *address);

/* How many numbers the address that starts here has, by its length: INET_MAX_INDEXES at most. */
size_t inet_index_length(const uint32_t *at);
