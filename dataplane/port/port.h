/* An ethdev port: opened, watched and closed by the main thread. Lcores use it through queues. */
#pragma once

#include "dataplane/api/counters.h"
#include "dataplane/port/queue.h"

struct driver;

struct port {
    const struct dp_port_setup *setup;
    const struct driver *driver;
    bool is_open;
    uint16_t device; /* the ethdev port */
    uint16_t
        longest_frame_bytes; /* for a device that cannot send all that its MTU allows; else 0 */
    uint16_t queue_count;
    uint16_t queue_lcores[DP_MAX_LCORES];
    struct rte_mempool *tx_pools[DP_MAX_LCORES];
    int sockets[DP_MAX_LCORES]; /* af_packet's, by queue */
    uint64_t socket_drops;
    atomic_bool link_up;
    struct dp_port_status status;
    struct port_stamps stamps;
    struct link link;
};

/* What DPDK's memory must hold for all the ports. */
size_t ports_memory_bytes(const struct dp_setup *setup);

/* `port` must be all zeros. Returns 0, or a negative errno once it has logged the cause. */
int port_open(struct port *port, const struct dp_setup *setup, uint16_t index);
void port_close(struct port *port);

/* False if that lcore does not serve the port. */
bool port_queue_of(struct port *port, uint16_t lcore, struct queue *queue);

/* Brings `status` and `link_up` up to date. */
void port_refresh(struct port *port);
