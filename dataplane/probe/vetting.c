#include "dataplane/probe/vetting.h"

#include <stdlib.h>

#define NEAR 1024U    /* numbers further apart are no neighbours */
#define SMALL_STEP 4U /* a loss that needs no witness */
#define VACANCIES 64U /* that are searched for the place of a damaged number */
#define SAME_DELAY_NS (16 * NS_PER_US)
#define SUDDEN_FALL_NS NS_PER_MS

static const struct arrival *in_line(const struct vetting *vetting, unsigned int place)
{
    return &vetting->line[(vetting->first + place) % VETTING_LINE];
}

static bool has_time(const struct arrival *arrival)
{
    return arrival->sent_ns != SEQUENCE_NO_TIME;
}

static bool is_one_bit(uint32_t bits)
{
    return bits != 0 && (bits & (bits - 1)) == 0;
}

static uint32_t expected_number(const struct sink *sink)
{
    return sink->sequence.next != 0 ? (uint32_t)sink->sequence.next : sink->sequence.expected_first;
}

/* Of those behind the first in line, the one with the least number from `from` on, or NULL. */
static const struct arrival *next_from(const struct vetting *vetting, uint32_t from)
{
    const struct arrival *least = NULL;

    for (unsigned int i = 1; i < vetting->waiting; i++) {
        const struct arrival *other = in_line(vetting, i);

        if (other->number - from < (least != NULL ? least->number - from : (uint32_t)INT32_MAX))
            least = other;
    }
    return least;
}

/* Times. */

static bool is_within_range(const struct sink *sink, int64_t delay_ns)
{
    return sink->delays.samples != 0 && delay_ns >= sink->delays.min_ns &&
           delay_ns <= sink->delays.max_ns;
}

static int64_t mean_delay_ns(const struct sink *sink)
{
    return (int64_t)(sink->delay_sum_ns / sink->delays.samples);
}

struct votes {
    unsigned int all;
    unsigned int not_above;
    unsigned int not_below;
};

static void vote(struct votes *votes, int64_t witness_ns, int64_t delay_ns, int64_t tolerance_ns)
{
    votes->all++;
    votes->not_above += witness_ns <= delay_ns + tolerance_ns;
    votes->not_below += witness_ns >= delay_ns - tolerance_ns;
}

/* Half of its neighbours have much the same delay. The very first need only lie among theirs. */
static bool delay_has_witnesses(const struct vetting *vetting, const struct sink *sink,
                                int64_t delay_ns)
{
    bool first = sink->delays.samples == 0;
    int64_t tolerance_ns = first ? SUDDEN_FALL_NS / 8 : llabs(delay_ns - sink->delay_ns) / 8;
    struct votes votes = {0};

    for (unsigned int i = 0; i < vetting->past_count; i++)
        vote(&votes, vetting->past_delays_ns[i], delay_ns, tolerance_ns);
    for (unsigned int i = 1; i < vetting->waiting; i++) {
        if (has_time(in_line(vetting, i)))
            vote(&votes, in_line(vetting, i)->delay_ns, delay_ns, tolerance_ns);
    }
    if (first)
        return votes.all != 0 && 3 * votes.not_above >= votes.all &&
               3 * votes.not_below >= votes.all;

    unsigned int agreeing = votes.not_above + votes.not_below - votes.all;
    return agreeing >= 2 && 2 * agreeing >= votes.all;
}

/* Whether it would have an ordinary delay but for one bit of an NTP time, whose unit is 2^-32 s. */
static bool one_bit_explains(const struct sink *sink, int64_t delay_ns)
{
    int64_t error_ns = delay_ns - sink->delay_ns;
    int64_t range_ns = sink->delays.max_ns - sink->delays.min_ns + SAME_DELAY_NS;

    for (unsigned int bit = 0; bit < 64; bit++) {
        int64_t weight_ns = bit < 32 ? NS_PER_S >> (32 - bit) : NS_PER_S << (bit - 32);
        int64_t rest_ns = llabs(llabs(error_ns) - weight_ns);

        if (rest_ns <= llabs(error_ns) / 8 && rest_ns <= range_ns)
            return true;
    }
    return false;
}

/* A source's times rise with its numbers. */
static bool time_is_in_order(const struct vetting *vetting, const struct sink *sink,
                             const struct arrival *arrival)
{
    uint32_t expected = expected_number(sink);

    if ((int32_t)(arrival->number - expected) < 0)
        return expected - arrival->number <= NEAR && arrival->sent_ns <= sink->guard.sent_ns &&
               sink->guard.sent_ns - arrival->sent_ns <=
                   sink->last_arrival_ns - sink->first_arrival_ns + NS_PER_S;
    if (arrival->sent_ns < sink->guard.sent_ns)
        return false;

    const struct arrival *next = next_from(vetting, arrival->number + arrival->count);
    return (double)(mean_delay_ns(sink) - arrival->delay_ns) <=
               (double)SUDDEN_FALL_NS + 4 * sink->jitter_ns &&
           (next == NULL || !has_time(next) || arrival->sent_ns <= next->sent_ns);
}

static bool time_is_believed(const struct vetting *vetting, const struct sink *sink,
                             const struct arrival *arrival)
{
    int64_t delay_ns = arrival->delay_ns;

    if (is_within_range(sink, delay_ns) || delay_has_witnesses(vetting, sink, delay_ns))
        return true;
    if (sink->delays.samples == 0)
        return false;
    /* Against the last delay, extremes could creep outwards; against the mean they cannot. */
    if (llabs(delay_ns - mean_delay_ns(sink)) <= SAME_DELAY_NS)
        return true;
    return time_is_in_order(vetting, sink, arrival) && !one_bit_explains(sink, delay_ns);
}

/* Numbers. The arrival's time has been judged by now. */

/* Whether the packets behind it, or the two before it, go on from its number. */
static bool number_has_witnesses(const struct vetting *vetting, const struct arrival *arrival)
{
    unsigned int witnesses = arrival->count - 1U;

    for (unsigned int i = 1; i < vetting->waiting; i++) {
        const struct arrival *other = in_line(vetting, i);

        if (other->number - arrival->number - 1 < NEAR)
            witnesses += other->count;
    }
    if (arrival->number - vetting->agreeing_next < SMALL_STEP)
        witnesses += vetting->agreeing;
    return witnesses >= 2 && 2 * witnesses >= vetting->waiting - 1U;
}

/* At twice the rate so far, and a little. */
static bool time_allows_jump(const struct sink *sink, const struct arrival *arrival, uint32_t jump)
{
    int64_t span_ns = sink->last_arrival_ns - sink->first_arrival_ns;

    return jump <= SMALL_STEP ||
           (span_ns > 0 && (double)(jump - SMALL_STEP) * (double)span_ns <=
                               2 * (double)(sink->sequence.next - 1 - sink->sequence.first_seen) *
                                   (double)(arrival->at_ns - sink->last_arrival_ns));
}

/* A number from `from` up to `to` that is one bit from `number`, or else `fallback`. */
static uint32_t vacancy_for(uint32_t number, uint32_t from, uint32_t to, uint32_t fallback)
{
    for (uint32_t vacancy = from; vacancy != to && vacancy - from < VACANCIES; vacancy++) {
        if (is_one_bit(vacancy ^ number))
            return vacancy;
    }
    return fallback;
}

/* Each of these returns the number to measure it by. */
static uint32_t judge_higher(const struct vetting *vetting, const struct sink *sink,
                             const struct arrival *arrival)
{
    uint32_t number = arrival->number;
    uint32_t expected = expected_number(sink);
    const struct arrival *next = next_from(vetting, expected);

    if (next == NULL || next->number - expected > number - expected) {
        bool believed = number_has_witnesses(vetting, arrival) ||
                        time_allows_jump(sink, arrival, number - expected);

        return believed ? number : expected;
    }

    /* A number that is no higher comes later: this one is damaged, or has overtaken it. */
    bool timed = has_time(arrival) && has_time(next);
    if (number - next->number > NEAR && number_has_witnesses(vetting, arrival))
        return number; /* it is the later one that is damaged */
    if (number - next->number > NEAR || (timed && arrival->sent_ns < next->sent_ns))
        return vacancy_for(number, expected, next->number,
                           next->number != expected || number - expected > NEAR ? expected
                                                                                : number);
    if (timed && arrival->sent_ns > next->sent_ns)
        return number;
    return vacancy_for(number, expected, next->number, number);
}

static uint32_t judge_lower(const struct vetting *vetting, const struct sink *sink,
                            struct arrival *arrival)
{
    const struct sequence *sequence = &sink->sequence;
    uint32_t number = arrival->number;
    uint32_t expected = expected_number(sink);
    const struct arrival *next = next_from(vetting, expected);
    bool goes_on = next != NULL && next->number - expected < NEAR;
    bool vacant = !goes_on || next->number != expected;
    bool timed = has_time(arrival) && sequence->highest_sent_ns != SEQUENCE_NO_TIME;

    if (sequence->next != 0 && timed && arrival->sent_ns < sequence->highest_sent_ns)
        return number; /* late, or a copy */
    if (!goes_on && number == sequence->expected_first && !is_one_bit(number ^ expected))
        return number; /* the source began again */
    if (!goes_on && number_has_witnesses(vetting, arrival)) {
        /* So it did here, unless it is we who have counted a little too far. */
        if (expected - number <= NEAR && expected - number < number - sequence->expected_first)
            arrival->sent_ns = SEQUENCE_NO_TIME;
        return number;
    }

    bool newer = sequence->next == 0 || (timed && arrival->sent_ns > sequence->highest_sent_ns);
    if (vacant && (newer || !has_time(arrival) || expected - number > NEAR))
        return vacancy_for(number, expected, goes_on ? next->number : expected, expected);
    if (newer)
        arrival->sent_ns = SEQUENCE_NO_TIME; /* or it would pass for a new beginning */
    return goes_on ? vacancy_for(number, expected, next->number, number) : number;
}

/* A packet that was sent after a doubtful one, with a number that it skipped, speaks against it. */
static void reconsider(struct vetting *vetting, struct sink *sink, const struct arrival *arrival)
{
    if (expected_number(sink) - 1 - arrival->number < vetting->doubtful_jump && has_time(arrival) &&
        arrival->sent_ns > sink->sequence.highest_sent_ns) {
        sequence_retract(&sink->sequence, vetting->doubtful_jump);
        sink->damaged_numbers++;
    }
    vetting->doubtful_jump = 0;
}

static void judge_number(struct vetting *vetting, const struct sink *sink, struct arrival *arrival)
{
    uint32_t number = arrival->number;
    int32_t ahead = (int32_t)(number - expected_number(sink));

    if (!(arrival->flags & ARRIVAL_OPEN_NUMBER)) {
        if (ahead < 0 && sink->sequence.next != 0 && next_from(vetting, expected_number(sink)) &&
            arrival->sent_ns > sink->sequence.highest_sent_ns)
            arrival->sent_ns = SEQUENCE_NO_TIME; /* a late packet, and no new beginning */
        return;
    }
    if (ahead != 0)
        arrival->number =
            ahead > 0 ? judge_higher(vetting, sink, arrival) : judge_lower(vetting, sink, arrival);
    if (arrival->number == number) {
        vetting->agreeing = 0;
        if (ahead > 0 && vetting->waiting == 1 && arrival->count == 1)
            vetting->doubtful_jump = (uint32_t)ahead;
        return;
    }
    arrival->flags |= ARRIVAL_RENUMBERED;
    vetting->agreeing =
        vetting->agreeing != 0 && number - vetting->agreeing_next < SMALL_STEP ? VETTING_LINE : 1;
    vetting->agreeing_next = number + arrival->count;
}

/* The line. */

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
        if (has_time(arrival) && !time_is_believed(vetting, sink, arrival))
            judged.sent_ns = SEQUENCE_NO_TIME;
        reconsider(vetting, sink, &judged);
        judge_number(vetting, sink, &judged);
        if (arrival->error_estimate != vetting->error_estimate && sink->last_arrival_ns != 0)
            judged.error_estimate = sink->error_estimate;
    }
    vetting->error_estimate = arrival->error_estimate;
    if (has_time(arrival)) {
        vetting->past_delays_ns[vetting->past_next++ % VETTING_PAST] = arrival->delay_ns;
        if (vetting->past_count < VETTING_PAST)
            vetting->past_count++;
    }
    sink_measure(sink, &judged);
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
