#include "dataplane/probe/sink_table.h"

static uint16_t *chain_of(struct sink_table *table, const struct sink_rule *rule)
{
    const struct ip_address *address = &rule->source.address;

    if (rule->zone != 0 || rule->source.length_bits < 8 * ip_size_bytes(address->version))
        return &table->by_ssid[rule->ssid];
    return &table->by_address[sink_table_bucket(address->version, address->bytes, rule->ssid)];
}

void sink_table_add(struct sink_table *table, uint16_t instance, uint32_t run_id,
                    const struct dp_sink_spec *spec)
{
    struct sink_rule *rule = &table->rules[instance];

    sink_table_remove(table, instance);
    *rule = (struct sink_rule){
        .source = spec->source,
        .ssid = spec->ssid,
        .port = spec->port,
        .owner = spec->owner,
        .zone = spec->zone,
        .run_id = run_id,
    };

    uint16_t *link = chain_of(table, rule);
    while (*link != 0 && table->rules[*link].source.length_bits > rule->source.length_bits)
        link = &table->rules[*link].next;
    rule->next = *link;
    *link = instance;
    table->count++;
}

void sink_table_remove(struct sink_table *table, uint16_t instance)
{
    struct sink_rule *rule = &table->rules[instance];

    if (rule->run_id == 0)
        return;

    uint16_t *link = chain_of(table, rule);
    while (*link != instance)
        link = &table->rules[*link].next;
    *link = rule->next;
    rule->run_id = 0;
    table->count--;
}

uint16_t sink_table_find_prefix(const struct sink_table *table, enum ip_version version,
                                const uint8_t *source, uint16_t ssid, uint16_t port, uint16_t zone)
{
    const struct ip_address address = ip_from_bytes(version, source);
    uint16_t instance = table->by_ssid[ssid];

    for (; instance != 0; instance = table->rules[instance].next) {
        const struct sink_rule *rule = &table->rules[instance];

        if (rule->port == port && (rule->zone == 0 || rule->zone == zone) &&
            ip_prefix_contains(&rule->source, &address))
            break;
    }
    return instance;
}
