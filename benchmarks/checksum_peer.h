/* DPDK's rte_raw_cksum(), which is inline, and so as fast as its caller's compiler makes it. */
#pragma once

#include "dataplane/net/checksum.h"

checksum_function peer_sum_o2; /* with Debian's flags */
checksum_function peer_sum_o3; /* with DPDK's own, which let the compiler use vectors */
