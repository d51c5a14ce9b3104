/* A received frame, as far as it has been read. Each layer checks its header and moves past it. */
#pragma once

#include "dataplane/api/counters.h"
#include "dataplane/net/link.h"

struct packet {
    const struct link *link;
    const uint8_t *frame;
    const uint8_t *data; /* what the next layer reads */
    uint32_t size_bytes; /* of `data` */
    struct tags tags;
    uint32_t frame_bytes; /* on the wire, with FCS; of all its fragments, once they are joined */
    bool nic_found_good;  /* the NIC has verified the UDP checksum */
    uint8_t position;     /* of its frame in the burst */

    /* From Ethernet. */
    const struct interface *interface;
    uint16_t ethertype;

    /* From IP. */
    enum ip_version version;
    const uint8_t *ip_header;
    const uint8_t *source;
    const uint8_t *destination;
    uint8_t protocol; /* IPPROTO_FRAGMENT for a fragment of either version */
    uint8_t tos;
    uint8_t ttl;
    bool joined;    /* from fragments, of which `frame` and `ip_header` are the last to come */
    bool multicast; /* to a group that neighbour discovery uses, not to an address of ours */
};

static ALWAYS_INLINE void packet_skip(struct packet *packet, uint32_t size_bytes)
{
    packet->data += size_bytes;
    packet->size_bytes -= size_bytes;
}
