/* The daemons' protocols, as pure functions. For control/time_source.c and its tests. */
#pragma once

#include <stddef.h>

#include "common/system_clock.h"

/* RFC 5905 7.2, MAXDIST: a clock that may be further off than this is not synchronized. */
#define TIME_MAX_DISTANCE_NS NS_PER_S

static inline uint64_t time_load(const uint8_t *bytes, size_t size)
{
    uint64_t number = 0;

    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes[i];
    return number;
}

/* Each `read` is given what the kernel knows in `state`, and improves on it. */

/* time_source_chrony.c */
#define CHRONY_MESSAGE_BYTES 104

void chrony_ask(uint32_t sequence, uint8_t request[CHRONY_MESSAGE_BYTES]);

/* False, with `state` as it was, unless this answers that request. */
bool chrony_read(const uint8_t *reply, size_t size, uint32_t sequence,
                 struct system_clock_state *state);

/* time_source_ptp.c */
#define PTP_REQUEST_BYTES 54

enum ptp_data_set {
    PTP_CURRENT_DATA_SET = 0x2001,
    PTP_PARENT_DATA_SET = 0x2002,
    PTP_PORT_DATA_SET = 0x2004,
};

/* What the replies say. Zeros before the first. */
struct ptp_answers {
    bool has_current, has_parent;
    bool follows;  /* a port hears a master */
    bool measured; /* the path to the master has been */
    uint16_t steps_removed;
    int64_t offset_ns;
    uint8_t clock_class, clock_accuracy; /* the grandmaster's */
    uint64_t grandmaster;
};

void ptp_ask(enum ptp_data_set data_set, uint8_t domain, uint16_t sequence,
             uint8_t request[PTP_REQUEST_BYTES]);

/*
 * False, with `state` as it was, until the current and the parent data set of that sequence number
 * have come. Ask for the ports' before them: each port answers, and none says that it is the last.
 */
bool ptp_read(const uint8_t *reply, size_t size, uint16_t sequence, struct ptp_answers *answers,
              struct system_clock_state *state);
