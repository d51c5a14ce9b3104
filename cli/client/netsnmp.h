/* net-snmp's headers, in the order that they need. Only cli/client/ includes this. */
#pragma once

#include <net-snmp/net-snmp-config.h>
#include <net-snmp/net-snmp-includes.h>
