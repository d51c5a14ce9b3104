/* RFC 3550 6.4.1: the running estimate of jitter. A pure function. */
#pragma once

#include <stdint.h>

#include "common/macros.h"

#define JITTER_GAIN (1.0 / 16)

static ALWAYS_INLINE double jitter_next_ns(double jitter_ns, int64_t change_ns)
{
    return jitter_ns + (__builtin_fabs((double)change_ns) - jitter_ns) * JITTER_GAIN;
}
