#include "dataplane/probe/vetting_parts.h"

static bool is_as_expected(const struct sink *sink, const struct arrival *arrival)
{
    return !(arrival->flags & ARRIVAL_OPEN_TIME) ||
           (arrival->number == expected_number(sink) &&
            (!has_time(arrival) || is_within_range(sink, arrival->delay_ns)));
}

/* `arrival` is the first in line, unless the line is empty. */
static void measure(struct vetting *vetting, struct sink *sink, const struct arrival *arrival)
{
    struct arrival judged = *arrival;

    if (arrival->flags & ARRIVAL_OPEN_TIME) {
        if (has_time(arrival) && !vetting_believes_time(vetting, sink, arrival))
            judged.sent_ns = SEQUENCE_NO_TIME;
        vetting_judge_number(vetting, sink, &judged);
        if (arrival->error_estimate != vetting->error_estimate && sink->last_arrival_ns != 0)
            judged.error_estimate = sink->error_estimate;
    }
    vetting->error_estimate = arrival->error_estimate;
    if (has_time(arrival)) {
        vetting->past_delays_ns[vetting->past_next++ % VETTING_PAST] = arrival->delay_ns;
        if (vetting->past_count < VETTING_PAST)
            vetting->past_count++;
    }

    uint64_t lost_before = sink->sequence.lost;
    sink_measure(sink, &judged);
    if (sink->sequence.lost - lost_before != vetting->doubtful_jump)
        vetting->doubtful_jump = 0; /* only what has just been counted can be taken back */
}

void vetting_release(struct vetting *vetting, struct sink *sink, int64_t came_by_ns)
{
    while (vetting->waiting != 0) {
        const struct arrival *arrival = in_line(vetting, 0);

        if (vetting->waiting < VETTING_LINE && arrival->at_ns > came_by_ns &&
            !is_as_expected(sink, arrival))
            return;
        measure(vetting, sink, arrival);
        vetting->first = (uint8_t)((vetting->first + 1U) % VETTING_LINE);
        vetting->waiting--;
    }
}

void vetting_take(struct vetting *vetting, struct sink *sink, const struct arrival *arrival)
{
    if (vetting->waiting == 0 && is_as_expected(sink, arrival)) {
        measure(vetting, sink, arrival);
        return;
    }
    vetting->line[(vetting->first + vetting->waiting++) % VETTING_LINE] = *arrival;
    vetting_release(vetting, sink, INT64_MIN);
}
