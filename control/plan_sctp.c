#include "control/plan_sctp.h"

#include "common/test_type.h"

void plan_sctp_describe(uint32_t type, struct dp_sctp_spec *spec)
{
    if (type == TEST_TYPE_SCTP || type == TEST_TYPE_SCTP_STATELESS)
        *spec = (struct dp_sctp_spec){.timers = DP_SCTP_DEFAULT_TIMERS, .streams = 1};
}
