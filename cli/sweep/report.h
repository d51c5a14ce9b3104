/* What a sweep has measured at each coverage, and how the coverages compare. */
#pragma once

#include "cli/client/rows.h"
#include "cli/output/writer.h"
#include "cli/sweep/coverages.h"

struct sweep_step {
    const struct coverage *coverage;
    /* One row each, of the results' views, taken after the wait for late packets. */
    struct rows source;
    struct rows sink;
};

void sweep_write(const struct sweep_step *steps, size_t count, struct writer *writer);
