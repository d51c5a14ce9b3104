/* The `tracking` request of chronyd's command protocol, version 6. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/address.h"
#include "control/time_source_parts.h"

#define VERSION 6
#define TYPE_REQUEST 1
#define TYPE_REPLY 2
#define COMMAND_TRACKING 33
#define REPLY_TRACKING 5
#define FAMILY_IPV4 1
#define FAMILY_IPV6 2
#define LEAP_UNSYNCHRONIZED 3
#define LOCAL_REFERENCE 0x7f7f0101 /* the `local` directive: the clock follows itself */
#define MAX_STRATUM 15
#define MAX_ERROR_NS 1e18
#define MAX_TOLERANCE_PPB 1e9

enum offset {
    AT_COMMAND = 4,
    AT_REQUEST_SEQUENCE = 8,
    AT_REPLY_KIND = 6,
    AT_STATUS = 8,
    AT_REPLY_SEQUENCE = 16,
    AT_REFERENCE_ID = 28,
    AT_ADDRESS = 32,
    AT_FAMILY = 48,
    AT_STRATUM = 52,
    AT_LEAP = 54,
    AT_CORRECTION = 68, /* seconds: what has yet to be slewed */
    AT_RESIDUAL_PPM = 84,
    AT_SKEW_PPM = 88,
    AT_ROOT_DELAY = 92,
    AT_ROOT_DISPERSION = 96,
};

/* chronyd answers only a request that is padded to the size of its reply. */
void chrony_ask(uint32_t sequence, uint8_t request[CHRONY_MESSAGE_BYTES])
{
    memset(request, 0, CHRONY_MESSAGE_BYTES);
    request[0] = VERSION;
    request[1] = TYPE_REQUEST;
    request[AT_COMMAND + 1] = COMMAND_TRACKING;
    for (size_t i = 0; i < sizeof(sequence); i++)
        request[AT_REQUEST_SEQUENCE + i] = (uint8_t)(sequence >> (24 - 8 * i));
}

/* Of chrony's float: a signed exponent of 7 bits, then a signed fraction of 25. */
static double magnitude_at(const uint8_t *at)
{
    const int32_t bits = (int32_t)time_load(at, 4);
    const int32_t fraction = (int32_t)((uint32_t)bits << 7) >> 7;

    return fabs(ldexp(fraction, (bits >> 25) - 25));
}

static int64_t rounded_up(double figure, double most)
{
    return (int64_t)fmax(1, fmin(ceil(figure), most));
}

/* A server's address, or the four letters of a reference clock. */
static struct address_text reference_of(const uint8_t *reply)
{
    const uint64_t family = time_load(reply + AT_FAMILY, 2);
    struct address_text name = {""};

    if (family == FAMILY_IPV4 || family == FAMILY_IPV6) {
        const struct ip_address server =
            ip_from_bytes(family == FAMILY_IPV4 ? IP_V4 : IP_V6, reply + AT_ADDRESS);

        return ip_format(&server);
    }
    for (size_t i = 0; i < 4 && reply[AT_REFERENCE_ID + i] != 0; i++) {
        const uint8_t letter = reply[AT_REFERENCE_ID + i];

        name.text[i] = (char)(letter >= ' ' && letter <= '~' ? letter : '?');
    }
    return name;
}

bool chrony_read(const uint8_t *reply, size_t size, uint32_t sequence,
                 struct system_clock_state *state)
{
    if (size < CHRONY_MESSAGE_BYTES || reply[0] != VERSION || reply[1] != TYPE_REPLY ||
        time_load(reply + AT_REPLY_KIND, 2) != REPLY_TRACKING ||
        time_load(reply + AT_STATUS, 2) != 0 || time_load(reply + AT_REPLY_SEQUENCE, 4) != sequence)
        return false;

    const uint64_t stratum = time_load(reply + AT_STRATUM, 2);
    if (time_load(reply + AT_LEAP, 2) >= LEAP_UNSYNCHRONIZED || stratum == 0 ||
        stratum > MAX_STRATUM || time_load(reply + AT_REFERENCE_ID, 4) == LOCAL_REFERENCE) {
        snprintf(state->source, sizeof(state->source), "chrony, no source");
        return true;
    }

    /* The bound that chronyc(1) gives under `tracking`. */
    const double error_s = magnitude_at(reply + AT_CORRECTION) +
                           magnitude_at(reply + AT_ROOT_DISPERSION) +
                           magnitude_at(reply + AT_ROOT_DELAY) / 2;
    state->error_ns = rounded_up(error_s * NS_PER_S, MAX_ERROR_NS);
    state->synchronized = state->error_ns < TIME_MAX_DISTANCE_NS;
    state->stratum = (uint8_t)stratum;
    state->tolerance_ppb = rounded_up(
        (magnitude_at(reply + AT_SKEW_PPM) + magnitude_at(reply + AT_RESIDUAL_PPM)) * 1000,
        MAX_TOLERANCE_PPB);
    snprintf(state->source, sizeof(state->source), "chrony, %s", reference_of(reply).text);
    return true;
}
