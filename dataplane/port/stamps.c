#define ALLOW_EXPERIMENTAL_API /* for rte_eth_read_clock() */

#include "dataplane/port/stamps.h"

#include <unistd.h>

#include <rte_mbuf_dyn.h>

#include "common/log.h"
#include "common/system_clock.h"

#define TRIES_A_READING 16
#define FIRST_READINGS 6
#define FIRST_READINGS_GAP_US 50000

void stamps_configure(struct port_stamps *stamps, const struct dp_port_setup *setup,
                      const struct rte_eth_dev_info *info, struct rte_eth_conf *conf)
{
    /* It stamps every frame with the kernel's time, and does not say so. */
    bool pcap = strcmp(info->driver_name, "net_pcap") == 0;

    if (setup->timestamps == DP_TIMESTAMPS_SOFTWARE)
        return;
    if ((pcap || info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_TIMESTAMP) &&
        rte_mbuf_dyn_rx_timestamp_register(&stamps->field_offset, &stamps->rx_flag) == 0) {
        conf->rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_TIMESTAMP;
        stamps->offered |= pcap ? DP_STAMP_KERNEL : DP_STAMP_NIC;
    }
    /* mlx5 looks the flag up as it starts, so it must be there before. */
    if (info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP &&
        rte_mbuf_dyn_tx_timestamp_register(&stamps->field_offset, &stamps->tx_flag) == 0) {
        conf->txmode.offloads |= RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP;
        stamps->offered |= DP_STAMP_SCHEDULED;
    }
}

static bool read_ticks(const struct port_stamps *stamps, uint64_t *ticks)
{
    struct timespec time;

    if (stamps->source == STAMP_CLOCK_TICKS)
        return rte_eth_read_clock(stamps->device, ticks) == 0;
    if (rte_eth_timesync_read_time(stamps->device, &time) != 0)
        return false;
    *ticks = stamps_ticks_of(&time);
    return true;
}

/* The quickest of several tries is the one that was least disturbed. */
static void follow_nic(struct port_stamps *stamps)
{
    struct nic_reading best = {.doubt_ns = INT64_MAX};

    for (int i = 0; i < TRIES_A_READING; i++) {
        uint64_t ticks;
        int64_t before_ns = monotonic_ns();
        bool read = read_ticks(stamps, &ticks);
        int64_t doubt_ns = monotonic_ns() - before_ns;

        if (read && doubt_ns < best.doubt_ns)
            best = (struct nic_reading){ticks, before_ns + doubt_ns / 2, doubt_ns};
    }
    if (best.doubt_ns != INT64_MAX)
        nic_clock_add(&stamps->clock, &best);
}

static void follow_wall(struct port_stamps *stamps)
{
    int64_t offset_ns = wall_offset_ns();
    struct nic_map map = {
        .ticks = (uint64_t)((monotonic_ns() + offset_ns) / NS_PER_US),
        .ns_per_tick = NS_PER_US,
    };

    map.time_ns = (int64_t)map.ticks * NS_PER_US - offset_ns;
    nic_clock_publish(&stamps->clock, &map);
}

static enum stamp_clock find_clock(const struct port_stamps *stamps)
{
    uint64_t ticks;

    if (stamps->offered & DP_STAMP_KERNEL)
        return STAMP_CLOCK_WALL_US;
    if (rte_eth_read_clock(stamps->device, &ticks) == 0)
        return STAMP_CLOCK_TICKS;
    return rte_eth_timesync_enable(stamps->device) == 0 ? STAMP_CLOCK_TIMESYNC : STAMP_CLOCK_NONE;
}

static void offer_latch(struct port_stamps *stamps)
{
    if (stamps->source != STAMP_CLOCK_TIMESYNC || stamps->offered & DP_STAMP_SCHEDULED)
        return;
    stamps->latch_failures = 0;
    stamps->kinds |= DP_STAMP_LATCH;
}

void stamps_start(struct port_stamps *stamps, const struct dp_port_setup *setup, uint16_t device)
{
    stamps->device = device;
    if (stamps->offered == 0)
        return;
    stamps->source = find_clock(stamps);
    if (stamps->source == STAMP_CLOCK_WALL_US) {
        follow_wall(stamps);
    } else if (stamps->source != STAMP_CLOCK_NONE) {
        for (int i = 0; i < FIRST_READINGS; i++) {
            usleep(i == 0 ? 0 : FIRST_READINGS_GAP_US);
            follow_nic(stamps);
        }
    }
    if (stamps->clock.version == 0) {
        log_warning("port %s: its NIC's clock cannot be read, so timestamps are software's",
                    setup->name);
        stamps->source = STAMP_CLOCK_NONE;
        return;
    }
    stamps->kinds = stamps->offered;
    offer_latch(stamps);
}

void stamps_refresh(struct port_stamps *stamps, struct dp_port_status *status)
{
    if (stamps->source == STAMP_CLOCK_WALL_US)
        follow_wall(stamps);
    else if (stamps->source != STAMP_CLOCK_NONE)
        follow_nic(stamps);
    stamps->speed_mbps = status->speed_mbps;
    /* Frames that could not leave were not stamped, which is no fault of the latch. */
    if (!status->link_up)
        offer_latch(stamps);

    uint32_t kinds = stamps->kinds;
    bool both_ways = kinds & DP_STAMP_NIC && kinds & DP_STAMP_SCHEDULED;
    status->stamps = both_ways ? kinds : kinds | DP_STAMP_SOFTWARE;
}
