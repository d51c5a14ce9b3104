/* RFC 2579's TimeStamp, from a time by CLOCK_MONOTONIC. A process has one, like the agent. */
#pragma once

#include "snmp/cell.h"

/* Call once sysUpTime runs, and before the tables are served. */
void time_stamps_start(void);

/* A time of 0 means never, and no other gives a TimeStamp of 0. */
bool cell_time_stamp(struct cell *cell, int64_t at_ns);
