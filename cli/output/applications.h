/* What the results of a source gain when its type is tcp, dns, http, smtp or nntp. */
#pragma once

#include "cli/output/view.h"

extern const struct field application_fields[];

/* Of a run's one source: fails unless a transaction succeeded and none failed. Other types pass. */
enum outcome applications_judge(const struct rows *source);
