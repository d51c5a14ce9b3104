/* Adds up outcomes: as a sink counts packets, and by cause and phase. Pure functions. */
#pragma once

#include "common/histogram.h"
#include "control/applications/report.h"

/* It points into itself, so it stays where tally_init() found it. */
struct tally {
    struct dp_sink_result counts; /* all but what tally_read() works out */
    uint64_t interval_ns;         /* these two are 0 where no rate is expected */
    uint64_t silence_ns;
    uint32_t expected; /* by sspmSinkLastSequenceInvalid */
    uint32_t highest;  /* these two are of the run `source_run_id` */
    uint32_t source_run_id;
    int64_t delay_ns; /* the latest */
    double jitter_ns;
    unsigned __int128 delay_sum_ns;
    unsigned __int128 ipdv_sum_ns;
    unsigned __int128 gap_error_sum_ns;
    struct histogram delays;
    uint32_t buckets[2][HISTOGRAM_BUCKETS];
};

/* A transaction that has ended. */
struct ending {
    const struct outcome *outcome;
    uint32_t run_id; /* of its source */
    uint32_t sequence;
    int64_t at_ns;
};

struct breakdown {
    struct application_report report;
    unsigned __int128 phase_sums_ns[PHASE_COUNT];
};

void tally_init(struct tally *tally, uint32_t run_id, uint32_t first_sequence);
void tally_add(struct tally *tally, const struct ending *ending);
void tally_read(const struct tally *tally, struct dp_sink_result *figures);

/* All zeros is an empty one. */
void breakdown_add(struct breakdown *breakdown, const struct ending *ending);
