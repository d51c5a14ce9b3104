#include "dataplane/probe/loss_split.h"

static uint64_t less(uint64_t value, uint64_t by)
{
    return value > by ? value - by : 0;
}

static void begin_session(struct loss_split *split, const struct answer *answer, uint32_t number)
{
    bool moved = split->moved_at != 0 && answer->index >= split->moved_at;

    /* Its number says how many it answered before, if it began to count with this run. */
    if (!split->begun && !moved && (number == 0 || (split->fresh && number <= answer->skipped))) {
        split->backward = number;
    } else {
        split->unknown += answer->skipped;
        split->session_first = answer->index;
    }
    split->begun = true;
    if (moved)
        split->moved_at = 0;
}

void loss_split_take(struct loss_split *split, const struct answer *answer, uint32_t our_number,
                     uint32_t its_number, uint64_t sent_time)
{
    int32_t step = (int32_t)(its_number - split->highest);
    int64_t later = (int64_t)(sent_time - split->highest_time);
    bool is_new = answer->kind != ANSWER_DUPLICATE;
    bool of_session = answer->index >= split->session_first;
    bool was_overtaken = step < 0 && later <= 0 && split->backward != 0;
    bool moved = split->moved_at != 0 && answer->index >= split->moved_at;

    split->differs |= its_number != our_number;
    if (is_new && !of_session)
        split->unknown = less(split->unknown, 1);
    if (answer->advances && (!split->begun || moved || (step <= 0 && !was_overtaken))) {
        begin_session(split, answer, its_number);
    } else if (step > 0 && (of_session || later >= 0)) {
        split->backward += (uint32_t)step - 1;
        split->rises = true;
    } else {
        split->backward -= is_new && of_session && was_overtaken;
        return;
    }
    split->highest = its_number;
    split->highest_time = sent_time;
}

void loss_split_report(const struct loss_split *split, const struct flights *flights,
                       struct dp_round_trip_result *result)
{
    uint64_t answered = flights->received + flights->late;
    bool stateful = split->stateful == DP_STATEFUL_YES ||
                    (split->stateful == DP_STATEFUL_AUTO && split->differs && split->rises);

    /* More replies than we sent packets: it counts those of other sessions too. */
    if (!stateful || split->backward > flights->sent - answered)
        return;

    uint64_t missing = flights->top - answered;
    uint64_t timed_out = flights->lost - flights->late;
    uint64_t known = less(missing, split->unknown);
    uint64_t backward = split->backward < known ? split->backward : known;
    /* Those that are still pending could be of either way, so neither may claim as many. */
    uint64_t pending = less(missing, timed_out);

    result->loss_is_split = 1;
    result->forward.lost = less(known - backward, pending);
    result->backward.lost = less(backward, pending);
    result->lost_either_way = timed_out - result->forward.lost - result->backward.lost;
}
