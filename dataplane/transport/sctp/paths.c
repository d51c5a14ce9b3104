/* Each path's round-trip time (6.3.1) and failures (8.2), and which carries the messages (6.4). */
#include <stdlib.h>

#include "dataplane/transport/sctp/parts.h"

#define GRANULARITY_NS NS_PER_US

void sctp_path_init(struct sctp_path *path, const struct ip_address *address, uint16_t mtu_bytes,
                    const struct dp_sctp_timers *timers)
{
    *path = (struct sctp_path){
        .address = *address,
        .active = true,
        .mtu_bytes = mtu_bytes,
        .ssthresh_bytes = UINT32_MAX,
        .t3_ns = SCTP_NEVER,
        .heartbeat_ns = SCTP_NEVER,
        .heartbeat_limit_ns = SCTP_NEVER,
        .rto_ns = sctp_ns(timers->rto_initial_ms),
    };

    uint32_t room_bytes = sctp_chunk_room(path);
    uint32_t usual_bytes = address->version == IP_V4 ? 4404 : 4344; /* 7.2.1 */
    path->cwnd_bytes = MIN_OF(4 * room_bytes, MAX_OF(2 * room_bytes, usual_bytes));
}

int sctp_path_of(const struct sctp_association *association, const struct ip_address *address)
{
    for (int i = 0; i < association->path_count; i++) {
        if (ip_equal(&association->paths[i].address, address))
            return i;
    }
    return -1;
}

void sctp_path_measure(const struct sctp_association *association, struct sctp_path *path,
                       int64_t rtt_ns)
{
    const struct dp_sctp_timers *timers = &association->terms.timers;

    rtt_ns = MAX_OF(rtt_ns, 0);
    if (path->rtt_samples++ == 0) {
        path->srtt_ns = path->rtt_min_ns = path->rtt_max_ns = rtt_ns;
        path->rttvar_ns = rtt_ns / 2;
    } else {
        path->rttvar_ns += (llabs(path->srtt_ns - rtt_ns) - path->rttvar_ns) / 4;
        path->srtt_ns += (rtt_ns - path->srtt_ns) / 8;
        path->rtt_min_ns = MIN_OF(path->rtt_min_ns, rtt_ns);
        path->rtt_max_ns = MAX_OF(path->rtt_max_ns, rtt_ns);
    }
    if (path->rttvar_ns == 0)
        path->rttvar_ns = GRANULARITY_NS;

    int64_t rto_ns = MAX_OF(path->srtt_ns + 4 * path->rttvar_ns, sctp_ns(timers->rto_min_ms));
    path->rto_ns = MIN_OF(rto_ns, sctp_ns(timers->rto_max_ms));
}

void sctp_path_back_off(const struct sctp_association *association, struct sctp_path *path)
{
    path->rto_ns = MIN_OF(2 * path->rto_ns, sctp_ns(association->terms.timers.rto_max_ms));
}

/* Lower is better. 0 is a path that nothing speaks against. */
static uint32_t doubt(const struct sctp_association *association, unsigned int index)
{
    const struct sctp_path *path = &association->paths[index];
    uint8_t switch_after = association->terms.timers.switch_after;

    if (!path->confirmed)
        return UINT32_MAX;
    return path->active && (switch_after == 0 || path->errors < switch_after) ? 0 : path->errors;
}

/* For what has timed out on a path: the best of the others, unless that is worse than inactive. */
uint8_t sctp_other_path(const struct sctp_association *association, unsigned int index)
{
    unsigned int best = index;

    if (association->data_path != index && sctp_is_open(association))
        return association->data_path;
    for (unsigned int step = 1; step < association->path_count; step++) {
        unsigned int other = (index + step) % association->path_count;
        const struct sctp_path *path = &association->paths[other];

        if (path->confirmed && (path->active || !association->paths[index].active) &&
            (best == index || path->errors < association->paths[best].errors))
            best = other;
    }
    return (uint8_t)best;
}

static void end_failover(struct sctp_association *association, int64_t now_ns)
{
    struct dp_sctp_result *result = association->terms.result;
    int64_t took_ns = now_ns - association->failing_since_ns;

    association->failing_over = false;
    association->failed_over = association->data_path != 0;
    result->latest[result->failovers++ % DP_SCTP_FAILOVERS_KEPT] = (struct dp_sctp_failover){
        .from = association->paths[association->failed_path].address,
        .to = association->paths[association->data_path].address,
        .began_ns = association->failing_since_ns,
        .took_ns = took_ns,
    };
    result->failover_max_ns = MAX_OF(result->failover_max_ns, took_ns);
}

/* For a path with errors that carries no messages, which would tell when it is well again. */
static void watch(struct sctp_path *path, int64_t now_ns)
{
    if (path->errors != 0 && path->heartbeat_limit_ns == SCTP_NEVER)
        path->heartbeat_ns = now_ns;
}

/* The primary if it has no errors, else the present one, else the least doubtful. */
static void choose_data_path(struct sctp_association *association, int64_t now_ns)
{
    uint8_t before = association->data_path;
    uint8_t best =
        association->paths[0].confirmed && association->paths[0].errors == 0 ? 0 : before;

    for (uint8_t i = 0; i < association->path_count; i++) {
        if (doubt(association, i) < doubt(association, best))
            best = i;
    }
    association->data_path = best;
    if (best == before)
        return;
    watch(&association->paths[before], now_ns);
    association->news |= SCTP_NEWS_STATE;
    if (doubt(association, before) == 0 && !association->failing_over) {
        association->terms.result->returns += association->failed_over;
        association->failed_over = false;
        return;
    }
    if (!association->failing_over) {
        association->failing_over = true;
        association->failed_path = before;
        association->failing_since_ns = association->paths[before].unanswered_ns;
    }
    /* With no message out, there is none whose acknowledgement could be waited for. */
    if (association->out.count == 0 && doubt(association, best) == 0)
        sctp_data_got_through(association, best, now_ns);
}

void sctp_data_got_through(struct sctp_association *association, unsigned int index, int64_t now_ns)
{
    if (!association->failing_over || index != association->data_path)
        return;
    if (index == association->failed_path)
        association->failing_over = false; /* it healed first */
    else
        end_failover(association, now_ns);
}

void sctp_path_failed(struct sctp_association *association, unsigned int index,
                      int64_t unanswered_ns, int64_t now_ns)
{
    struct sctp_path *path = &association->paths[index];

    if (path->errors == 0)
        path->unanswered_ns = unanswered_ns;
    if (path->active && ++path->errors > association->terms.timers.path_max_retransmits) {
        path->active = false; /* and 8.3: its counter rises no further */
        association->news |= SCTP_NEWS_STATE;
    }
    choose_data_path(association, now_ns);
    if (index != association->data_path)
        watch(path, now_ns);
}

void sctp_path_answered(struct sctp_host *host, struct sctp_association *association,
                        unsigned int index, int64_t now_ns)
{
    struct sctp_path *path = &association->paths[index];

    association->errors = 0;
    if (LIKELY(path->errors == 0 && path->confirmed))
        return;
    path->errors = 0;
    path->active = path->confirmed = true;
    association->news |= SCTP_NEWS_STATE;
    sctp_plan_heartbeat(host, association, path, now_ns);
    choose_data_path(association, now_ns);
}

bool sctp_count_error(struct sctp_host *host, struct sctp_association *association)
{
    if (++association->errors <= association->terms.timers.association_max_retransmits)
        return true;
    association->abort_due = true; /* in case it is only the way back that has failed */
    sctp_close(host, association, DP_SCTP_UNREACHABLE, SCTP_NO_CAUSE);
    return false;
}

void sctp_report_path(const struct sctp_association *association, unsigned int path,
                      struct dp_sctp_path *report)
{
    const struct sctp_path *own = &association->paths[path];

    *report = (struct dp_sctp_path){
        .remote = own->address,
        .active = own->active,
        .confirmed = own->confirmed,
        .carries = path == association->data_path,
        .errors = (uint8_t)MIN_OF(own->errors, UINT8_MAX),
        .mtu_bytes = own->mtu_bytes,
        .cwnd_bytes = own->cwnd_bytes,
        .retransmitted = own->retransmitted,
        .rtt_samples = own->rtt_samples,
        .rtt_ns = own->srtt_ns,
        .rtt_min_ns = own->rtt_min_ns,
        .rtt_max_ns = own->rtt_max_ns,
        .rto_ns = own->rto_ns,
    };
}
