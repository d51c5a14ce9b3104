/* The SCTP-MIB (RFC 3873) as a module. Its groups and tables are in table_list.h. */
#pragma once

#define SCTP_MIB 1, 3, 6, 1, 2, 1, 104
#define SCTP_OBJECTS SCTP_MIB, 1

/* Adds it to sysORTable. Call once the agent runs. */
void sctp_mib_announce(void);
