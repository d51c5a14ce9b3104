#include "snmp/time_stamp.h"

#include <net-snmp/agent/net-snmp-agent-includes.h>
#include <sys/param.h>

#include "common/system_clock.h"

#define TICK_NS (10 * NS_PER_MS)

/* When sysUpTime was 0. Taken once, so that a TimeStamp reads the same each time. */
static int64_t started_ns;

void time_stamps_start(void)
{
    int64_t up_ns = (int64_t)netsnmp_get_agent_uptime() * TICK_NS;

    started_ns = monotonic_ns() - up_ns;
}

bool cell_time_stamp(struct cell *cell, int64_t at_ns)
{
    return cell_number(cell, at_ns == 0 ? 0 : MAX(1, (at_ns - started_ns) / TICK_NS));
}
