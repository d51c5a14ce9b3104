/* The tables of the MIBs, each from the file of its name. For snmp/. */
#pragma once

#include "control/refusal.h"
#include "snmp/table.h"

/* SSPM-MIB. */
extern const struct table general_group;
extern const struct table capabilities_table;
extern const struct table profile_table;
extern const struct table source_table;
extern const struct table sink_table;

/* SSPMD-MIB. */
extern const struct table probe_group;
extern const struct table reflector_group;
extern const struct table refusal_table;
extern const struct table port_table;
extern const struct table drop_table;
extern const struct table interface_table;
extern const struct table profile_extension_table;
extern const struct table source_extension_table;
extern const struct table sink_extension_table;
extern const struct table sink_result_table;
extern const struct table source_result_table;
extern const struct table round_trip_table; /* from table_sink_result.c */
extern const struct table echo_table;
extern const struct table association_result_table; /* these three from table_association.c */
extern const struct table path_result_table;
extern const struct table failover_result_table;
extern const struct table app_result_table;

/* RMON2-MIB and APM-MIB, from directory.c. */
extern const struct table protocol_dir_group;
extern const struct table protocol_dir_table;
extern const struct table user_defined_app_table;

/* IF-MIB, from table_if.c and table_if_stack.c. */
extern const struct table if_group;
extern const struct table if_table;
extern const struct table if_x_table;
extern const struct table if_objects_group;
extern const struct table if_stack_table;

/* UDP-MIB and IPV6-UDP-MIB, from table_udp.c. */
extern const struct table udp_group;
extern const struct table udp_table;
extern const struct table ipv6_udp_table;
extern const struct table udp_endpoint_table;

/* UDPLITE-MIB and SSPMD-UDPLITE-MIB, from table_udplite.c. */
extern const struct table udplite_group;
extern const struct table udplite_endpoint_table;
extern const struct table draft_udplite_group;
extern const struct table draft_udplite_endpoint_table;

/* SCTP-MIB, from sctp_scalars.c and sctp_tables.c. */
extern const struct table sctp_stats_group;
extern const struct table sctp_params_group;
extern const struct table sctp_association_table;
extern const struct table sctp_local_address_table;
extern const struct table sctp_remote_address_table;
extern const struct table sctp_local_port_lookup;
extern const struct table sctp_remote_port_lookup;
extern const struct table sctp_host_name_lookup;
extern const struct table sctp_primary_address_lookup;
extern const struct table sctp_remote_address_lookup;

/* Adds a row to the refusal table, which drops its oldest when it is full. */
void refusal_table_add(int32_t request_id, const netsnmp_variable_list *varbind,
                       const struct refusal *refusal);
const char *refusal_table_last_reason(void); /* empty before the first */
