/* Acts on the frames that are for the probe as a host: replies, and news for the lcores. */
#include "dataplane/lcore/state.h"
#include "dataplane/net/ethernet.h"

/* Replies a second on each queue, and in a burst. A flood of pings cannot use up ARP's share. */
#define ERROR_RATE 100 /* RFC 4443 2.4 (f) */
#define ERROR_BURST 50
#define ANSWER_RATE 50000
#define ANSWER_BURST 256

void lcore_read_letter(struct lcore *lcore, const struct letter *letter, int64_t now_ns)
{
    if (letter->kind == LETTER_ARRIVAL)
        lcore_measure(lcore, &letter->arrival);
    else if (letter->kind == LETTER_DISCARD)
        sink_set_discard(&lcore->sinks, &letter->discard);
    else if (letter->kind == LETTER_OUTCOME)
        sink_set_take_outcome(&lcore->sinks, &letter->outcome);
    else if (letter->kind == LETTER_NEIGHBOR)
        lcore_learn(lcore, &letter->neighbor, now_ns);
    else if (letter->error.protocol == IPPROTO_SCTP && letter->error.tag != DP_SCTP_STATELESS_TAG)
        lcore_sctp_take_error(lcore, &letter->error, now_ns);
    else
        scheduler_note_error(&lcore->scheduler, &letter->error);
}

static void tell_all(struct lcore *lcore, const struct letter *letter, int64_t now_ns)
{
    lcore_read_letter(lcore, letter, now_ns);
    for (uint16_t i = 0; i < lcore->lcore_count; i++) {
        if (i != lcore->index)
            mailbox_send(lcore_outbox(lcore, i), letter);
    }
}

void lcore_tally_sent(struct lcore *lcore, const struct queue *queue, const uint8_t *frame)
{
    if (ethernet_is_to_group(frame))
        dp_count_frames(lcore->common->channel, lcore->index, queue->link->port,
                        ethernet_is_to_all(frame) ? DP_TALLY_OUT_BROADCAST : DP_TALLY_OUT_MULTICAST,
                        1);
}

bool lcore_post(struct lcore *lcore, struct queue *queue, const struct host_frame *frame)
{
    if (!queue_post(queue, frame->bytes, frame->size_bytes))
        return false;
    lcore_tally_sent(lcore, queue, frame->bytes);
    return true;
}

bool lcore_post_cut(struct lcore *lcore, struct queue *queue, const struct host_frame *reply,
                    uint32_t mtu_bytes)
{
    const struct fragmenter cut =
        fragmenter_of(reply->bytes, mtu_bytes, sender_take_id(&lcore->scheduler.sender));

    if (reply->size_bytes > queue->link->longest_frame_bytes)
        return false;
    return cut.count == 1 ? queue_post(queue, reply->bytes, reply->size_bytes)
                          : queue_post_fragments(queue, &cut);
}

enum dp_drop lcore_act_as_host(struct lcore *lcore, struct served_port *port,
                               const struct packet *packet, int64_t now_ns)
{
    struct host_reaction *reaction = &lcore->reaction;
    const struct host_frame *reply = &reaction->reply;

    reaction->news.key.address.version = IP_NONE;
    reaction->error.reporter.version = IP_NONE;
    reaction->is_echo = false;
    reaction->reply.size_bytes = 0;

    enum dp_drop drop = packet->ethertype == ETHERTYPE_OF_ARP ? arp_input(packet, reaction)
                                                              : icmp_input(packet, reaction);
    if (reaction->news.key.address.version != IP_NONE)
        tell_all(lcore, &(struct letter){LETTER_NEIGHBOR, .neighbor = reaction->news}, now_ns);
    if (reaction->error.reporter.version != IP_NONE)
        tell_all(lcore, &(struct letter){LETTER_ERROR, .error = reaction->error}, now_ns);
    if (reply->size_bytes == 0)
        return drop;
    lcore->alerted_ns = now_ns;
    if (reaction->is_echo
            ? !rate_limit_take(&port->echoes, now_ns, NS_PER_S / DP_ECHO_RATE, DP_ECHO_BURST)
            : !rate_limit_take(&port->answers, now_ns, NS_PER_S / ANSWER_RATE, ANSWER_BURST))
        return DP_DROP_REPLY_RATE_LIMIT;

    bool posted = reaction->is_echo
                      ? lcore_post_cut(lcore, &port->queue, reply, port->queue.link->mtu_bytes)
                      : lcore_post(lcore, &port->queue, reply);
    return posted ? DP_DROP_NONE : DP_DROP_REPLY_QUEUE_FULL;
}

void lcore_refuse_datagram(struct lcore *lcore, struct served_port *port,
                           const struct packet *packet, int64_t now_ns)
{
    struct host_frame *reply = &lcore->reaction.reply;

    if (!rate_limit_take(&port->errors, now_ns, NS_PER_S / ERROR_RATE, ERROR_BURST))
        return;
    reply->size_bytes = 0;
    icmp_port_unreachable(packet, reply);
    if (reply->size_bytes != 0 && reply->size_bytes <= port->queue.link->longest_frame_bytes)
        queue_post(&port->queue, reply->bytes, reply->size_bytes);
}
