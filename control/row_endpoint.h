/* The endpoint that the dataplane has open for a source or sink. For control/rows.c. */
#pragma once

#include "control/endpoints.h"
#include "control/row.h"

/* Of an active row. Each does nothing for one that has no endpoint. */
void row_open_endpoint(struct endpoints *endpoints, const struct row *row);
void row_close_endpoint(struct endpoints *endpoints, const struct row *row);
