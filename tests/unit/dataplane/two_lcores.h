/* Two lcores on the built-in ports. What lcore 0 sends on port 0 comes in on lcore 1. */
#pragma once

#include "tests/unit/dataplane/check.h"

#include "tests/unit/dataplane/rig.h"

static struct rig *rig;

static inline struct dp_source_result source_of(uint16_t instance)
{
    struct dp_source_result result;

    dp_channel_read_source(rig->channel, instance, &result);
    return result;
}

static inline struct dp_sink_result sink_of(uint16_t instance)
{
    struct dp_sink_result result;

    dp_channel_read_sink(rig->channel, instance, &result);
    return result;
}

#define TURN_UNTIL(condition)                                                                      \
    for (int64_t deadline_ns = monotonic_ns() + 60 * NS_PER_S; !(condition); rig_turn(rig))        \
    assert_true(monotonic_ns() < deadline_ns)

static inline void turn_for(int64_t time_ns)
{
    int64_t end_ns = monotonic_ns() + time_ns;

    TURN_UNTIL(monotonic_ns() > end_ns);
}

static inline void apply(uint16_t lcore, struct dp_command command)
{
    assert_int_equal(rig_command(rig, lcore, command), DP_ACCEPTED);
}

static inline void tell(uint16_t instance, enum dp_operation operation)
{
    apply(0, (struct dp_command){
                 .instance = instance, .operation = operation, .phase = DP_PHASE_APPLY});
}

static inline void start_sink(uint16_t instance, enum ip_version version, uint16_t owner)
{
    struct dp_command sink = rig_sink(instance, version);

    sink.sink.owner = owner;
    apply(0, sink);
    apply(1, sink);
}

struct pair {
    struct dp_command source;
    struct dp_command sink;
};

/* The source gets a random pattern or random fill, and the sink verifies it. */
static inline void verify_some_fill(struct pair *pair, uint64_t *seed)
{
    struct dp_source_spec *source = &pair->source.source;
    struct dp_sink_spec *sink = &pair->sink.sink;

    source->fill = (uint8_t)random_below(seed, 2);
    sink->verify = source->fill == DP_FILL_RANDOM ? DP_VERIFY_RANDOM : DP_VERIFY_PATTERN;
    source->pattern_bytes = sink->pattern_bytes = (uint8_t)random_below(seed, 256);
    for (size_t i = 0; i < source->pattern_bytes; i++)
        source->pattern[i] = sink->pattern[i] = (uint8_t)random_below(seed, 256);
}

static inline void start(const struct pair *pair)
{
    apply(0, pair->sink);
    apply(1, pair->sink);
    apply(0, pair->source);
}

static inline int renew(void **state)
{
    (void)state;
    rig->ports[0].link_up = true;
    rig->ports[0].status.offloads = 0;
    rig_renew(rig);
    turn_for(NS_PER_MS); /* what the last test left on the cable */
    return 0;
}
