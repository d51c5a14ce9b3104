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
};

void source_ports_open(struct source_ports *ports, uint16_t instance, uint16_t lcore,
                       const struct dp_source_spec *spec);

/* Does nothing if another lcore has taken the source over meanwhile. */
void source_ports_close(struct source_ports *ports, uint16_t instance, uint16_t lcore);

/* Whether the datagram comes from a source's destination to that source's port. */
bool source_ports_take(const struct source_ports *ports, const struct packet *datagram);
