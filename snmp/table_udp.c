/* The udp group: RFC 4113's counters and two tables, and RFC 2454's table between those. */
#include "snmp/table_list.h"
#include "snmp/udp_mibs.h"

enum udp_object {
    UDP_IN_DATAGRAMS = 1,
    UDP_NO_PORTS = 2,
    UDP_IN_ERRORS = 3,
    UDP_OUT_DATAGRAMS = 4,
    UDP_TABLE = 5,
    IPV6_UDP_TABLE = 6,
    UDP_ENDPOINT_TABLE = 7,
    UDP_HC_IN_DATAGRAMS = 8,
    UDP_HC_OUT_DATAGRAMS = 9,
};

enum listener_column {
    LISTENER_ADDRESS = 1,
    LISTENER_PORT = 2,
    LISTENER_IF_INDEX = 3,
};

static const void *seek_ipv4(struct control *control, const struct table *table, uint32_t *index)
{
    (void)table;
    return udp_mibs_seek(control, ORDER_IPV4_LISTENERS, index);
}

static const void *seek_ipv6(struct control *control, const struct table *table, uint32_t *index)
{
    (void)table;
    return udp_mibs_seek(control, ORDER_IPV6_LISTENERS, index);
}

static const void *seek_any(struct control *control, const struct table *table, uint32_t *index)
{
    (void)table;
    return udp_mibs_seek(control, ORDER_UDP_ENDPOINTS, index);
}

static bool read_address(const struct reading *reading, struct cell *cell)
{
    return cell_bytes(cell, ((const struct endpoint *)reading->row)->local.bytes, IPV4_BYTES);
}

static bool read_port(const struct reading *reading, struct cell *cell)
{
    return cell_number(cell, ((const struct endpoint *)reading->row)->local_port);
}

/* RFC 2454 3: IPv4 and IPv6 count together. */
static const struct column scalars[] = {
    {UDP_IN_DATAGRAMS, ASN_COUNTER, read_udp_counter, .item = COUNTS(DP_IN_DELIVERED)},
    {UDP_NO_PORTS, ASN_COUNTER, read_udp_counter, .item = COUNTS(DP_IN_NO_PORT)},
    {UDP_IN_ERRORS, ASN_COUNTER, read_udp_counter, .item = COUNTS_ERRORS},
    {UDP_OUT_DATAGRAMS, ASN_COUNTER, read_udp_counter, .item = COUNTS(DP_OUT)},
    {UDP_HC_IN_DATAGRAMS, ASN_COUNTER64, read_udp_counter, .item = COUNTS(DP_IN_DELIVERED)},
    {UDP_HC_OUT_DATAGRAMS, ASN_COUNTER64, read_udp_counter, .item = COUNTS(DP_OUT)},
};

static const struct column ipv4_columns[] = {
    {LISTENER_ADDRESS, ASN_IPADDRESS, .read = read_address},
    {LISTENER_PORT, ASN_INTEGER, .read = read_port},
};

static const struct column ipv6_columns[] = {
    {LISTENER_IF_INDEX, ASN_INTEGER, read_uint32, .item = offsetof(struct endpoint, if_index)},
};

static const struct column endpoint_columns[] = {
    {ENDPOINT_PROCESS, ASN_UNSIGNED, .read = read_endpoint_process},
};

const struct table udp_group = {
    TABLE_OF("udp", scalars, UDP_GROUP),
    .index_count = 1,
    .seek = table_seek_scalars,
};

const struct table udp_table = {
    TABLE_OF("udpTable", ipv4_columns, UDP_GROUP, UDP_TABLE, 1),
    .index_count = IPV4_BYTES + 1,
    .seek = seek_ipv4,
};

const struct table ipv6_udp_table = {
    TABLE_OF("ipv6UdpTable", ipv6_columns, UDP_GROUP, IPV6_UDP_TABLE, 1),
    .index_count = IPV6_BYTES + 2,
    .seek = seek_ipv6,
};

const struct table udp_endpoint_table = {
    TABLE_OF("udpEndpointTable", endpoint_columns, UDP_GROUP, UDP_ENDPOINT_TABLE, 1),
    .index_count = ENDPOINT_MAX_INDEXES,
    .index_length = endpoint_index_length,
    .seek = seek_any,
};
