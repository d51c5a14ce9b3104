/*
 * What UDP-MIB (RFC 4113), IPV6-UDP-MIB (RFC 2454) and the two layouts of the UDP-Lite MIB share.
 * For snmp/. A process has one, like the agent.
 */
#pragma once

#include "control/endpoints.h"
#include "snmp/table.h"

#define UDP_GROUP 1, 3, 6, 1, 2, 1, 7
#define UDPLITE_MIB 1, 3, 6, 1, 2, 1, 170
#define SSPMD_UDPLITE_MIB SSPMD_ROOT, 3

/* The same in each table of endpoints. Those before are the index. */
enum endpoint_column {
    ENDPOINT_PROCESS = 8,
    ENDPOINT_MIN_COVERAGE = 9,
    ENDPOINT_VIOL_COVERAGE = 10,
};

/* A counter's `item` is the set of enum dp_datagrams that it adds up. */
#define COUNTS(datagrams) (1U << (datagrams))
#define COUNTS_ERRORS                                                                              \
    (COUNTS(DP_IN_BAD_LENGTH) | COUNTS(DP_IN_BAD_CHECKSUM) | COUNTS(DP_IN_BAD_COVERAGE) |          \
     COUNTS(DP_IN_LOW_COVERAGE))

/* Call once the agent runs, and before the tables are served. */
void udp_mibs_start(void);

/* For a table's `seek`. There are no rows while no dataplane has the tests. */
const struct endpoint *udp_mibs_seek(struct control *control, enum endpoint_order order,
                                     uint32_t *index);

/* Of the scalars. */
column_reader read_udp_counter;
column_reader read_udplite_counter;
column_reader read_udplite_discontinuity;

column_reader read_endpoint_process;
