#include "common/system_clock.h"

#include <sys/timex.h>

/* What the kernel reports of a clock that nothing steers (NTP_PHASE_LIMIT, MAXFREQ). */
#define UNSTEERED_ERROR_NS (16 * NS_PER_S)
#define UNSTEERED_TOLERANCE_PPB 500000

struct system_clock_state system_clock_state(void)
{
    struct system_clock_state state = {
        .error_ns = UNSTEERED_ERROR_NS,
        .resolution_ns = 1,
        .tolerance_ppb = UNSTEERED_TOLERANCE_PPB,
    };
    struct timespec resolution;
    struct timex kernel = {0};

    if (clock_getres(CLOCK_MONOTONIC, &resolution) == 0)
        state.resolution_ns = resolution.tv_sec * NS_PER_S + resolution.tv_nsec;

    int status = ntp_adjtime(&kernel);
    if (status < 0)
        return state;
    state.synchronized = status != TIME_ERROR;
    /* The kernel counts whole microseconds, so 0 means "under one". */
    long error_us = state.synchronized ? kernel.esterror : kernel.maxerror;
    state.error_ns = (error_us > 0 ? error_us : 1) * NS_PER_US;
    /* adjtimex(2): parts per million with a 16-bit fraction. */
    state.tolerance_ppb = (kernel.tolerance * 1000) >> 16;
    return state;
}
