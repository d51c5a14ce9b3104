/* What the types stamp and icmp add to a plan, and the fields that they cannot honour. */
#pragma once

#include "control/refusal.h"
#include "control/row.h"
#include "dataplane/api/command.h"

/* In the profile's mode and with its TLVs. The row need not be complete. */
uint32_t plan_echo_least_stamp_bytes(const struct profile *profile);

/* Each takes a complete row of any type. */
bool plan_echo_check_profile(const struct profile *profile, struct refusal *refusal);
bool plan_echo_check_source(const struct source *source, const struct profile *profile,
                            struct refusal *refusal);
bool plan_echo_check_sink(const struct sink *sink, struct refusal *refusal);

void plan_echo_describe(const struct source *source, const struct profile *profile,
                        struct dp_round_trip_spec *spec);
