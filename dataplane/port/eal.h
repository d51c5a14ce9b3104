/* DPDK's environment: memory, lcores and its log. For the main thread. */
#pragma once

#include "dataplane/api/setup.h"

/* DPDK's lcore 0 is the main thread, which handles no packets. */
#define EAL_LCORE_OF(index) ((unsigned int)(index) + 1)

/* Returns 0, or a negative errno once it has logged the cause. */
int eal_start(const struct dp_setup *setup, size_t memory_bytes);
void eal_stop(void);
