/* The part of a plan that concerns SCTP. Pure functions, for control/plan.c. */
#pragma once

#include "control/fields.h"
#include "dataplane/api/command.h"

void plan_sctp_describe(uint32_t type, struct dp_sctp_spec *spec);
