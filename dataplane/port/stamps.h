/* What a port's driver can tell of when frames come and go. docs/time.md describes each kind. */
#pragma once

#include "dataplane/api/counters.h"
#include "dataplane/api/setup.h"
#include "dataplane/port/ethdev.h"
#include "dataplane/port/nic_clock.h"

enum stamp_clock {
    STAMP_CLOCK_NONE,
    STAMP_CLOCK_TICKS,    /* rte_eth_read_clock() */
    STAMP_CLOCK_TIMESYNC, /* rte_eth_timesync_read_time() */
    STAMP_CLOCK_WALL_US,  /* the system's, in microseconds */
};

/* The main thread's. Once the lcores run, they read it, and share the atomics. */
struct port_stamps {
    uint16_t device;
    enum stamp_clock source;
    uint32_t offered;       /* enum dp_stamp: what the device was configured for */
    _Atomic uint32_t kinds; /* and what works */
    int field_offset;
    uint64_t rx_flag;
    uint64_t tx_flag;
    _Atomic uint32_t speed_mbps;
    atomic_bool latch_taken;
    _Atomic uint32_t latch_failures; /* in a row */
    struct nic_clock clock;
};

/* Before the device is configured: asks for its offloads in `conf`. */
void stamps_configure(struct port_stamps *stamps, const struct dp_port_setup *setup,
                      const struct rte_eth_dev_info *info, struct rte_eth_conf *conf);

/* After it has started: finds its clock, and watches that for a quarter of a second. */
void stamps_start(struct port_stamps *stamps, const struct dp_port_setup *setup, uint16_t device);

/* Ten times a second. Reads `link_up` and `speed_mbps` in `status`, and sets `stamps`. */
void stamps_refresh(struct port_stamps *stamps, struct dp_port_status *status);

static inline uint64_t *stamps_field(const struct port_stamps *stamps, struct rte_mbuf *buffer)
{
    return RTE_MBUF_DYNFIELD(buffer, (size_t)stamps->field_offset, uint64_t *);
}

static inline uint64_t stamps_ticks_of(const struct timespec *time)
{
    return (uint64_t)time->tv_sec * NS_PER_S + (uint64_t)time->tv_nsec;
}
