#include "dataplane/probe/step_guard.h"

#include <stdlib.h>

/* A lasting jump of less could as well be the network's, if the delay has varied as much. */
#define LEAST_LASTING_NS NS_PER_MS
#define DAY_NS (86400 * NS_PER_S)

static bool is_leap_second(const struct step_sample *sample, int64_t jump_ns)
{
    int64_t wall_ns = sample->at_ns + sample->wall_offset_ns;

    return llabs(jump_ns - NS_PER_S) < STEP_LEAST_FAR_NS &&
           (wall_ns + STEP_GUARD_NS) % DAY_NS < 2 * STEP_GUARD_NS;
}

static bool has_varied_as_much(const struct step_sample *sample, int64_t jump_ns)
{
    return sample->greatest_ns - sample->least_ns >= jump_ns / 2;
}

static void begin(struct step_guard *guard, const struct step_sample *sample, int64_t size_ns,
                  bool certain)
{
    if (guard->size_ns == 0) {
        guard->before_ns = sample->last_ns;
        guard->certain = false;
        guard->kept_jumped = false;
        guard->stands_out = false;
    }
    guard->stands_out |= size_ns >= LEAST_LASTING_NS || !has_varied_as_much(sample, size_ns);
    guard->steps += certain && !guard->certain;
    guard->certain |= certain;
    guard->size_ns = size_ns;
    guard->until_ns = sample->at_ns + STEP_GUARD_NS;
    guard->wall_offset_ns = sample->wall_offset_ns;
}

enum step_verdict step_guard_follow(struct step_guard *guard, const struct step_sample *sample)
{
    if (sample->wall_offset_ns != guard->wall_offset_ns) {
        begin(guard, sample, llabs(sample->wall_offset_ns - guard->wall_offset_ns), true);
    } else if (guard->size_ns == 0) {
        int64_t jump_ns = llabs(sample->delay_ns - sample->last_ns);
        bool leap = is_leap_second(sample, jump_ns);

        if (!leap && has_varied_as_much(sample, jump_ns))
            return STEP_KEEP;
        begin(guard, sample, jump_ns, leap);
    }

    bool jumped = llabs(sample->delay_ns - guard->before_ns) > guard->size_ns / 2;
    if (sample->at_ns < guard->until_ns) {
        guard->kept_jumped |= jumped && !guard->certain;
        return jumped && guard->certain ? STEP_LEAVE_OUT : STEP_KEEP;
    }

    bool lasts = jumped && guard->stands_out;
    guard->steps += lasts && !guard->certain;
    guard->size_ns = 0;
    return lasts || (guard->certain && guard->kept_jumped) ? STEP_BEGIN_AGAIN : STEP_KEEP;
}
