/* The part of a plan that concerns SCTP. Pure functions, for control/plan.c. */
#pragma once

#include "control/fields.h"
#include "control/routing.h"
#include "control/rows.h"
#include "dataplane/api/command.h"

/* So many find room even if they share an lcore with all that its sinks may accept. */
#define MAX_SCTP_SOURCES (DP_SCTP_MAX_ASSOCIATIONS - DP_SCTP_MAX_ACCEPTED)

/* Each takes a complete row of any type, and refuses what that type could not honour. */
bool plan_sctp_check_profile(const struct profile *profile, struct refusal *refusal);
bool plan_sctp_check_source(const struct network *network, const struct lcore_loads *loads,
                            const struct source *source, const struct profile *profile,
                            struct refusal *refusal);
bool plan_sctp_sink(const struct network *network, const struct sink *sink,
                    struct dp_sink_spec *spec, struct refusal *refusal);

/* For a checked source, once the spec has its first pair of addresses. */
bool plan_sctp_source(const struct network *network, const struct source *source,
                      const struct profile *profile, struct dp_source_spec *spec,
                      struct refusal *refusal);
