/*
 * All the sources of one lcore. Each waits in a timing wheel until it is due, then takes turns with
 * the others that are due on its port, so one that is not due costs nothing. For that lcore alone.
 */
#pragma once

#include "dataplane/base/wheel.h"
#include "dataplane/port/queue.h"
#include "dataplane/probe/clock.h"
#include "dataplane/probe/source.h"
#include "dataplane/probe/template.h"

struct scheduled_source {
    struct source source;
    uint64_t offload_flags;
    uint32_t dress; /* marks the buffers that hold this model; never 0 */
    uint16_t vlan_tci;
    uint16_t port;
    struct packet_template model;
} CACHE_ALIGNED;

struct scheduler_port {
    int64_t last_taken_ns;
    struct id_queue due; /* may hold some that have stopped or moved since */
};

struct scheduler {
    uint32_t active; /* sources that run or wait for their next hop */
    uint32_t last_dress;
    struct id_queue changed; /* since their last snapshot; for the publisher to empty */
    struct wheel wheel;
    struct scheduler_port ports[DP_MAX_PORTS];
    struct scheduled_source sources[ID_COUNT];
};

/* `scheduler` must be all zeros. */
void scheduler_init(struct scheduler *scheduler, int64_t now_ns);

/* `spec` must have been checked. Nothing is sent before scheduler_set_next_hop(). */
void scheduler_start(struct scheduler *scheduler, uint16_t instance, uint32_t run_id,
                     const struct dp_source_spec *spec, const struct queue *queue);
void scheduler_set_next_hop(struct scheduler *scheduler, uint16_t instance,
                            const struct mac_address *mac, int64_t now_ns);
void scheduler_enable(struct scheduler *scheduler, uint16_t instance, bool enabled, int64_t now_ns);
void scheduler_stop(struct scheduler *scheduler, uint16_t instance, int64_t now_ns);

/* Lines up sources that have come due. Call it before scheduler_transmit(). */
void scheduler_wake(struct scheduler *scheduler, int64_t now_ns);

/* Sends one burst at most, and returns how many packets the port took. */
unsigned int scheduler_transmit(struct scheduler *scheduler, struct queue *queue,
                                const struct probe_clock *clock, int64_t now_ns);

static inline bool scheduler_has_due(const struct scheduler *scheduler, uint16_t port)
{
    return id_queue_size(&scheduler->ports[port].due) != 0;
}
