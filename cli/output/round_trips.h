/* What the results of a source gain when its type is a round trip: a sink's figures, and more. */
#pragma once

#include "cli/output/view.h"

/* Each takes rows of source_result_view. This one names the further columns of a type. */
void round_trips_add_columns(struct rows *sources, uint32_t type);

/* Of fetched rows: fetches the round trips again with theirs, so that each row is one snapshot. */
enum outcome round_trips_fetch(struct rows *sources, struct session *session);

/* The further items of one source, if it has any, or if its neighbours in a table have. */
void round_trips_write_items(const struct rows *sources, size_t position, enum layout layout,
                             struct writer *writer);

/* Of a run's one source: those sent that are neither received nor lost yet. */
uint64_t round_trips_outstanding(const struct rows *source);

/* Says what the figures of a run's one source suggest, where they do not speak for themselves. */
void round_trips_remark(const struct rows *source, struct writer *writer);
