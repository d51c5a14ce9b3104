/* Takes control's commands, obeys them and answers. */
#include "dataplane/lcore/check.h"
#include "dataplane/lcore/state.h"

#define COMMANDS_A_TURN 16

static void direct_source(struct lcore *lcore, const struct dp_command *command, int64_t now_ns)
{
    const struct dp_source_spec *spec = &command->source;
    uint16_t port = lcore->common->setup->interfaces[spec->interface].port;

    neighbors_release(&lcore->neighbors, command->instance);
    scheduler_direct(&lcore->scheduler, command->instance, spec,
                     dp_document(lcore->common->channel, spec->document),
                     &lcore->served_by_port[port]->queue, now_ns);
    source_ports_open(&lcore->common->source_ports, command->instance, lcore->index, spec);
    lcore_find_next_hop(lcore, command->instance, spec, port, now_ns);
}

static void leave_destination(struct lcore *lcore, uint16_t instance)
{
    neighbors_release(&lcore->neighbors, instance);
    source_ports_close(&lcore->common->source_ports, instance, lcore->index);
}

static void command_source(struct lcore *lcore, const struct dp_command *command, int64_t now_ns)
{
    uint16_t instance = command->instance;

    if (command->operation == DP_SOURCE_START) {
        scheduler_start(&lcore->scheduler, instance, command->run_id, &command->source);
        direct_source(lcore, command, now_ns);
    } else if (lcore->scheduler.sources[instance].source.state == DP_SOURCE_STOPPED) {
        return;
    } else if (command->operation == DP_SOURCE_REDIRECT) {
        direct_source(lcore, command, now_ns);
    } else if (command->operation == DP_SOURCE_HOLD) {
        scheduler_hold(&lcore->scheduler, instance, now_ns);
        leave_destination(lcore, instance);
    } else if (command->operation == DP_SOURCE_STOP) {
        scheduler_stop(&lcore->scheduler, instance, now_ns);
        leave_destination(lcore, instance);
    } else {
        scheduler_enable(&lcore->scheduler, instance, command->operation == DP_SOURCE_RESUME,
                         now_ns);
    }
    publisher_show_source(&lcore->publisher, instance, now_ns);
}

static void start_sink(struct lcore *lcore, const struct dp_command *command)
{
    uint16_t instance = command->instance;

    sink_table_add(&lcore->sink_table, instance, command->run_id, &command->sink);
    if (command->sink.owner == lcore->index) {
        sink_set_start(&lcore->sinks, instance, command->run_id, &command->sink);
        publisher_show_new_sink(&lcore->publisher, instance);
    } else {
        sink_set_disown(&lcore->sinks, instance);
        publisher_forget_sink(&lcore->publisher, instance);
    }
}

static void stop_sink(struct lcore *lcore, uint16_t instance)
{
    sink_table_remove(&lcore->sink_table, instance);
    sink_set_finish(&lcore->sinks, instance);
}

static enum dp_verdict obey(struct lcore *lcore, const struct dp_command *command, int64_t now_ns)
{
    const struct link *links[DP_MAX_PORTS] = {0};

    for (uint16_t i = 0; i < lcore->served_count; i++)
        links[lcore->served[i].queue.link->port] = lcore->served[i].queue.link;

    enum dp_verdict verdict = command_check(command, lcore->common->setup, links);
    if (verdict != DP_ACCEPTED || command->phase != DP_PHASE_APPLY)
        return verdict;
    if (command->operation == DP_SINK_START)
        start_sink(lcore, command);
    else if (command->operation == DP_SINK_STOP)
        stop_sink(lcore, command->instance);
    else
        command_source(lcore, command, now_ns);
    return DP_ACCEPTED;
}

bool lcore_obey(struct lcore *lcore, int64_t now_ns)
{
    struct dp_channel *channel = lcore->common->channel;
    struct dp_command command;
    unsigned int count = 0;

    for (; count < COMMANDS_A_TURN && dp_take_command(channel, lcore->index, &command); count++) {
        if (command.generation != lcore->common->generation)
            continue;
        dp_publish_event(
            channel, lcore->index,
            &(struct dp_event){command.generation, command.ticket, obey(lcore, &command, now_ns)});
    }
    if (count != 0)
        dp_wake_control(channel);
    return count != 0;
}
