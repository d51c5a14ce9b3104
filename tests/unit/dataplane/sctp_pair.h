/* A source and a sink of type sctp, for the two lcores. */
#pragma once

#include "tests/unit/dataplane/two_lcores.h"

#include "common/test_type.h"

static inline struct pair pair_of(uint16_t instance, uint16_t size_bytes, uint64_t count)
{
    struct pair pair = {rig_source(instance, IP_V4), rig_sink(instance, IP_V4)};
    struct dp_sctp_spec sctp = {.timers = DP_SCTP_DEFAULT_TIMERS, .streams = 1};

    sctp.timers.rto_min_ms = sctp.timers.rto_initial_ms = 20;
    sctp.timers.rto_max_ms = 200;
    sctp.timers.association_max_retransmits = UINT8_MAX;
    pair.source.source.type = pair.sink.sink.type = TEST_TYPE_SCTP;
    pair.source.source.sctp = pair.sink.sink.sctp = sctp;
    pair.source.source.size_bytes = size_bytes;
    pair.source.source.count = count;
    return pair;
}

static inline struct dp_sctp_result sctp_of(bool of_sink, uint16_t instance)
{
    struct dp_sctp_result result;

    dp_channel_read_sctp(rig->channel, of_sink, instance, &result);
    return result;
}
