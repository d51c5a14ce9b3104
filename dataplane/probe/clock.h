/*
 * An lcore's view of the system clock. Pacing runs on CLOCK_MONOTONIC, which a time daemon slews
 * but never steps; the wall time in packets is that plus an offset, which changes only in a step.
 */
#pragma once

#include <stdatomic.h>

#include "common/system_clock.h"

/* Written by the main thread, since it takes a system call to know. */
struct clock_quality {
    _Atomic uint16_t error_estimate;
    _Atomic int32_t tai_offset_s;
};

struct probe_clock {
    int64_t wall_offset_ns;
    int32_t tai_offset_s;
    uint16_t error_estimate; /* as in the test packet */
};

void clock_quality_update(struct clock_quality *quality, struct system_clock_state state);

static inline void probe_clock_follow_steps(struct probe_clock *clock)
{
    clock->wall_offset_ns = wall_offset_ns();
}

/* Makes no system call. */
void probe_clock_update(struct probe_clock *clock, const struct clock_quality *quality);
