/* Heartbeats (8.3), which also confirm a path (5.4) and find when one is well again. */
#include "dataplane/transport/sctp/parts.h"

/* The nonce stands for the path and the time as well, so the peer can forge neither. */
#define INFO_BYTES (SCTP_ITEM_HEADER_BYTES + 8)
#define CHUNK_BYTES (SCTP_ITEM_HEADER_BYTES + INFO_BYTES)

void sctp_plan_heartbeat(struct sctp_host *host, const struct sctp_association *association,
                         struct sctp_path *path, int64_t from_ns)
{
    int64_t interval_ns = sctp_ns(association->terms.timers.heartbeat_ms);

    path->heartbeat_limit_ns = SCTP_NEVER;
    if (path->active && (!path->confirmed || path->errors != 0))
        path->heartbeat_ns = from_ns;
    else if (interval_ns == 0 && path->active)
        path->heartbeat_ns = SCTP_NEVER;
    else
        path->heartbeat_ns = from_ns + interval_ns + path->rto_ns / 2 +
                             (int64_t)(sctp_random(host) % (uint64_t)path->rto_ns);
}

void sctp_postpone_heartbeat(struct sctp_association *association, unsigned int path,
                             int64_t until_ns)
{
    struct sctp_path *own = &association->paths[path];

    own->first_heartbeat_ns = until_ns;
    own->heartbeat_ns = MAX_OF(own->heartbeat_ns, until_ns);
}

/* For a path whose heartbeat is due. It writes none if the path has not been idle. */
void sctp_write_heartbeat(struct sctp_host *host, struct sctp_association *association,
                          unsigned int index, int64_t now_ns, struct sctp_packet *packet)
{
    struct sctp_path *path = &association->paths[index];

    if (path->flight_bytes != 0) { /* T3 watches over it */
        path->heartbeat_ns =
            now_ns + MAX_OF(sctp_ns(association->terms.timers.heartbeat_ms), path->rto_ns);
        return;
    }
    if (path->errors == 0 && path->last_data_ns != 0) {
        int64_t idle_ns = now_ns - path->last_data_ns;

        if (association->terms.timers.heartbeat_ms == 0 ||
            idle_ns < sctp_ns(association->terms.timers.heartbeat_ms)) {
            sctp_plan_heartbeat(host, association, path, path->last_data_ns);
            return;
        }
    }

    uint8_t *chunk = sctp_add_control(packet, SCTP_HEARTBEAT, 0, CHUNK_BYTES);
    path->nonce = sctp_random(host) | 1;
    path->heartbeat_ns = SCTP_NEVER;
    path->heartbeat_sent_ns = now_ns;
    path->heartbeat_limit_ns = now_ns + path->rto_ns;
    store_be16(chunk + SCTP_ITEM_HEADER_BYTES, SCTP_HEARTBEAT_INFO);
    store_be16(chunk + SCTP_ITEM_HEADER_BYTES + 2, INFO_BYTES);
    store_raw64(chunk + CHUNK_BYTES - 8, path->nonce);
}

void sctp_take_heartbeat_ack(struct sctp_visit *visit, const uint8_t *chunk)
{
    struct sctp_association *association = visit->outcome.association;
    int64_t now_ns = visit->incoming->now_ns;

    if (sctp_length(chunk) != CHUNK_BYTES || !sctp_sends_data(association))
        return;
    for (unsigned int i = 0; i < association->path_count; i++) {
        struct sctp_path *path = &association->paths[i];
        uint16_t errors = association->errors;

        if (path->nonce == 0 || path->nonce != load_raw64(chunk + CHUNK_BYTES - 8))
            continue;
        path->nonce = 0;
        sctp_path_measure(association, path, now_ns - path->heartbeat_sent_ns);
        sctp_path_answered(visit->host, association, i, now_ns);
        sctp_plan_heartbeat(visit->host, association, path, now_ns);
        /* 8.1: a path may pass heartbeats and still lose all DATA, for its size. */
        if (association->out.count != 0)
            association->errors = errors;
        else
            sctp_data_got_through(association, i, now_ns);
    }
}

void sctp_expire_heartbeat(struct sctp_host *host, struct sctp_association *association,
                           unsigned int index, int64_t now_ns)
{
    struct sctp_path *path = &association->paths[index];

    if (index == association->data_path && !sctp_count_error(host, association))
        return;
    sctp_path_back_off(association, path);
    sctp_path_failed(association, index, path->heartbeat_sent_ns, now_ns);
    sctp_plan_heartbeat(host, association, path, now_ns);
}
