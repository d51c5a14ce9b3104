/* sspmdSourceResultTable. */
#include "control/results.h"
#include "snmp/row_table.h"
#include "snmp/table_list.h"

static const void *seek(struct control *control, const struct table *table, uint32_t *index)
{
    const struct row *row = seek_run(control, table, index);

    return row == NULL ? NULL : results_of_source(control, row);
}

static unsigned int evidence_of(const void *row)
{
    return ((const struct source_report *)row)->evidence;
}

static const struct run *run_of(const struct reading *reading)
{
    return &((const struct source_report *)reading->row)->row->run;
}

static bool read_state(const struct reading *reading, struct cell *cell)
{
    static const enum sspmd_source_state states[] = {
        [TEST_STOPPED] = SOURCE_STATE_STOPPED,
        [TEST_DISABLED] = SOURCE_STATE_DISABLED,
        [TEST_WAITING] = SOURCE_STATE_WAITING,
        [TEST_RUNNING] = SOURCE_STATE_RUNNING,
        [TEST_FINISHED] = SOURCE_STATE_FINISHED,
        [TEST_LINK_DOWN] = SOURCE_STATE_LINK_DOWN,
        [TEST_DATAPLANE_DOWN] = SOURCE_STATE_DATAPLANE_DOWN,
    };

    return cell_number(cell, states[((const struct source_report *)reading->row)->state]);
}

static bool read_type(const struct reading *reading, struct cell *cell)
{
    return cell_number(cell, run_of(reading)->type);
}

static bool read_if_index(const struct reading *reading, struct cell *cell)
{
    return cell_number(cell, run_of(reading)->interface + 1);
}

static bool read_address_type(const struct reading *reading, struct cell *cell)
{
    return cell_number(cell,
                       run_of(reading)->address.version == IP_V4 ? ADDRESS_IPV4 : ADDRESS_IPV6);
}

static bool put_address(const struct ip_address *address, struct cell *cell)
{
    return cell_bytes(cell, address->bytes, ip_size_bytes(address->version));
}

static bool read_address(const struct reading *reading, struct cell *cell)
{
    return put_address(&run_of(reading)->address, cell);
}

static bool read_next_hop(const struct reading *reading, struct cell *cell)
{
    return put_address(&run_of(reading)->next_hop, cell);
}

static bool read_cpu(const struct reading *reading, struct cell *cell)
{
    const struct dp_setup *setup = &control_config(reading->control)->dataplane;

    return cell_number(cell, setup->lcore_cpus[run_of(reading)->lcore]);
}

#define FIGURE(member) offsetof(struct source_report, figures.member), .needs = HAS_SNAPSHOT

static const struct column columns[] = {
    {SOURCE_RESULT_STATE, ASN_INTEGER, .read = read_state},
    {SOURCE_RESULT_SENT, ASN_COUNTER64, read_uint64, FIGURE(sent)},
    {SOURCE_RESULT_NOT_SENT, ASN_COUNTER64, read_uint64, FIGURE(not_sent)},
    {SOURCE_RESULT_OCTETS, ASN_COUNTER64, read_uint64, FIGURE(octets)},
    {SOURCE_RESULT_FRAME_OCTETS, ASN_COUNTER64, read_uint64, FIGURE(frame_octets)},
    {SOURCE_RESULT_ELAPSED, ASN_OCTET_STR, read_nanoseconds, FIGURE(elapsed_ns)},
    {SOURCE_RESULT_TYPE, ASN_UNSIGNED, .read = read_type},
    {SOURCE_RESULT_IF_INDEX, ASN_INTEGER, .read = read_if_index},
    {SOURCE_RESULT_ADDRESS_TYPE, ASN_INTEGER, .read = read_address_type},
    {SOURCE_RESULT_ADDRESS, ASN_OCTET_STR, .read = read_address},
    {SOURCE_RESULT_NEXT_HOP, ASN_OCTET_STR, .read = read_next_hop},
    {SOURCE_RESULT_CPU, ASN_GAUGE, .read = read_cpu},
    {SOURCE_RESULT_TIMESTAMPS, ASN_OCTET_STR, .read = read_timestamp_source},
    {SOURCE_RESULT_POLLING, ASN_INTEGER, .read = read_polling},
    {SOURCE_RESULT_SPAN, ASN_OCTET_STR, read_nanoseconds, FIGURE(span_ns)},
};

const struct table source_result_table = {
    TABLE_OF("sspmdSourceResultTable", columns, SSPMD_SOURCE_RESULT_ENTRY),
    .index_count = 1,
    .seek = seek,
    .evidence = evidence_of,
    .kind = ROW_SOURCE,
};
