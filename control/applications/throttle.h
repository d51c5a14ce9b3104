/*
 * Spaces the starts of transactions, so that their work leaves the loop to the agent half of the
 * time, and does not count towards each other's phases. Pure functions; all zeros is a new one.
 */
#pragma once

#include <sys/param.h>

#include "common/macros.h"

#define THROTTLE_LEAST_GAP_NS (500 * NS_PER_US)
#define THROTTLE_MOST_WORK_NS (25 * NS_PER_MS) /* one that took longer met a stall */
#define THROTTLE_BURST_NS (10 * NS_PER_MS)     /* the longest tick of libevent's clock */
#define THROTTLE_GAIN 8

struct throttle {
    int64_t open_ns; /* when the next may start */
    int64_t work_ns; /* of a transaction, as a moving mean */
};

static inline void throttle_note_start(struct throttle *throttle, int64_t now_ns)
{
    throttle->open_ns = MAX(throttle->open_ns, now_ns - THROTTLE_BURST_NS) +
                        MAX(THROTTLE_LEAST_GAP_NS, 2 * throttle->work_ns);
}

static inline void throttle_note_work(struct throttle *throttle, int64_t work_ns)
{
    throttle->work_ns += (MIN(work_ns, THROTTLE_MOST_WORK_NS) - throttle->work_ns) / THROTTLE_GAIN;
}
