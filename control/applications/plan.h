/* Whether a row of an application type can become active. Pure functions, for control/plan.c. */
#pragma once

#include "control/applications/schedule.h"
#include "control/plan.h"

#define APPLICATION_MIN_INTERVAL_NS (10 * NS_PER_MS)

bool plan_application_profile(const struct profile *profile, struct refusal *refusal);

/* Refuses the applications' columns in a profile of another type. */
bool plan_no_application(const struct profile *profile, struct refusal *refusal);

/* Their runs are on no lcore. */
bool plan_application_source(const struct network *network, const struct source *source,
                             const struct profile *profile, struct plan *plan,
                             struct refusal *refusal);
bool plan_application_sink(const struct sink *sink, uint64_t silence_ns, struct plan *plan,
                           struct refusal *refusal);

/* Of a source that has been planned. */
struct schedule_spec plan_application_schedule(const struct source *source);
