#include "dataplane/probe/step_guard.h"

#include <stdlib.h>

enum step_verdict step_guard_follow(struct step_guard *guard, const struct step_sample *sample)
{
    int64_t jump_ns = llabs(sample->change_ns);
    int64_t own_ns = llabs(sample->wall_offset_ns - guard->wall_offset_ns);

    if (own_ns != 0 || guard->size_ns == 0) {
        guard->steps += guard->size_ns == 0;
        guard->size_ns = own_ns != 0 ? own_ns : jump_ns;
        guard->until_ns = sample->at_ns + STEP_GUARD_NS;
        guard->wall_offset_ns = sample->wall_offset_ns;
    }

    bool jumped = jump_ns > guard->size_ns / 2;
    if (sample->at_ns < guard->until_ns)
        return jumped ? STEP_LEAVE_OUT : STEP_KEEP;

    bool lasts = jumped && guard->size_ns >= STEP_LEAST_LASTING_NS;
    guard->size_ns = 0;
    return lasts ? STEP_BEGIN_AGAIN : STEP_KEEP;
}
