/* Cuts a packet that ip_write() began into fragments (RFC 791 3.2, RFC 8200 4.5). Pure functions.
 */
#pragma once

#include "dataplane/net/ip.h"

/* The most of any packet: IPv6 with the longest route and two tags, on the least MTU. */
#define FRAGMENTS_MAX 256U

struct fragmenter {
    const uint8_t *frame;
    uint32_t ip_offset;
    uint32_t payload_offset;
    uint32_t payload_bytes;
    uint32_t piece_bytes;
    uint32_t count; /* 1 if the packet needs no cutting */
    uint32_t id;
    enum ip_version version;
};

/* `frame` has its tags in it, and must stay until the last fragment is written. */
struct fragmenter fragmenter_of(const uint8_t *frame, uint32_t mtu_bytes, uint32_t id);

/* Where the payload starts in each fragment. */
static inline uint32_t fragment_payload_offset(const struct fragmenter *cut)
{
    return cut->payload_offset + (cut->version == IP_V6 ? IPV6_EXTENSION_UNIT_BYTES : 0);
}

/* Returns the size of the frame, padded. */
uint16_t fragment_write(const struct fragmenter *cut, uint32_t index, uint8_t *frame);
