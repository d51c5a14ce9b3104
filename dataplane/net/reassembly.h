/*
 * Joins fragments (RFC 791 3.2, RFC 8200 4.5), in fixed memory and for a bounded time. DPDK's
 * rte_ip_frag stops at 8 fragments, and the longest packet has 45 on Ethernet. For one lcore; all
 * zeros is an empty table.
 */
#pragma once

#include "common/macros.h"
#include "dataplane/net/ip.h"

#define REASSEMBLY_SLOTS 64
#define REASSEMBLY_TIMEOUT_NS (2 * NS_PER_S)

struct reassembly_key {
    uint32_t id;
    uint8_t source[IPV6_BYTES];
    uint8_t destination[IPV6_BYTES];
    uint16_t vlan_id;
    uint16_t outer_vlan_id;
    uint16_t port;
    uint8_t version;
    uint8_t protocol; /* IPv4's; in IPv6 it is no part of the key */
};

struct reassembly_slot {
    struct reassembly_key key;
    uint32_t frames; /* 0 for a free slot */
    uint32_t frame_bytes;
    uint32_t held_bytes;
    uint32_t end_bytes; /* the furthest so far */
    bool has_last;
    uint8_t protocol;
    int64_t began_ns;
};

struct reassembly {
    unsigned int used;
    struct reassembly_slot slots[REASSEMBLY_SLOTS];
    struct {
        uint64_t units[65536 / 8 / 64]; /* a bit for each 8 bytes that have come */
        uint8_t bytes[65536];
    } contents[REASSEMBLY_SLOTS];
};

/* Frames that were given up, for the caller to count. */
struct reassembly_loss {
    enum dp_drop reason;
    uint16_t port;
    uint32_t frames;
};

/*
 * Takes a packet whose protocol is IPPROTO_FRAGMENT. True if it was the last to come: the packet is
 * then the whole, and valid until the next call.
 */
bool reassembly_add(struct reassembly *table, struct packet *packet, int64_t now_ns,
                    struct reassembly_loss *loss);

/* Gives up one packet whose time is over, if there is one. */
bool reassembly_expire(struct reassembly *table, int64_t now_ns, struct reassembly_loss *loss);
