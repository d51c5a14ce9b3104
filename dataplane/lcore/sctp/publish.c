/* Snapshots of associations: at once when one changes its state, and else a few times a second. */
#include "dataplane/lcore/sctp/parts.h"

#define SHORTEST_PERIOD_NS (50 * NS_PER_MS)
#define PERIOD_PER_ASSOCIATION_NS (10 * NS_PER_US)
#define PUBLISHED_A_STEP 16U

void publish_result(struct lcore *lcore, bool of_sink, uint16_t instance)
{
    dp_publish_sctp(lcore->common->channel, of_sink, instance,
                    of_sink ? &lcore->sctp.sinks[instance].result
                            : &lcore->sctp.sources[instance].result);
}

static struct dp_association row_of(struct lcore *lcore, const struct sctp_association *association)
{
    const struct sctp_binding *binding = binding_of(lcore, association);
    struct dp_association row = {
        .id = association->state != DP_SCTP_CLOSED ? binding->id : 0,
        .instance = association->terms.instance,
        .accepted = association->accepted,
        .state = association->state,
        .local_port = association->local_port,
        .remote_port = association->remote_port,
        .in_streams = association->in.streams,
        .out_streams = association->out.streams,
        .timers = association->terms.timers,
        .t1_expiries = association->t1_expiries,
        .t2_expiries = association->t2_expiries,
        .timed_out_chunks = association->timed_out_chunks,
        .created_ns = association->created_ns,
        .established_ns = association->established_ns,
        .locals = association->terms.locals,
        .path_count = association->path_count,
    };

    for (unsigned int i = 0; i < row.path_count; i++) {
        sctp_report_path(association, i, &row.paths[i]);
        row.paths[i].local = binding->ways[i].local;
        row.paths[i].interface = binding->ways[i].interface;
    }
    /* The first may be a link-local address, which several interfaces have. */
    for (unsigned int i = 0; i < row.locals.count; i++)
        row.local_interfaces[i] = ip_equal(&row.locals.list[i], &row.paths[0].local)
                                      ? row.paths[0].interface
                                      : (uint16_t)way_interface_of(lcore, &row.locals.list[i]);
    return row;
}

static bool is_latest(const struct lcore *lcore, const struct sctp_association *association)
{
    return !association->accepted ||
           lcore->sctp.sinks[association->terms.instance].latest_slot == association->slot;
}

void publish_association(struct lcore *lcore, const struct sctp_association *association)
{
    struct sctp_engine *engine = &lcore->sctp;
    struct dp_sctp_result *result = association->terms.result;
    const struct dp_association row = row_of(lcore, association);

    dp_publish_association(lcore->common->channel, lcore->index, association->slot, &row);
    if (is_latest(lcore, association)) {
        result->association_id = row.id;
        result->state = row.state;
        result->path_count = row.path_count;
        memcpy(result->paths, row.paths, sizeof(row.paths));
        if (row.established_ns != 0)
            result->streams = row.accepted ? row.in_streams : row.out_streams;
    }
    publish_result(lcore, association->accepted, row.instance);
    if (association->news == 0)
        return;
    engine->census.established = engine->host.established;
    engine->census.slots = engine->host.ever_used;
    engine->census.changes += association->news & SCTP_NEWS_PATHS || row.id == 0;
    dp_publish_census(lcore->common->channel, lcore->index, &engine->census);
}

bool lcore_sctp_publish(struct lcore *lcore, int64_t now_ns)
{
    struct sctp_engine *engine = &lcore->sctp;

    if (engine->to_publish == 0 && now_ns >= engine->next_publishing_ns) {
        engine->to_publish = id_queue_size(&engine->changed);
        engine->next_publishing_ns =
            now_ns + RTE_MAX(SHORTEST_PERIOD_NS, engine->to_publish * PERIOD_PER_ASSOCIATION_NS);
    }
    for (unsigned int i = 0; i < PUBLISHED_A_STEP && engine->to_publish != 0; i++) {
        uint16_t slot = id_queue_pop(&engine->changed);

        engine->to_publish--;
        if (engine->bindings[slot].id != 0)
            publish_association(lcore, association_at(lcore, slot));
    }
    return engine->to_publish != 0;
}
