#include "dataplane/port/offloads.h"

#include "dataplane/port/driver.h"

/*
 * The ports spread the tests between one pair of addresses. A NIC leaves them out for every
 * fragment, the first too, so the fragments of a packet stay together.
 */
#define SPREAD_BY (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

/* These drivers move the frame's bytes to make room for a tag, and our buffers must keep theirs. */
static bool tags_in_software(const struct port *port, const struct rte_eth_dev_info *info)
{
    static const char *const prefixes[] = {"net_virtio", "net_vhost", "net_netvsc", "net_dpaa2"};

    for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
        if (strncmp(info->driver_name, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    }
    return port->driver->tags_in_place;
}

bool offloads_can_spread(const struct rte_eth_dev_info *info)
{
    return (info->flow_type_rss_offloads & SPREAD_BY) != 0;
}

static uint32_t take(uint64_t *taken, uint64_t offered, uint64_t wanted, enum dp_offload offload)
{
    *taken |= offered & wanted;
    return offered & wanted ? offload : 0;
}

uint32_t offloads_choose(const struct port *port, const struct rte_eth_dev_info *info,
                         struct rte_eth_conf *conf)
{
    uint64_t *rx = &conf->rxmode.offloads;
    uint64_t *tx = &conf->txmode.offloads;

    /* A queue sends from one pool, and no buffer is chained or shared. */
    uint32_t chosen =
        take(tx, info->tx_offload_capa, RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE, DP_OFFLOAD_FAST_FREE) |
        take(tx, info->tx_offload_capa, RTE_ETH_TX_OFFLOAD_SCTP_CKSUM, DP_OFFLOAD_SCTP_CRC) |
        take(rx, info->rx_offload_capa, RTE_ETH_RX_OFFLOAD_UDP_CKSUM, DP_OFFLOAD_RX_CHECKSUM);

    /* The two go together: an e1000 inserts tags only while it strips them. */
    if (!tags_in_software(port, info))
        chosen |=
            take(tx, info->tx_offload_capa, RTE_ETH_TX_OFFLOAD_VLAN_INSERT,
                 DP_OFFLOAD_VLAN_INSERT) |
            take(rx, info->rx_offload_capa, RTE_ETH_RX_OFFLOAD_VLAN_STRIP, DP_OFFLOAD_VLAN_STRIP);
    if (port->driver->is_nic && port->queue_count > 1) {
        conf->rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf->rx_adv_conf.rss_conf.rss_hf = info->flow_type_rss_offloads & SPREAD_BY;
        chosen |= DP_OFFLOAD_RSS;
    }
    return chosen;
}
