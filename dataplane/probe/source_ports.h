/*
 * The sources as connected endpoints, for every lcore to tell whether a datagram's port is open.
 * A source's own lcore writes its entry. All zeros is none.
 */
#pragma once

#include <stdatomic.h>

#include "dataplane/api/command.h"
#include "dataplane/base/id_queue.h"
#include "dataplane/net/packet.h"

struct source_ports {
    _Atomic uint64_t entries[ID_COUNT]; /* a hash of the connection, and the lcore */
    /* The same for round trips, which also hear the destination that they had before. */
    _Atomic uint64_t trips[ID_COUNT][2];
    _Atomic int64_t trip_used_ns[DP_SOURCE_PORTS]; /* when one last began or ended on a port */
    _Atomic int64_t stragglers_until_ns[ID_COUNT]; /* of one that has ended */
};

/* Where a reply belongs. */
struct trip_address {
    uint16_t instance;
    uint16_t lcore;
    bool port_is_shared; /* with a test to the same far end, or with one that has just ended */
};

void source_ports_open(struct source_ports *ports, uint16_t instance, uint16_t lcore,
                       const struct dp_source_spec *spec);

/* Does nothing if another lcore has taken the source over meanwhile. */
void source_ports_close(struct source_ports *ports, uint16_t instance, uint16_t lcore);

/* Whether the datagram comes from a source's destination to that source's port. */
bool source_ports_take(const struct source_ports *ports, const struct packet *datagram);

/* Returns when its port was last used by a round trip, or 0. It hears nothing until directed. */
int64_t source_ports_begin_trip(struct source_ports *ports, uint16_t instance, int64_t now_ns);
void source_ports_direct_trip(struct source_ports *ports, uint16_t instance, uint16_t lcore,
                              const struct dp_source_spec *spec);
void source_ports_end_trip(struct source_ports *ports, uint16_t instance, uint16_t lcore,
                           int64_t now_ns);

/* For a datagram or an echo reply, with a whole header. False if no round trip expects it. */
bool source_ports_find_trip(const struct source_ports *ports, const struct packet *packet,
                            int64_t now_ns, struct trip_address *address);
