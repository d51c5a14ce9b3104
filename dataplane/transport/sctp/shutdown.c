/* The graceful end of an association (9.2). */
#include "dataplane/transport/sctp/parts.h"

#define GUARD_RTOS 5

static void start_guard(struct sctp_association *association, int64_t now_ns)
{
    if (association->guard_ns == SCTP_NEVER)
        association->guard_ns = now_ns + GUARD_RTOS * sctp_ns(association->terms.timers.rto_max_ms);
}

void sctp_shutdown(struct sctp_host *host, struct sctp_association *association, int64_t now_ns)
{
    if (!sctp_is_open(association)) {
        sctp_abort(host, association);
    } else if (association->state == DP_SCTP_ESTABLISHED) {
        sctp_enter(host, association, DP_SCTP_SHUTDOWN_PENDING);
        start_guard(association, now_ns);
    }
}

/* Once all that it has begun to send is acknowledged. */
void sctp_advance_shutdown(struct sctp_host *host, struct sctp_association *association)
{
    if (association->state == DP_SCTP_ESTABLISHED || !sctp_sends_data(association) ||
        !sctp_outbound_is_drained(&association->out))
        return;
    association->control_path = association->data_path;
    association->errors = 0;
    sctp_enter(host, association,
               association->state == DP_SCTP_SHUTDOWN_PENDING ? DP_SCTP_SHUTDOWN_SENT
                                                              : DP_SCTP_SHUTDOWN_ACK_SENT);
}

void sctp_take_shutdown(struct sctp_visit *visit, const uint8_t *chunk)
{
    struct sctp_association *association = visit->outcome.association;
    int index = sctp_path_of(association, &visit->incoming->source);

    if (sctp_sends_data(association)) {
        association->peer_shut_down |= association->state == DP_SCTP_ESTABLISHED;
        if (association->state != DP_SCTP_SHUTDOWN_RECEIVED)
            sctp_enter(visit->host, association, DP_SCTP_SHUTDOWN_RECEIVED);
        start_guard(association, visit->incoming->now_ns);
        sctp_take_cumulative_ack(visit, load_be32(chunk + SCTP_TSN_OFFSET));
        sctp_advance_shutdown(visit->host, association);
    } else if (association->state == DP_SCTP_SHUTDOWN_SENT) {
        sctp_enter(visit->host, association, DP_SCTP_SHUTDOWN_ACK_SENT);
    }
    if (association->state != DP_SCTP_SHUTDOWN_ACK_SENT)
        return;
    association->control_due = true;
    if (index >= 0 && association->paths[index].confirmed)
        association->control_path = (uint8_t)index; /* 6.4 */
}

static void end(struct sctp_visit *visit)
{
    struct sctp_association *association = visit->outcome.association;

    sctp_close(visit->host, association,
               association->peer_shut_down ? DP_SCTP_PEER_SHUT_DOWN : DP_SCTP_SHUT_DOWN,
               SCTP_NO_CAUSE);
}

void sctp_take_shutdown_ack(struct sctp_visit *visit)
{
    const struct sctp_association *association = visit->outcome.association;

    if (association->state != DP_SCTP_SHUTDOWN_SENT &&
        association->state != DP_SCTP_SHUTDOWN_ACK_SENT)
        return;
    sctp_reply(visit, association->peer_tag, SCTP_SHUTDOWN_COMPLETE, 0, SCTP_ITEM_HEADER_BYTES);
    end(visit);
}

void sctp_take_shutdown_complete(struct sctp_visit *visit)
{
    if (visit->outcome.association->state == DP_SCTP_SHUTDOWN_ACK_SENT)
        end(visit);
}
