/* GET of data sets by IEEE 1588 management messages (clause 15), as ptp4l answers them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "control/time_source_parts.h"

#define TYPE_MANAGEMENT 0xd
#define VERSION 2
#define CONTROL_MANAGEMENT 4
#define NO_INTERVAL 0x7f
#define ACTION_RESPONSE 2
#define TLV_MANAGEMENT 1
#define PORT_IDENTITY_BYTES 10
#define CURRENT_BYTES 18
#define PARENT_BYTES 32
#define PORT_BYTES 26
#define PORT_UNCALIBRATED 8
#define PORT_SLAVE 9
#define INTERVAL_UNITS_PER_NS 65536

/* clockClass: locked to a primary reference, or in holdover and still within its specification. */
#define CLASS_LOCKED 6
#define CLASS_HOLDOVER 7
#define ACCURACY_25_NS 0x20
#define ACCURACY_10_S 0x30

enum offset {
    AT_LENGTH = 2,
    AT_DOMAIN = 4,
    AT_SEQUENCE = 30,
    AT_CONTROL = 32,
    AT_INTERVAL = 33,
    AT_TARGET = 34,
    AT_ACTION = 46,
    AT_TLV_TYPE = 48,
    AT_TLV_LENGTH = 50,
    AT_DATA_SET = 52,
    AT_DATA = 54,
    AT_STEPS_REMOVED = AT_DATA,
    AT_OFFSET = AT_DATA + 2,
    AT_PATH_DELAY = AT_DATA + 10,
    AT_CLOCK_CLASS = AT_DATA + 19,
    AT_CLOCK_ACCURACY = AT_DATA + 20,
    AT_GRANDMASTER = AT_DATA + 24,
    AT_PORT_STATE = AT_DATA + PORT_IDENTITY_BYTES,
};

static void store16(uint8_t *at, uint16_t number)
{
    at[0] = (uint8_t)(number >> 8);
    at[1] = (uint8_t)number;
}

/* boundaryHops stays 0, so that ptp4l does not pass the request on to the network. */
void ptp_ask(enum ptp_data_set data_set, uint8_t domain, uint16_t sequence,
             uint8_t request[PTP_REQUEST_BYTES])
{
    memset(request, 0, PTP_REQUEST_BYTES);
    request[0] = TYPE_MANAGEMENT;
    request[1] = VERSION;
    store16(request + AT_LENGTH, PTP_REQUEST_BYTES);
    request[AT_DOMAIN] = domain;
    store16(request + AT_SEQUENCE, sequence);
    request[AT_CONTROL] = CONTROL_MANAGEMENT;
    request[AT_INTERVAL] = NO_INTERVAL;
    memset(request + AT_TARGET, 0xff, PORT_IDENTITY_BYTES);
    store16(request + AT_TLV_TYPE, TLV_MANAGEMENT);
    store16(request + AT_TLV_LENGTH, AT_DATA - AT_DATA_SET);
    store16(request + AT_DATA_SET, (uint16_t)data_set);
}

static void take(const uint8_t *reply, size_t size, struct ptp_answers *answers)
{
    const uint64_t data_set = time_load(reply + AT_DATA_SET, 2);

    if (data_set == PTP_CURRENT_DATA_SET && size >= AT_DATA + CURRENT_BYTES) {
        answers->has_current = true;
        answers->steps_removed = (uint16_t)time_load(reply + AT_STEPS_REMOVED, 2);
        answers->offset_ns = (int64_t)time_load(reply + AT_OFFSET, 8) / INTERVAL_UNITS_PER_NS;
        answers->measured = time_load(reply + AT_PATH_DELAY, 8) != 0;
    } else if (data_set == PTP_PARENT_DATA_SET && size >= AT_DATA + PARENT_BYTES) {
        answers->has_parent = true;
        answers->clock_class = reply[AT_CLOCK_CLASS];
        answers->clock_accuracy = reply[AT_CLOCK_ACCURACY];
        answers->grandmaster = time_load(reply + AT_GRANDMASTER, 8);
    } else if (data_set == PTP_PORT_DATA_SET && size >= AT_DATA + PORT_BYTES) {
        answers->follows |=
            reply[AT_PORT_STATE] == PORT_UNCALIBRATED || reply[AT_PORT_STATE] == PORT_SLAVE;
    }
}

/* 25 ns, 100 ns, 250 ns, 1 us and so on up to 1 s, then 10 s. 0 where it is not known. */
static int64_t accuracy_ns(uint8_t code)
{
    int64_t accuracy = 25;

    /* IEEE 1588-2019 gives the codes just below to finer ones. */
    if (code < ACCURACY_25_NS - 9 || code > ACCURACY_10_S)
        return 0;
    if (code == ACCURACY_10_S)
        return 10 * NS_PER_S;
    for (uint8_t step = ACCURACY_25_NS; step < code; step++)
        accuracy = step % 2 == 0 ? accuracy * 4 : accuracy * 5 / 2;
    return accuracy;
}

/*
 * ptp4l speaks of its own clock, which is mostly the NIC's. Only the kernel can say that the system
 * clock is steered too, by phc2sys or by ptp4l itself.
 */
static void judge(const struct ptp_answers *answers, struct system_clock_state *state)
{
    const bool traceable =
        answers->clock_class == CLASS_LOCKED || answers->clock_class == CLASS_HOLDOVER;
    const int64_t accuracy = accuracy_ns(answers->clock_accuracy);
    const uint64_t id = answers->grandmaster;

    /* The data sets may go on naming a master that is lost; only the ports' states tell. */
    if (answers->steps_removed == 0 ? !traceable : !answers->follows || !answers->measured) {
        snprintf(state->source, sizeof(state->source), "ptp4l, no source");
        state->synchronized = false;
        return;
    }
    snprintf(state->source, sizeof(state->source), "ptp4l, %06x.%04x.%06x, class %u%s",
             (unsigned int)(id >> 40), (unsigned int)(id >> 24 & 0xffff),
             (unsigned int)(id & 0xffffff), answers->clock_class,
             state->synchronized ? "" : ", not steering the system clock");
    if (!state->synchronized)
        return;
    state->error_ns = llabs(answers->offset_ns) + (accuracy != 0 ? accuracy : state->error_ns);
    state->synchronized = traceable && state->error_ns < TIME_MAX_DISTANCE_NS;
    state->stratum = traceable ? (uint8_t)MIN(answers->steps_removed + 1, UINT8_MAX) : 0;
}

bool ptp_read(const uint8_t *reply, size_t size, uint16_t sequence, struct ptp_answers *answers,
              struct system_clock_state *state)
{
    if (size < AT_DATA || (reply[0] & 0xf) != TYPE_MANAGEMENT || (reply[1] & 0xf) != VERSION ||
        time_load(reply + AT_SEQUENCE, 2) != sequence ||
        (reply[AT_ACTION] & 0xf) != ACTION_RESPONSE ||
        time_load(reply + AT_TLV_TYPE, 2) != TLV_MANAGEMENT)
        return false;
    take(reply, size, answers);
    if (!answers->has_current || !answers->has_parent)
        return false;
    judge(answers, state);
    return true;
}
