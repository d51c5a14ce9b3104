/*
 * Which way the unanswered packets were lost. A stateful reflector numbers its replies (RFC 8762
 * 4.3.1): a number of its own that never came was lost on the way back, and the rest on the way
 * out. Only a later reply tells, and only within one session of the reflector. Pure functions.
 */
#pragma once

#include "dataplane/api/round_trip.h"
#include "dataplane/probe/flights.h"

struct loss_split {
    uint64_t backward;      /* the reflector's numbers that are missing */
    uint64_t unknown;       /* our packets that are missing just before a session's first reply */
    uint64_t session_first; /* our packet of that reply */
    uint64_t moved_at;      /* from this packet on they go to another reflector; 0 for none */
    uint64_t highest_time;  /* in the reply with the highest number, as on the wire */
    uint32_t highest;
    uint8_t stateful; /* enum dp_stateful */
    bool fresh;       /* no earlier run can have left the reflector a session */
    bool begun;
    bool differs; /* some number of the reflector's was not a copy of ours */
    bool rises;
};

/* For a reply that is in time, late or a duplicate. `sent_time` is the reflector's. */
void loss_split_take(struct loss_split *split, const struct answer *answer, uint32_t our_number,
                     uint32_t its_number, uint64_t sent_time);

void loss_split_report(const struct loss_split *split, const struct flights *flights,
                       struct dp_round_trip_result *result);
