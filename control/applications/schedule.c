#include "control/applications/schedule.h"

#include <sys/param.h>

#define SPREAD_NS NS_PER_MS

void schedule_init(struct schedule *schedule, const struct schedule_spec *spec, uint64_t seed)
{
    *schedule = (struct schedule){.spec = *spec};
    pacing_init(&schedule->pacing, spec->period_ns, spec->turns, spec->poisson, seed);
}

static int64_t end_ns(const struct schedule *schedule)
{
    return schedule->spec.duration_ns == 0 ? INT64_MAX : schedule->spec.duration_ns;
}

static int64_t running_ns(const struct schedule *schedule, int64_t now_ns)
{
    return schedule->ran_ns + (schedule->running ? MAX(0, now_ns - schedule->resumed_ns) : 0);
}

static int64_t next_ns(const struct schedule *schedule)
{
    return pacing_time_ns(&schedule->pacing.position);
}

static bool has_its_count(const struct schedule *schedule)
{
    return schedule->spec.count != 0 && schedule->taken >= schedule->spec.count;
}

static bool has_turn_left(const struct schedule *schedule)
{
    return !has_its_count(schedule) && next_ns(schedule) < end_ns(schedule);
}

void schedule_resume(struct schedule *schedule, int64_t from_ns)
{
    schedule->running = true;
    schedule->resumed_ns = from_ns;
}

void schedule_pause(struct schedule *schedule, int64_t now_ns)
{
    schedule->ran_ns = running_ns(schedule, now_ns);
    schedule->running = false;
}

int64_t schedule_due_ns(const struct schedule *schedule)
{
    if (!schedule->running || !has_turn_left(schedule))
        return SCHEDULE_NEVER;
    return schedule->resumed_ns + MAX(0, next_ns(schedule) - schedule->ran_ns);
}

bool schedule_take(struct schedule *schedule, int64_t now_ns)
{
    if (schedule_due_ns(schedule) > now_ns)
        return false;

    int64_t at_ns = running_ns(schedule, now_ns);
    int64_t latest_ns = MIN(at_ns, end_ns(schedule) - 1);
    schedule->missed +=
        pacing_give_up(&schedule->pacing, MIN(at_ns - SCHEDULE_CATCH_UP_NS, latest_ns), latest_ns);
    pacing_step(&schedule->pacing, &schedule->pacing.position);
    schedule->last_turn_ns = at_ns;
    schedule->taken++;
    return true;
}

void schedule_give_back(struct schedule *schedule)
{
    schedule->taken--;
    schedule->missed++;
}

bool schedule_is_over(const struct schedule *schedule, int64_t now_ns)
{
    return has_its_count(schedule) ||
           (!has_turn_left(schedule) && running_ns(schedule, now_ns) >= end_ns(schedule));
}

uint64_t schedule_not_sent(const struct schedule *schedule)
{
    uint64_t count = schedule->spec.count;

    return count == 0 ? schedule->missed : MIN(schedule->missed, count);
}

int64_t schedule_elapsed_ns(const struct schedule *schedule, int64_t now_ns)
{
    int64_t elapsed_ns =
        has_its_count(schedule) ? schedule->last_turn_ns : running_ns(schedule, now_ns);

    return MIN(elapsed_ns, end_ns(schedule));
}

int64_t schedule_span_ns(const struct schedule *schedule, int64_t now_ns)
{
    int64_t elapsed_ns = schedule_elapsed_ns(schedule, now_ns);
    int64_t until_ns = MIN(next_ns(schedule), end_ns(schedule));

    return MAX(elapsed_ns, until_ns);
}

int64_t schedule_spread_ns(const struct schedule *schedule, int64_t *free_ns, int64_t now_ns)
{
    int64_t wait_ns = MAX(0, *free_ns - now_ns);

    *free_ns = now_ns + wait_ns + SPREAD_NS;
    return now_ns + wait_ns % (int64_t)(schedule->spec.period_ns / schedule->spec.turns);
}
