#include "cli/client/associations.h"

#include <sys/param.h>

#include "cli/client/interfaces.h"
#include "common/test_type.h"

void associations_free(struct associations *associations)
{
    rows_free(&associations->ends);
    rows_free(&associations->paths);
    rows_free(&associations->failovers);
}

/* A failure leaves no row that was not read. */
static enum outcome fetch(struct rows *rows, struct session *session)
{
    if (rows->count == 0)
        return OUTCOME_OK;

    enum outcome outcome = rows_fetch(rows, session);
    rows_keep_present(rows, rows->columns[0]);
    return outcome;
}

enum outcome associations_fetch_ends(struct associations *associations, const struct rows *tests,
                                     struct session *session)
{
    struct rows *ends = &associations->ends;
    mib_column type = ends->role == ROLE_SINK ? COLUMN(SINK, TYPE) : COLUMN(SOURCE_RESULT, TYPE);

    associations_free(associations);
    for (size_t i = 0; ends->role != 0 && i < tests->count; i++) {
        if (rows_number(tests, i, type) == TEST_TYPE_SCTP)
            rows_add(ends, tests->items[i].index);
    }
    return fetch(ends, session);
}

/* The last `most` of those that are numbered from 1 to `count`. */
static void add_latest(struct rows *rows, uint32_t instance, uint32_t count, uint32_t most)
{
    for (uint32_t back = MIN(count, most); back > 0; back--) {
        rows_add(rows, instance);
        rows->items[rows->count - 1].subindex = count - back + 1;
    }
}

enum outcome associations_fetch_whole(struct associations *associations, const struct rows *tests,
                                      struct session *session)
{
    const struct rows *ends = &associations->ends;

    TRY(associations_fetch_ends(associations, tests, session));
    for (size_t i = 0; i < ends->count; i++)
        add_latest(&associations->paths, ends->items[i].index,
                   (uint32_t)rows_number(ends, i, COLUMN(SCTP_RESULT, PATHS)),
                   ASSOCIATION_MAX_PATHS);
    TRY(fetch(&associations->paths, session));
    for (size_t i = 0; i < ends->count; i++)
        add_latest(&associations->failovers, ends->items[i].index,
                   (uint32_t)rows_number(ends, i, COLUMN(SCTP_RESULT, FAILOVERS)),
                   ASSOCIATION_FAILOVERS_KEPT);
    TRY(fetch(&associations->failovers, session));
    return interfaces_name_cells(session, &associations->paths);
}

uint64_t associations_outstanding(const struct associations *associations,
                                  const struct rows *sources)
{
    const struct rows *ends = &associations->ends;
    uint64_t sent = rows_number(sources, 0, COLUMN(SOURCE_RESULT, SENT));

    if (ends->count == 0)
        return 0;
    return sent - MIN(sent, rows_number(ends, 0, COLUMN(SCTP_RESULT, ACKNOWLEDGED)) +
                                rows_number(ends, 0, COLUMN(SCTP_RESULT, ABANDONED)));
}
