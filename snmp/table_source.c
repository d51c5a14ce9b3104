/* sspmSourceControlTable, and SSPMD-MIB's columns for it. */
#include "control/results.h"
#include "snmp/row_table.h"
#include "snmp/table_list.h"

static bool read_last_sequence(const struct reading *reading, struct cell *cell)
{
    const struct source_report *report = results_of_source(reading->control, reading->row);

    return (report->evidence & HAS_PACKET) && cell_number(cell, report->figures.last_sequence);
}

static const struct column columns[] = {
    FIELD(SOURCE_PROFILE, ASN_INTEGER, FIELD_SOURCE_PROFILE),
    FIELD(SOURCE_SRC, ASN_INTEGER, FIELD_SOURCE_IF_INDEX),
    FIELD(SOURCE_DEST_ADDR_TYPE, ASN_INTEGER, FIELD_SOURCE_ADDRESS_TYPE),
    FIELD(SOURCE_DEST_ADDR, ASN_OCTET_STR, FIELD_SOURCE_ADDRESS),
    FIELD(SOURCE_ENABLED, ASN_INTEGER, FIELD_SOURCE_ENABLED),
    FIELD(SOURCE_TIMEOUT, ASN_UNSIGNED, FIELD_SOURCE_TIMEOUT),
    FIELD(SOURCE_SAMPLING_DIST, ASN_INTEGER, FIELD_SOURCE_SAMPLING),
    FIELD(SOURCE_FREQUENCY, ASN_UNSIGNED, FIELD_SOURCE_INTERVAL),
    FIELD(SOURCE_FIRST_SEQ_NUM, ASN_UNSIGNED, FIELD_SOURCE_FIRST_SEQUENCE),
    {SOURCE_LAST_SEQ_NUM, ASN_UNSIGNED, .read = read_last_sequence},
    FIELD(SOURCE_OWNER, ASN_OCTET_STR, FIELD_OWNER),
    FIELD(SOURCE_STORAGE_TYPE, ASN_INTEGER, FIELD_STORAGE),
    FIELD(SOURCE_STATUS, ASN_INTEGER, FIELD_STATUS),
};

const struct table source_table = {
    ROW_TABLE_OF(ROW_SOURCE, "sspmSourceControlTable", columns, SSPM_SOURCE_ENTRY),
};

static const struct column extension_columns[] = {
    {SOURCE_X_REASON, ASN_OCTET_STR, .read = read_reason},
    FIELD(SOURCE_X_RATE_UNIT, ASN_INTEGER, FIELD_SOURCE_PACE),
    FIELD(SOURCE_X_RATE, ASN_UNSIGNED, FIELD_SOURCE_RATE),
    FIELD(SOURCE_X_COUNT, ASN_UNSIGNED, FIELD_SOURCE_COUNT_LOW),
    FIELD(SOURCE_X_COUNT_HIGH, ASN_UNSIGNED, FIELD_SOURCE_COUNT_HIGH),
    FIELD(SOURCE_X_DURATION, ASN_UNSIGNED, FIELD_SOURCE_DURATION),
};

const struct table source_extension_table = {
    ROW_TABLE_OF(ROW_SOURCE, "sspmdSourceTable", extension_columns, SSPMD_SOURCE_ENTRY),
};
