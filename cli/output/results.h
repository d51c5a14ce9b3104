/* The results of sources and sinks, as `results` and `run` both show them. */
#pragma once

#include "cli/output/view.h"

extern const struct view source_result_view;
extern const struct view sink_result_view;

/* The packets that a sink should have had, and those of them that have not come. */
struct loss {
    uint64_t lost;
    uint64_t expected;
};

/* `at_end` is the cell COLUMN(OWN, LOST_AT_END), which only a finished run fills in. */
struct loss loss_of(const struct cell *lost, const struct cell *received,
                    const struct cell *at_end);

/* For all reasons together. `sink` is one row of sink_result_view. */
uint64_t discarded_of(const struct rows *sink);
