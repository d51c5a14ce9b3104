/*
 * Numbers and times that no checksum covers. An arrival that is as expected goes to its sink at
 * once. Any other waits in line, with those behind it, to be judged by its neighbours:
 *
 * - A number that is not believed is replaced by the one whose place it takes. That keeps the
 *   totals right even if the judgement is wrong.
 * - A time that is not believed is left out of the delay.
 *
 * docs/udplite.md has the rules in words. For the lcore that owns the sink; all zeros is a start.
 */
#pragma once

#include "dataplane/probe/sink.h"

#define VETTING_LINE 16U
#define VETTING_PAST 8U
#define VETTING_WAIT_NS (100 * NS_PER_MS)

struct vetting {
    uint8_t first;
    uint8_t waiting;
    uint8_t past_count;
    bool saw_wild_time;
    uint8_t agreeing;        /* packets in a row whose numbers fit each other, but not the rest */
    uint32_t agreeing_next;  /* the number after the last of those */
    uint16_t error_estimate; /* as the last arrival had it */
    uint32_t doubtful_jump;  /* the numbers that the last packet skipped, with none behind it */
    uint32_t past_next;
    int64_t past_delays_ns[VETTING_PAST]; /* of the latest arrivals, believed or not */
    struct arrival line[VETTING_LINE];
};

void vetting_take(struct vetting *vetting, struct sink *sink, const struct arrival *arrival);

/* Judges those that came by `came_by_ns`, with the neighbours that they have. */
void vetting_release(struct vetting *vetting, struct sink *sink, int64_t came_by_ns);
