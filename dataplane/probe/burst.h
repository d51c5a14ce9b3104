/* Makes the packets that sources offer, and hands them to the port. For the scheduler. */
#pragma once

#include "dataplane/probe/scheduler.h"

struct burst_share {
    struct source_offer offer;
    struct scheduled_source *entry;
};

struct burst {
    unsigned int share_count;
    unsigned int packet_count;
    struct burst_share shares[QUEUE_BURST];
};

/* Returns how many packets the port took, from the first. The sources are not changed. */
unsigned int burst_send(const struct burst *burst, struct queue *queue,
                        const struct probe_clock *clock);
