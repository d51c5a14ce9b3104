#include "dataplane/probe/source_ports.h"

#include "dataplane/base/mix.h"
#include "dataplane/transport/udp.h"

#define LCORE_BITS UINT64_C(0xff)

static uint64_t connection_hash(uint8_t protocol, enum ip_version version, const uint8_t *local,
                                const uint8_t *remote, uint16_t remote_port)
{
    uint64_t hash = (uint64_t)protocol << 16 | remote_port;

    for (size_t at = 0; at < ip_size_bytes(version); at += 4)
        hash = mix64(mix64(hash + 1) ^
                     ((uint64_t)load_raw32(local + at) << 32 | load_raw32(remote + at)));
    return (hash & ~LCORE_BITS) | (LCORE_BITS + 1); /* never 0 */
}

void source_ports_open(struct source_ports *ports, uint16_t instance, uint16_t lcore,
                       const struct dp_source_spec *spec)
{
    uint64_t hash =
        connection_hash(protocol_of_type(spec->type), spec->source.version, spec->source.bytes,
                        spec->destination.bytes, spec->destination_port);

    atomic_store(&ports->entries[instance], hash | lcore);
}

void source_ports_close(struct source_ports *ports, uint16_t instance, uint16_t lcore)
{
    uint64_t own = (atomic_load(&ports->entries[instance]) & ~LCORE_BITS) | lcore;

    atomic_compare_exchange_strong(&ports->entries[instance], &own, 0);
}

bool source_ports_take(const struct source_ports *ports, const struct packet *datagram)
{
    uint16_t port = load_be16(datagram->data + UDP_DESTINATION_OFFSET);

    if (port < dp_source_port(0))
        return false;

    uint64_t hash = connection_hash(datagram->protocol, datagram->version, datagram->destination,
                                    datagram->source, load_be16(datagram->data));
    for (uint32_t instance = port % DP_SOURCE_PORTS; instance <= DP_MAX_INSTANCE;
         instance += DP_SOURCE_PORTS) {
        if ((atomic_load(&ports->entries[instance]) & ~LCORE_BITS) == hash)
            return true;
    }
    return false;
}
