/*
 * Damage on purpose. Which packets are hit, and where, follows from their place in the run, so a
 * packet that the port refuses is made the same again, and the count is exact. Pure functions.
 */
#pragma once

#include "dataplane/api/command.h"

struct damage {
    uint32_t ppb; /* 0 for none */
    uint16_t size_bytes;
    uint16_t covered_bytes;
    uint8_t kind; /* enum dp_damage */
    bool sctp;
};

struct damage damage_of(const struct dp_source_spec *spec);

/* Whether the damage can be done to packets of this type, size and coverage. */
bool damage_is_possible(const struct dp_source_spec *spec);

/* How many of a run's first packets are hit. */
uint64_t damage_count(const struct damage *damage, uint64_t packets);

/* The rest take a packet's place in its run, from 0. */
static inline bool damage_hits(const struct damage *damage, uint64_t index)
{
    return damage->ppb != 0 && damage_count(damage, index + 1) != damage_count(damage, index);
}

/* For a packet that is hit: changes its datagram, which must lie in one piece. */
void damage_apply(const struct damage *damage, uint64_t index, uint8_t *udp);

/* Whether the packet is hit so that a UDP-Lite receiver must discard it. */
bool damage_spoils(const struct damage *damage, uint64_t index);
