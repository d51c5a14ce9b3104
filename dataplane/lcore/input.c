/* Brings what an lcore receives to where it belongs: a sink, another lcore, a reply or a counter.
 */
#include "dataplane/lcore/state.h"
#include "dataplane/probe/receive.h"

/* Replies a second on each queue, and in a burst. A flood of pings cannot use up ARP's share. */
#define ECHO_RATE 1000
#define ECHO_BURST 200
#define ANSWER_RATE 50000
#define ANSWER_BURST 256

/* Some drivers give no more than this at a time, so only fewer shows that the queue is empty. */
#define SURE_BURST 32
/* No receive queue holds more, so after so many all that had come before have been taken. */
#define DEEPEST_QUEUE 8192

static struct mailbox *outbox(const struct lcore *lcore, uint16_t to)
{
    return &lcore->common->lcores[to]->inboxes[lcore->index];
}

/* Without room the frames stay in the queue, and if that overflows the port counts it. */
static bool may_hand_over_a_burst(const struct lcore *lcore)
{
    for (uint16_t i = 0; i < lcore->lcore_count; i++) {
        if (i != lcore->index && mailbox_room(outbox(lcore, i)) < QUEUE_BURST)
            return false;
    }
    return true;
}

static void spread_news(struct lcore *lcore, const struct neighbor_news *news, int64_t now_ns)
{
    lcore_learn(lcore, news, now_ns);
    for (uint16_t i = 0; i < lcore->lcore_count; i++) {
        if (i != lcore->index)
            mailbox_send(outbox(lcore, i), &(struct letter){.is_news = true, .news = *news});
    }
}

static enum dp_drop act_as_host(struct lcore *lcore, struct served_port *port,
                                const struct packet *packet, int64_t now_ns)
{
    struct host_reaction *reaction = &lcore->reaction;

    reaction->news.key.address.version = IP_NONE;
    reaction->is_echo = false;
    reaction->reply.size_bytes = 0;

    enum dp_drop drop = packet->ethertype == ETHERTYPE_OF_ARP ? arp_input(packet, reaction)
                                                              : icmp_input(packet, reaction);
    if (reaction->news.key.address.version != IP_NONE)
        spread_news(lcore, &reaction->news, now_ns);
    if (reaction->reply.size_bytes == 0)
        return drop;
    if (reaction->is_echo
            ? !rate_limit_take(&port->echoes, now_ns, NS_PER_S / ECHO_RATE, ECHO_BURST)
            : !rate_limit_take(&port->answers, now_ns, NS_PER_S / ANSWER_RATE, ANSWER_BURST))
        return DP_DROP_REPLY_RATE_LIMIT;
    if (!queue_post(&port->queue, reaction->reply.bytes, reaction->reply.size_bytes))
        return DP_DROP_REPLY_QUEUE_FULL;
    return DP_DROP_NONE;
}

static void deliver(struct lcore *lcore, struct served_port *port, struct sorted_burst *sorted,
                    int64_t now_ns)
{
    for (unsigned int i = 0; i < sorted->arrival_count; i++) {
        const char *sink = (const char *)&lcore->sinks.sinks[sorted->arrivals[i].instance];

        for (size_t at = 0; at < offsetof(struct sink, sequence.lost); at += 64)
            __builtin_prefetch(sink + at);
    }
    for (unsigned int i = 0; i < sorted->arrival_count; i++) {
        const struct arrival *arrival = &sorted->arrivals[i];

        if (LIKELY(arrival->owner == lcore->index))
            sink_set_measure(&lcore->sinks, arrival);
        else
            mailbox_send(outbox(lcore, arrival->owner), &(struct letter){.arrival = *arrival});
    }
    for (unsigned int i = 0; i < sorted->host_count; i++) {
        enum dp_drop drop = act_as_host(lcore, port, &sorted->for_host[i], now_ns);

        if (drop != DP_DROP_NONE)
            sorted->drops[sorted->drop_count++] = drop;
    }
    for (unsigned int i = 0; i < sorted->drop_count; i++)
        dp_count_drop(lcore->common->channel, lcore->index, port->queue.link->port,
                      sorted->drops[i]);
}

static OUT_OF_LINE void take_burst(struct lcore *lcore, struct served_port *port,
                                   struct rte_mbuf **buffers, unsigned int count)
{
    /* Read after the burst was taken, so that no packet seems to come before it was sent. */
    const struct receive_context context = {
        .link = port->queue.link,
        .sinks = &lcore->sink_table,
        .clock = &lcore->clock,
        .now_ns = monotonic_ns(),
        .empty_ns = port->empty_ns,
    };
    struct sorted_burst sorted;

    receive_burst(&context, buffers, count, &sorted);
    deliver(lcore, port, &sorted, context.now_ns);
    rte_pktmbuf_free_bulk(buffers, count);
    lcore->last_heard_ns = context.now_ns;
}

unsigned int lcore_receive(struct lcore *lcore, struct served_port *port, int64_t now_ns)
{
    struct rte_mbuf *buffers[QUEUE_BURST];

    if (!may_hand_over_a_burst(lcore))
        return 0;

    unsigned int count = queue_receive(&port->queue, buffers);
    if (count != 0)
        take_burst(lcore, port, buffers, count);
    port->taken_since_mark += count;
    if (count < SURE_BURST || port->taken_since_mark >= DEEPEST_QUEUE) {
        port->empty_ns = count < SURE_BURST ? now_ns : port->mark_ns;
        port->mark_ns = now_ns;
        port->taken_since_mark = 0;
    }
    return count;
}

unsigned int lcore_read_mail(struct lcore *lcore, int64_t now_ns)
{
    unsigned int total = 0;

    for (uint16_t from = 0; from < lcore->lcore_count; from++) {
        struct letter letters[QUEUE_BURST];
        unsigned int count = mailbox_receive(&lcore->inboxes[from], letters, QUEUE_BURST);

        for (unsigned int i = 0; i < count; i++) {
            if (letters[i].is_news)
                lcore_learn(lcore, &letters[i].news, now_ns);
            else
                sink_set_measure(&lcore->sinks, &letters[i].arrival);
        }
        total += count;
    }
    return total;
}
