/*
 * The part of a plan that concerns bit errors: checksum coverage, damage on purpose, and the check
 * of the fill. Pure functions, for control/plan.c.
 */
#pragma once

#include "control/fields.h"
#include "dataplane/api/command.h"

/* Each takes a complete row, and refuses settings that could have no effect together. */
bool integrity_check_profile(const struct profile *profile, struct refusal *refusal);
bool integrity_check_sink(const struct sink *sink, struct refusal *refusal);

/* Each takes a checked row, and fills in its part of the spec. */
void integrity_describe_source(const struct profile *profile, struct dp_source_spec *spec);
void integrity_describe_sink(const struct sink *sink, struct dp_sink_spec *spec);
