#include "control/runs.h"

#include <sys/random.h>

#include "common/system_clock.h"
#include "control/fields.h"

bool run_plan(const struct control *control, const struct lcore_loads *loads, const struct row *row,
              const struct row *profile, struct plan *plan, struct refusal *refusal)
{
    if (row->kind == ROW_PROFILE)
        return plan_profile(&control->network, (const struct profile *)row, refusal);
    if (row->kind == ROW_SOURCE)
        return plan_source(&control->network, loads, (const struct source *)row,
                           (const struct profile *)profile, plan, refusal);
    if (!plan_sink(&control->network, loads, (const struct sink *)row, plan, refusal))
        return false;

    const struct sink *twin = rows_find_twin(control->rows, &plan->key);
    return twin == NULL ||
           refuse(refusal, SET_INCONSISTENT_VALUE, FIELD_STATUS,
                  "sink %u already takes SSID %u from %s on port %u", twin->row.instance,
                  plan->key.ssid, ip_prefix_format(&plan->key.source).text, plan->key.port);
}

uint64_t run_missed(const struct control *control)
{
    uint64_t missed = 0;

    for (uint16_t port = 0; port < control->network.config->dataplane.port_count; port++) {
        struct dp_port_status status;

        dp_channel_read_port(control->channel, port, &status);
        missed += status.rx_missed;
    }
    return missed;
}

static bool add_order(const struct control *control, const struct row *row,
                      const struct dp_command *command, uint32_t origin, struct orders *orders)
{
    uint16_t lcore_count = control->network.config->dataplane.lcore_count;
    struct order order = {
        .command = *command,
        .lcore_mask = row->kind == ROW_SINK ? (uint32_t)((UINT64_C(1) << lcore_count) - 1)
                                            : UINT32_C(1) << row->run.lcore,
        .origin = origin,
    };

    return row->run.disabled || orders_add(orders, &order);
}

/* Two runs must not share their Poisson gaps; the seed need be no secret. */
static uint64_t new_seed(void)
{
    uint64_t seed;

    if (getrandom(&seed, sizeof(seed), GRND_NONBLOCK) != sizeof(seed))
        seed = (uint64_t)monotonic_ns();
    return seed;
}

bool run_start(struct control *control, struct row *row, const struct plan *plan, uint32_t origin,
               struct orders *orders)
{
    struct dp_command command = plan->command;

    if (++control->last_run_id == 0)
        control->last_run_id = 1;
    row->run = plan->run;
    row->run.id = command.run_id = control->last_run_id;
    if (row->kind == ROW_SINK) {
        ((struct sink *)row)->key = plan->key;
        row->run.missed_at_start = run_missed(control);
    } else {
        command.source.seed = new_seed();
    }
    return add_order(control, row, &command, origin, orders);
}

void run_close(const struct control *control, struct row *row)
{
    if (row->kind != ROW_SINK)
        return;
    row->run.missed_at_stop = run_missed(control);
    row->run.heard_at_stop_ns = dp_channel_heard_until_ns(control->channel, row->run.lcore);
}

bool run_stop(const struct control *control, struct row *row, uint32_t origin,
              struct orders *orders)
{
    struct dp_command command = {
        .operation = row->kind == ROW_SINK ? DP_SINK_STOP : DP_SOURCE_STOP,
        .instance = row->instance,
    };

    run_close(control, row);
    return add_order(control, row, &command, origin, orders);
}

bool run_enable(const struct control *control, const struct source *source, uint32_t origin,
                struct orders *orders)
{
    struct dp_command command = {
        .operation = source->enabled == TRUTH_TRUE ? DP_SOURCE_RESUME : DP_SOURCE_PAUSE,
        .instance = source->row.instance,
    };

    return add_order(control, &source->row, &command, origin, orders);
}
