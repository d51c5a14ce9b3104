/*
 * When a source's transactions are due, and when it has had them all. Pauses are no part of its
 * running time. Pure functions, over any clock.
 */
#pragma once

#include "common/pacing.h"

/* What came due this long ago is still started, as on an lcore. */
#define SCHEDULE_CATCH_UP_NS (50 * NS_PER_MS)
#define SCHEDULE_NEVER INT64_MAX

struct schedule_spec {
    uint64_t period_ns;
    uint64_t turns; /* in each period */
    bool poisson;
    uint64_t count;      /* 0: no limit */
    int64_t duration_ns; /* 0: no limit */
};

struct schedule {
    struct schedule_spec spec;
    struct pacing pacing;
    bool running;
    int64_t resumed_ns;
    int64_t ran_ns;       /* before that */
    int64_t last_turn_ns; /* of running time */
    uint64_t taken;
    uint64_t missed;
};

/* It starts paused. */
void schedule_init(struct schedule *schedule, const struct schedule_spec *spec, uint64_t seed);

/* `from_ns` may be yet to come. */
void schedule_resume(struct schedule *schedule, int64_t from_ns);
void schedule_pause(struct schedule *schedule, int64_t now_ns);

/* SCHEDULE_NEVER while it is paused, and once no turn is left. */
int64_t schedule_due_ns(const struct schedule *schedule);

/* Takes the turn that is due, if one is. Those that are too old to start count as missed. */
bool schedule_take(struct schedule *schedule, int64_t now_ns);

/* A turn that was taken came to nothing: it is missed, and does not count towards the count. */
void schedule_give_back(struct schedule *schedule);

bool schedule_is_over(const struct schedule *schedule, int64_t now_ns);
uint64_t schedule_not_sent(const struct schedule *schedule);
int64_t schedule_elapsed_ns(const struct schedule *schedule, int64_t now_ns);

/* The time to take a rate over: the elapsed time, extended to the next turn. */
int64_t schedule_span_ns(const struct schedule *schedule, int64_t now_ns);

/*
 * Gives sources that start together their first turns a millisecond apart, and none later than its
 * own interval. `free_ns` is where the last one left off, and starts as 0.
 */
int64_t schedule_spread_ns(const struct schedule *schedule, int64_t *free_ns, int64_t now_ns);
