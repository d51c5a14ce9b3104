/* What an lcore needs to send packets, besides their sources and a queue. For that lcore alone. */
#pragma once

#include "dataplane/net/ip.h"
#include "dataplane/probe/clock.h"
#include "dataplane/probe/departures.h"

struct scheduled_source;

/* The packet that a port's latch is awaited for. */
struct latched_packet {
    struct scheduled_source *entry;
    uint64_t key;
    int64_t stamped_ns; /* monotonic */
};

struct sender {
    const struct probe_clock *clock;
    struct departures *departures;
    /* Of fragments. Lcores count in steps from different starts, so that theirs never meet. */
    uint32_t next_id;
    uint32_t id_step;
    struct latched_packet latched[DP_MAX_PORTS];
    uint32_t whole_dress;
    uint8_t whole[ETHERNET_MAX_BYTES(IP_MAX_BYTES)]; /* a packet before it is cut */
};

static inline uint32_t sender_take_id(struct sender *sender)
{
    return sender->next_id += sender->id_step;
}
