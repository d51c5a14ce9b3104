/* What a selftest has found, and its report. */
#pragma once

#include "cli/output/writer.h"
#include "cli/selftest/loop.h"

#define SELFTEST_MAX_RATES 16

/* A time that may not have been measured. */
struct finding {
    int64_t ns;
    bool known;
};

struct selftest {
    struct loop loop; /* all zeros until one is found */
    bool not_looped;
    uint64_t other_sources;    /* active on the probe when it began */
    struct loop_trial *trials; /* one a rate, with the results of its source and sink */
    size_t trial_count;
};

/* The least delay at any rate, and the greatest of the rates' mean errors of a gap. */
struct finding selftest_delay_floor(const struct selftest *test);
struct finding selftest_pacing_error(const struct selftest *test);

void selftest_write(const struct selftest *test, struct writer *writer);
