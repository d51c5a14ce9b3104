#include "control/name_timing.h"

#define LEAD_NS (500 * NS_PER_MS)  /* from a lookup to its packet */
#define GRACE_NS (100 * NS_PER_MS) /* for a hold to reach the lcore before that packet leaves */

/* A lookup serves the packets of this long: the least gap, and time for the next to be answered. */
#define FRESH_NS (NAME_LEAST_GAP_NS + LEAD_NS / 2)

static bool is_covered(const struct name_user *user)
{
    return user->due_ns - user->answered_ns <= FRESH_NS;
}

int64_t name_wanted_ns(const struct name_user *user)
{
    /* One that is disabled still gets a first address, so that its sink can be set up. */
    if (!user->enabled)
        return !user->placed || user->naming == NAME_UNRESOLVED ? 0 : NAME_NEVER;
    if (user->naming != NAME_RESOLVED || !user->paced)
        return 0;
    /* The packet after a covered one is not known until that has left. */
    return is_covered(user) ? user->due_ns + LEAD_NS : user->due_ns - LEAD_NS;
}

bool name_serves(const struct name_user *user, int64_t now_ns)
{
    if (user->enabled && user->naming == NAME_RESOLVED && user->paced)
        return user->due_ns - now_ns <= FRESH_NS;
    return name_wanted_ns(user) <= now_ns;
}

int64_t name_stale_ns(const struct name_user *user)
{
    if (user->naming != NAME_RESOLVED)
        return NAME_NEVER;
    if (!user->enabled)
        return user->answered_ns + FRESH_NS;
    return user->paced && !is_covered(user) ? user->due_ns - GRACE_NS : NAME_NEVER;
}
