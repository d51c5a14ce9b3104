/* What each AppLocalIndex means: RMON2-MIB's protocol directory, and APM-MIB's rest. For snmp/. */
#pragma once

/* Adds the modules to sysORTable. Call once the agent runs. */
void directory_announce(void);
