/* Which sink takes a packet. Each lcore has a table of its own, with every sink in it. */
#pragma once

#include "dataplane/api/command.h"
#include "dataplane/base/id_queue.h"
#include "dataplane/base/mix.h"
#include "dataplane/net/link.h"

struct sink_rule {
    struct ip_prefix source;
    uint16_t ssid;
    uint16_t port;
    uint16_t owner;
    uint16_t zone;
    uint16_t next;   /* in its chain */
    uint32_t run_id; /* 0 while there is no such sink */
};

struct sink_table {
    uint32_t count;
    uint16_t by_address[ID_COUNT]; /* chains of the sinks for one address, by a hash */
    uint16_t by_ssid[ID_COUNT];    /* chains of those for a prefix or a zone, the longest first */
    struct sink_rule rules[ID_COUNT];
};

/* `table` starts as all zeros. Adding replaces; removing one that is not there does nothing. */
void sink_table_add(struct sink_table *table, uint16_t instance, uint32_t run_id,
                    const struct dp_sink_spec *spec);
void sink_table_remove(struct sink_table *table, uint16_t instance);

/* The rare part of sink_table_find(). */
uint16_t sink_table_find_prefix(const struct sink_table *table, enum ip_version version,
                                const uint8_t *source, uint16_t ssid, uint16_t port, uint16_t zone);

/* The tests from one address never share a bucket. */
static ALWAYS_INLINE uint16_t sink_table_bucket(enum ip_version version, const uint8_t *source,
                                                uint16_t ssid)
{
    uint64_t key =
        version == IP_V4 ? load_raw32(source) : load_raw64(source) * 3 + load_raw64(source + 8);

    return (uint16_t)(mix64(key) + ssid);
}

/* Returns the sink's instance, or 0. `zone` is the packet's, counted as in dp_sink_spec. */
static ALWAYS_INLINE uint16_t sink_table_find(const struct sink_table *table,
                                              enum ip_version version, const uint8_t *source,
                                              uint16_t ssid, uint16_t port, uint16_t zone)
{
    uint16_t instance = table->by_address[sink_table_bucket(version, source, ssid)];

    for (; instance != 0; instance = table->rules[instance].next) {
        const struct sink_rule *rule = &table->rules[instance];

        if (rule->ssid == ssid && rule->port == port && rule->source.address.version == version &&
            memcmp(rule->source.address.bytes, source, ip_size_bytes(version)) == 0)
            return instance;
    }
    return sink_table_find_prefix(table, version, source, ssid, port, zone);
}
