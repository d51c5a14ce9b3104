#include "dataplane/port/queue_stamps.h"

#include "common/system_clock.h"

/* How far a mapped time may be off before it shows the stamp to be wrong. */
#define MAP_DOUBT_NS (2 * NS_PER_US)
/* From the stamp until the frame can be seen in the queue. libpcap hands over whole blocks. */
#define NIC_HANDOVER_NS NS_PER_MS
#define KERNEL_HANDOVER_NS NS_PER_S
/* A NIC that stamps none of so many in a row does not stamp our kind of frame. */
#define MISSES_BORNE 16
/* Stamps that are wrong for longer than it takes to follow a jump are by another clock. */
#define WRONG_BORNE_NS NS_PER_S
/* Some NICs stamp these frames alone. */
#define PTP_FRAME (RTE_MBUF_F_RX_IEEE1588_PTP | RTE_MBUF_F_RX_IEEE1588_TMST)

#define SCHEDULE_LEAD_NS (20 * NS_PER_US)
#define SCHEDULE_HORIZON_NS (200 * NS_PER_US)
#define WIRE_OVERHEAD_BYTES 24 /* FCS, preamble and the gap between frames */

#define LATCH_TIMEOUT_NS NS_PER_MS
#define LATCH_FAILURES_BORNE 8

/* Returns the kind of time that the frame gets in place of the NIC's. */
static uint8_t note_miss(struct queue_stamps *stamps, bool stamped, int64_t now_ns)
{
    if (stamps->misses == 0) {
        stamps->first_miss_ns = now_ns;
        stamps->some_were_stamped = false;
    }
    stamps->some_were_stamped |= stamped;
    stamps->misses += stamps->misses <= MISSES_BORNE;
    if (stamps->misses <= MISSES_BORNE ||
        (stamps->some_were_stamped && now_ns - stamps->first_miss_ns < WRONG_BORNE_NS))
        return 0;
    return DP_STAMP_SOFTWARE;
}

void stamps_read_arrivals(struct queue_stamps *stamps, struct rte_mbuf *const *buffers,
                          unsigned int count, int64_t empty_ns, int64_t now_ns,
                          struct frame_time *times)
{
    const struct port_stamps *port = stamps->port;
    const struct nic_map map = nic_clock_map(&port->clock);
    bool kernel = port->offered & DP_STAMP_KERNEL;
    int64_t earliest_ns = empty_ns - (kernel ? KERNEL_HANDOVER_NS : NIC_HANDOVER_NS);

    if (nic_map_time_ns(&map, stamps->last_ticks) > now_ns + MAP_DOUBT_NS)
        stamps->last_ticks = 0; /* the NIC's clock was set back */
    for (unsigned int i = 0; i < count; i++) {
        uint64_t ticks = *stamps_field(port, buffers[i]);
        int64_t at_ns = nic_map_time_ns(&map, ticks);
        /* A NIC stamps frames in turn, so one that is no later than the last is left over. */
        bool fresh = kernel || stamps->last_ticks == 0 || (int64_t)(ticks - stamps->last_ticks) > 0;
        bool stamped = buffers[i]->ol_flags & port->rx_flag;

        if (!stamped || !fresh || at_ns < earliest_ns || at_ns > now_ns + MAP_DOUBT_NS) {
            times[i] = (struct frame_time){now_ns, note_miss(stamps, stamped, now_ns)};
            continue;
        }
        times[i] = (struct frame_time){at_ns, kernel ? DP_STAMP_KERNEL : DP_STAMP_NIC};
        stamps->last_ticks = ticks;
        if (!(buffers[i]->ol_flags & PTP_FRAME))
            stamps->misses = 0;
    }
}

bool stamps_schedule(const struct queue_stamps *stamps, struct rte_mbuf *const *buffers,
                     unsigned int count, int64_t now_ns, int64_t *times_ns)
{
    const struct port_stamps *port = stamps->port;
    const struct nic_map map = nic_clock_map(&port->clock);
    uint32_t speed_mbps = port->speed_mbps;
    double byte_ns = speed_mbps == 0 ? 0 : 8000.0 / speed_mbps;
    uint32_t bytes = 0;

    if (stamps->wire_free_ns > now_ns + SCHEDULE_HORIZON_NS)
        return false;
    times_ns[0] = RTE_MAX(now_ns + SCHEDULE_LEAD_NS, stamps->wire_free_ns);
    for (unsigned int i = 0; i < count; i++) {
        struct rte_mbuf *buffer = buffers[i];

        *stamps_field(port, buffer) = nic_map_ticks(&map, times_ns[i]);
        buffer->ol_flags |= port->tx_flag;
        bytes +=
            buffer->pkt_len + WIRE_OVERHEAD_BYTES + (buffer->ol_flags & RTE_MBUF_F_TX_VLAN ? 4 : 0);
        times_ns[i + 1] = times_ns[0] + (int64_t)(bytes * byte_ns);
    }
    return true;
}

bool stamps_take_latch(struct queue_stamps *stamps, int64_t now_ns)
{
    if (atomic_exchange(&stamps->port->latch_taken, true))
        return false;
    stamps->latch_asked_ns = now_ns;
    return true;
}

void stamps_free_latch(struct queue_stamps *stamps)
{
    stamps->latch_asked_ns = 0;
    atomic_store(&stamps->port->latch_taken, false);
}

enum latch_outcome stamps_read_latch(struct queue_stamps *stamps, int64_t *left_ns)
{
    struct port_stamps *port = stamps->port;
    const struct nic_map map = nic_clock_map(&port->clock);
    bool last_try = monotonic_ns() - stamps->latch_asked_ns > LATCH_TIMEOUT_NS;
    struct timespec time;

    /* ice gives what the latch holds, even if that is an earlier frame's. */
    if (rte_eth_timesync_read_tx_timestamp(port->device, &time) == 0) {
        *left_ns = nic_map_time_ns(&map, stamps_ticks_of(&time));
        if (*left_ns >= stamps->latch_asked_ns && *left_ns <= monotonic_ns() + MAP_DOUBT_NS) {
            port->latch_failures = 0;
            return LATCH_READ;
        }
    }
    if (!last_try)
        return LATCH_PENDING;
    /* Some drivers accept the request and never stamp. */
    if (++port->latch_failures >= LATCH_FAILURES_BORNE)
        port->kinds &= ~(uint32_t)DP_STAMP_LATCH;
    return LATCH_FAILED;
}
