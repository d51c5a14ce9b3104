#include "dataplane/probe/burst.h"

/* A packet that lacks only its stamp. */
struct unstamped {
    uint8_t *udp;
    uint64_t sum;
};

static OUT_OF_LINE void dress(struct rte_mbuf *buffer, const struct scheduled_source *entry)
{
    template_dress(&entry->model, rte_pktmbuf_mtod(buffer, uint8_t *));
    buffer->data_len = entry->model.frame_bytes;
    buffer->pkt_len = entry->model.frame_bytes;
    buffer->ol_flags = entry->offload_flags;
    buffer->vlan_tci = entry->vlan_tci;
    *queue_buffer_mark(buffer) = entry->dress;
}

static ALWAYS_INLINE void number(const struct scheduled_source *entry,
                                 const struct template_form *form, unsigned int count,
                                 struct rte_mbuf *const *buffers, struct unstamped *packets)
{
    uint32_t sequence = source_sequence(&entry->source);
    uint32_t mark = entry->dress;

    for (unsigned int i = 0; i < count; i++) {
        struct rte_mbuf *buffer = buffers[i];
        uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);

        if (UNLIKELY(*queue_buffer_mark(buffer) != mark))
            dress(buffer, entry);
        packets[i].sum = template_number(form, frame, sequence + i);
        packets[i].udp = frame + form->udp_offset;
    }
}

unsigned int burst_send(const struct burst *burst, struct queue *queue,
                        const struct probe_clock *clock)
{
    struct rte_mbuf *buffers[QUEUE_BURST];
    struct unstamped packets[QUEUE_BURST];
    unsigned int count = 0;

    if (!queue_take_buffers(queue, buffers, burst->packet_count))
        return 0;
    for (unsigned int i = 0; i < burst->share_count; i++) {
        const struct burst_share *share = &burst->shares[i];
        /* A copy, as the compiler must assume that a store to a frame changes the original. */
        const struct template_form form = share->entry->model.form;

        number(share->entry, &form, share->offer.count, buffers + count, packets + count);
        count += share->offer.count;
    }

    /* The clock is read last, so that making the packets does not pass as their delay. */
    const struct template_stamp stamp =
        template_stamp_at(monotonic_ns() + clock->wall_offset_ns, clock->error_estimate);
    for (unsigned int i = 0; i < count; i++)
        template_finish(packets[i].udp, packets[i].sum, &stamp);
    return queue_send(queue, buffers, count);
}
