/*
 * When a source's DNS name is looked up. RFC 4149 asks for a lookup before each measurement; a
 * name gets one a second at most. Pure functions, on CLOCK_MONOTONIC.
 */
#pragma once

#include "common/macros.h"
#include "control/row.h"

#define NAME_LEAST_GAP_NS NS_PER_S
#define NAME_NEVER INT64_MAX

struct name_user {
    enum naming naming;
    bool enabled;
    bool placed;
    bool paced;          /* it is sparse and runs, so that each packet gets a lookup */
    int64_t due_ns;      /* of its next packet, if it is paced */
    int64_t answered_ns; /* when it was last given its address */
};

/* When it wants the next lookup to begin. */
int64_t name_wanted_ns(const struct name_user *user);

/* Whether a lookup that begins now is for it too. */
bool name_serves(const struct name_user *user, int64_t now_ns);

/* From when its address is too old to send to. */
int64_t name_stale_ns(const struct name_user *user);
