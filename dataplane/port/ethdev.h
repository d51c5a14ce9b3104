/* DPDK's ethdev API. It defines NS_PER_S as an int; this keeps ours, which is 64 bits wide. */
#pragma once

#include "common/macros.h"

#pragma push_macro("NS_PER_S")
#undef NS_PER_S
#include <rte_eth_ring.h>
#include <rte_ethdev.h>
#pragma pop_macro("NS_PER_S")
