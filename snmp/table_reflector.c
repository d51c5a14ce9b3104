/* sspmdReflector: the reflector's settings and counts. With no reflector, only its port is there.
 */
#include "control/results.h"
#include "snmp/table_list.h"

static const struct dp_reflector_setup *setup_of(const struct reading *reading)
{
    return &control_config(reading->control)->dataplane.reflector;
}

static bool read_port(const struct reading *reading, struct cell *cell)
{
    return cell_number(cell, setup_of(reading)->port);
}

static bool setting(const struct reading *reading, struct cell *cell, int64_t value)
{
    return setup_of(reading)->port != 0 && cell_number(cell, value);
}

/* The MIB counts the values of these enumerations from 1. */
static bool read_mode(const struct reading *reading, struct cell *cell)
{
    return setting(reading, cell, setup_of(reading)->mode + 1);
}

static bool read_time_format(const struct reading *reading, struct cell *cell)
{
    return setting(reading, cell, setup_of(reading)->time_format + 1);
}

static bool read_short_requests(const struct reading *reading, struct cell *cell)
{
    return setting(reading, cell, setup_of(reading)->short_requests + 1);
}

static bool read_authentication(const struct reading *reading, struct cell *cell)
{
    const struct dp_reflector_setup *setup = setup_of(reading);

    return setting(reading, cell, setup->key_bytes == 0 ? 1 : setup->key_use + 2);
}

static bool read_rate_limit(const struct reading *reading, struct cell *cell)
{
    return setting(reading, cell, setup_of(reading)->rate_pps);
}

static bool read_ttl(const struct reading *reading, struct cell *cell)
{
    return setting(reading, cell, setup_of(reading)->ttl);
}

static bool read_dscp(const struct reading *reading, struct cell *cell)
{
    uint16_t dscp = setup_of(reading)->dscp;

    return setting(reading, cell, dscp == DP_REFLECTOR_COPY_DSCP ? -1 : dscp);
}

static bool read_cos_dscps(const struct reading *reading, struct cell *cell)
{
    for (unsigned int dscp = 0; dscp < DP_DSCPS; dscp++) {
        if (setup_of(reading)->cos_dscps >> dscp & 1)
            cell_add_item(cell, "%u", dscp);
    }
    return setup_of(reading)->port != 0;
}

static bool keeps_sessions(const struct reading *reading)
{
    return setup_of(reading)->port != 0 && setup_of(reading)->mode == DP_REFLECTS_STATEFUL;
}

static bool read_max_sessions(const struct reading *reading, struct cell *cell)
{
    return keeps_sessions(reading) && cell_number(cell, setup_of(reading)->max_sessions);
}

static bool read_session_timeout(const struct reading *reading, struct cell *cell)
{
    return keeps_sessions(reading) &&
           cell_nanoseconds(cell, (int64_t)setup_of(reading)->session_timeout_ns);
}

static bool read_sessions(const struct reading *reading, struct cell *cell)
{
    const struct probe_report *probe = reading->row;

    return keeps_sessions(reading) && cell_number(cell, probe->reflector_sessions);
}

static bool read_count(const struct reading *reading, struct cell *cell)
{
    const struct probe_report *probe = reading->row;

    return setting(reading, cell, (int64_t)probe->datagrams.reflector[reading->column->item]);
}

static bool read_session_count(const struct reading *reading, struct cell *cell)
{
    return keeps_sessions(reading) && read_count(reading, cell);
}

static bool read_drops(const struct reading *reading, struct cell *cell)
{
    uint64_t sum = 0;

    for (uint16_t port = 0; port < control_config(reading->control)->dataplane.port_count; port++)
        sum += results_drops(reading->control, port, (enum dp_drop)reading->column->item);
    return setting(reading, cell, (int64_t)sum);
}

#define COUNT(name, reader) REFLECTOR_##name, ASN_COUNTER64, reader, .item = DP_REFLECTOR_##name
#define DROPS(name) REFLECTOR_##name, ASN_COUNTER64, read_drops, .item = DP_DROP_REFLECTOR_##name

static const struct column scalars[] = {
    {REFLECTOR_PORT, ASN_UNSIGNED, .read = read_port},
    {REFLECTOR_MODE, ASN_INTEGER, .read = read_mode},
    {REFLECTOR_AUTHENTICATION, ASN_INTEGER, .read = read_authentication},
    {REFLECTOR_MAX_RATE, ASN_UNSIGNED, .read = read_rate_limit},
    {REFLECTOR_SHORT_REQUESTS, ASN_INTEGER, .read = read_short_requests},
    {REFLECTOR_TIME_FORMAT, ASN_INTEGER, .read = read_time_format},
    {REFLECTOR_TTL, ASN_UNSIGNED, .read = read_ttl},
    {REFLECTOR_DSCP, ASN_INTEGER, .read = read_dscp},
    {REFLECTOR_COS_DSCPS, ASN_OCTET_STR, .read = read_cos_dscps},
    {REFLECTOR_MAX_SESSIONS, ASN_UNSIGNED, .read = read_max_sessions},
    {REFLECTOR_SESSION_TIMEOUT, ASN_OCTET_STR, .read = read_session_timeout},
    {REFLECTOR_SESSIONS, ASN_GAUGE, .read = read_sessions},
    {COUNT(REQUESTS, read_count)},
    {COUNT(REPLIES, read_count)},
    {COUNT(SHORT, read_count)},
    {COUNT(TLV_UNRECOGNIZED, read_count)},
    {COUNT(TLV_MALFORMED, read_count)},
    {COUNT(TLV_INTEGRITY, read_count)},
    {COUNT(DSCP_REFUSED, read_count)},
    {COUNT(SESSIONS_OPENED, read_session_count)},
    {COUNT(SESSIONS_RESTARTED, read_session_count)},
    {COUNT(SESSIONS_EXPIRED, read_session_count)},
    {DROPS(NOT_A_PEER)},
    {DROPS(GROUP_ADDRESS)},
    {DROPS(SERVICE_PORT)},
    {DROPS(TOO_SHORT)},
    {DROPS(BAD_HMAC)},
    {DROPS(LOOP)},
    {DROPS(RATE_LIMIT)},
    {DROPS(SESSIONS_FULL)},
    {DROPS(QUEUE_FULL)},
};

const struct table reflector_group = {
    TABLE_OF("sspmdReflector", scalars, SSPMD_REFLECTOR),
    .index_count = 1,
    .seek = table_seek_scalars,
};
