#include "dataplane/probe/clock.h"

#include "dataplane/probe/test_packet.h"

void clock_quality_update(struct clock_quality *quality, struct system_clock_state state)
{
    int64_t tai_ns = system_clock_read_ns(CLOCK_TAI) - system_clock_read_ns(CLOCK_REALTIME);

    quality->error_estimate = test_error_encode(state.error_ns, state.synchronized);
    quality->tai_offset_s = (int32_t)((tai_ns + NS_PER_S / 2) / NS_PER_S);
}

void probe_clock_update(struct probe_clock *clock, const struct clock_quality *quality)
{
    probe_clock_follow_steps(clock);
    clock->error_estimate = quality->error_estimate;
    clock->tai_offset_s = quality->tai_offset_s;
}
