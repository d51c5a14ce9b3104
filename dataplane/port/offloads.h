/* Which of a driver's offloads a port uses. For this directory. */
#pragma once

#include "dataplane/port/port.h"

/* Whether the NIC can spread what it receives over several queues. */
bool offloads_can_spread(const struct rte_eth_dev_info *info);

/* Adds them to `conf`, for `port->queue_count` queues, and returns them as enum dp_offload. */
uint32_t offloads_choose(const struct port *port, const struct rte_eth_dev_info *info,
                         struct rte_eth_conf *conf);
