/* sspmdProbe: the state of the probe as a whole. */
#include "control/results.h"
#include "control/rows.h"
#include "snmp/table_list.h"

static const struct probe_report *report_of(const struct reading *reading)
{
    return reading->row;
}

static bool read_version(const struct reading *reading, struct cell *cell)
{
    (void)reading;
    return cell_string(cell, SSPMD_VERSION);
}

static bool read_dataplane_up(const struct reading *reading, struct cell *cell)
{
    return cell_truth(cell, report_of(reading)->dataplane_up);
}

static bool read_lcores(const struct reading *reading, struct cell *cell)
{
    const struct dp_setup *setup = &control_config(reading->control)->dataplane;

    for (uint16_t i = 0; i < setup->lcore_count; i++)
        cell_add_item(cell, "%u", setup->lcore_cpus[i]);
    return true;
}

static bool read_synchronized(const struct reading *reading, struct cell *cell)
{
    return cell_truth(cell, report_of(reading)->clock.synchronized);
}

static bool read_time_source(const struct reading *reading, struct cell *cell)
{
    const char *source = report_of(reading)->clock.source;

    return cell_bytes(cell, source, strnlen(source, SYSTEM_CLOCK_SOURCE_BYTES));
}

static bool read_rows(const struct reading *reading, struct cell *cell)
{
    return cell_number(cell, control_rows(reading->control)->tables[reading->column->item].count);
}

static bool read_active_rows(const struct reading *reading, struct cell *cell)
{
    return cell_number(cell,
                       control_rows(reading->control)->tables[reading->column->item].active_count);
}

static bool read_last_refusal(const struct reading *reading, struct cell *cell)
{
    (void)reading;
    return cell_string(cell, refusal_table_last_reason());
}

#define AT(member) .item = offsetof(struct probe_report, member)

static const struct column scalars[] = {
    {PROBE_VERSION, ASN_OCTET_STR, .read = read_version},
    {PROBE_DATAPLANE_UP, ASN_INTEGER, .read = read_dataplane_up},
    {PROBE_DATAPLANE_RESTARTS, ASN_COUNTER, read_uint32, AT(dataplane_restarts)},
    {PROBE_LCORES, ASN_OCTET_STR, .read = read_lcores},
    {PROBE_POLLING, ASN_INTEGER, .read = read_polling},
    {PROBE_CLOCK_SYNCHRONIZED, ASN_INTEGER, .read = read_synchronized},
    {PROBE_CLOCK_ERROR, ASN_OCTET_STR, read_nanoseconds, AT(clock.error_ns)},
    {PROBE_PROFILES, ASN_GAUGE, read_rows, .item = ROW_PROFILE},
    {PROBE_SOURCES, ASN_GAUGE, read_rows, .item = ROW_SOURCE},
    {PROBE_ACTIVE_SOURCES, ASN_GAUGE, read_active_rows, .item = ROW_SOURCE},
    {PROBE_SINKS, ASN_GAUGE, read_rows, .item = ROW_SINK},
    {PROBE_ACTIVE_SINKS, ASN_GAUGE, read_active_rows, .item = ROW_SINK},
    {PROBE_LAST_REFUSAL, ASN_OCTET_STR, .read = read_last_refusal},
    {PROBE_TIME_SOURCE, ASN_OCTET_STR, .read = read_time_source},
};

const struct table probe_group = {
    TABLE_OF("sspmdProbe", scalars, SSPMD_PROBE),
    .index_count = 1,
    .seek = table_seek_scalars,
};
