#include "control/row_status.h"

static struct row_transition go(enum row_status next)
{
    return (struct row_transition){.next = next};
}

static struct row_transition stay(enum row_status state, enum set_error error,
                                  enum row_obstacle obstacle)
{
    return (struct row_transition){.next = state, .error = error, .obstacle = obstacle};
}

struct row_transition row_status_next(enum row_status state, enum row_status action, bool complete)
{
    enum row_status idle = complete ? ROW_NOT_IN_SERVICE : ROW_NOT_READY;

    switch (action) {
    case ROW_DESTROY:
        return go(ROW_NONE);
    case ROW_CREATE_AND_GO:
    case ROW_CREATE_AND_WAIT:
        if (state != ROW_NONE)
            return stay(state, SET_INCONSISTENT_VALUE, ROW_EXISTS);
        if (action == ROW_CREATE_AND_WAIT)
            return go(idle);
        return complete ? go(ROW_ACTIVE) : stay(state, SET_INCONSISTENT_VALUE, ROW_IS_INCOMPLETE);
    case ROW_ACTIVE:
    case ROW_NOT_IN_SERVICE:
        if (state == ROW_NONE)
            return stay(state, SET_INCONSISTENT_VALUE, ROW_IS_MISSING);
        return complete ? go(action) : stay(state, SET_INCONSISTENT_VALUE, ROW_IS_INCOMPLETE);
    case ROW_NONE:
        /* Note 4 of the state table: only the status column creates a row here. */
        if (state == ROW_NONE)
            return stay(state, SET_INCONSISTENT_NAME, ROW_IS_MISSING);
        return go(state == ROW_ACTIVE ? ROW_ACTIVE : idle);
    default:
        return stay(state, SET_WRONG_VALUE, ROW_BAD_ACTION);
    }
}
