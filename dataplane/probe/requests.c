#include "dataplane/probe/requests.h"

#include "dataplane/probe/followers.h"

static ALWAYS_INLINE bool is_same_kind(const struct leader *leader, const struct rte_mbuf *buffer,
                                       enum ip_version version)
{
    const struct rte_mbuf *model = leader->buffer;
    const uint8_t *frame = rte_pktmbuf_mtod(buffer, const uint8_t *);

    return buffers_are_alike(model, buffer) &&
           frame_headers_are_alike(leader, frame, version, (header_words){0}) &&
           (version == IP_V6 ||
            checksum_is_good(checksum_sum_short(frame + leader->ip_offset, IPV4_HEADER_BYTES)));
}

static ALWAYS_INLINE unsigned int count_alike(const struct packet *datagram,
                                              enum ip_version version, struct rte_mbuf *const *next,
                                              unsigned int most)
{
    const struct leader leader = {
        .buffer = next[-1],
        .frame = datagram->frame,
        .ip_offset = (uint32_t)(datagram->ip_header - datagram->frame),
        .udp_offset = (uint32_t)(datagram->data - datagram->frame),
    };
    const uint64_t pseudo_sum = packet_pseudo_sum(datagram);
    const uint32_t size_bytes = datagram->size_bytes;
    unsigned int count = 0;

    /* Options are not compared, and the comparison reads a little past the UDP header. */
    if (leader.udp_offset != leader.ip_offset + ip_header_bytes(version) ||
        size_bytes < UDP_HEADER_BYTES + sizeof(uint32_t))
        return 0;
    for (; count < most && is_same_kind(&leader, next[count], version); count++) {
        const uint8_t *udp =
            rte_pktmbuf_mtod_offset(next[count], const uint8_t *, leader.udp_offset);

        if (load_raw16(udp + UDP_CHECKSUM_OFFSET) == 0
                ? version == IP_V6
                : !datagram->nic_found_good &&
                      !checksum_is_good(pseudo_sum + checksum_sum(udp, size_bytes)))
            break;
    }
    return count;
}

unsigned int requests_take(const struct receive_context *context, struct sorted_burst *sorted,
                           struct packet datagram, struct rte_mbuf *const *next,
                           struct rte_mbuf *const *end)
{
    unsigned int followers = 0;

    if (next != end)
        followers = datagram.version == IP_V4
                        ? count_alike(&datagram, IP_V4, next, (unsigned int)(end - next))
                        : count_alike(&datagram, IP_V6, next, (unsigned int)(end - next));
    sorted->requests[sorted->request_count++] = (struct request_run){datagram, 1 + followers};
    context->datagrams->of[DP_TRANSPORT_UDP][DP_IN_DELIVERED] += 1 + followers;
    return followers;
}
