#include "control/plan.h"

#include <ctype.h>
#include <inttypes.h>
#include <sys/param.h>

#include "common/test_type.h"
#include "control/fields.h"

/* A test of unknown rate weighs as one that fills its lcore. */
#define FULL_LOAD_PPS UINT64_C(20000000)

#define MIN_SILENCE_NS ((uint64_t)(20 * NS_PER_MS))

#define INCONSISTENT(field, ...) refuse(refusal, SET_INCONSISTENT_VALUE, field, __VA_ARGS__)

static struct ip_address address_of(const struct octets *address)
{
    return ip_from_bytes(address->size == IPV4_BYTES ? IP_V4 : IP_V6, address->bytes);
}

/* RFC 4001: an InetAddress always agrees with its InetAddressType. */
static bool check_address(const struct row *row, uint64_t set, unsigned int type_field,
                          unsigned int address_field, struct refusal *refusal)
{
    unsigned int blamed = set & FIELD_BIT(address_field) ? address_field : type_field;
    struct value address;
    struct value type;

    if (!field_read(row, address_field, &address))
        return true;
    if (!field_read(row, type_field, &type))
        return address.size == IPV4_BYTES || address.size == IPV6_BYTES ||
               INCONSISTENT(blamed, "an address has 4 or 16 octets, not %zu", address.size);

    enum ip_version version = type.number == ADDRESS_IPV4 ? IP_V4 : IP_V6;
    return address.size == ip_size_bytes(version) ||
           INCONSISTENT(blamed, "an IPv%d address has %zu octets, not %zu", version,
                        ip_size_bytes(version), address.size);
}

static bool check_sink_address(const struct network *network, const struct sink *sink,
                               struct refusal *refusal)
{
    if (sink->address == NULL)
        return true;

    struct ip_address address = address_of(sink->address);
    return routing_permits(network, &address) ||
           INCONSISTENT(FIELD_SINK_ADDRESS, "%s is neither this probe's nor within its peers",
                        ip_format(&address).text);
}

bool plan_check_row(const struct network *network, const struct row *row, uint64_t set,
                    struct refusal *refusal)
{
    if (row->kind == ROW_SOURCE)
        return check_address(row, set, FIELD_SOURCE_ADDRESS_TYPE, FIELD_SOURCE_ADDRESS, refusal);
    if (row->kind != ROW_SINK)
        return true;
    return check_address(row, set, FIELD_SINK_ADDRESS_TYPE, FIELD_SINK_ADDRESS, refusal) &&
           (!(set & FIELD_BIT(FIELD_SINK_ADDRESS)) ||
            check_sink_address(network, (const struct sink *)row, refusal));
}

/* 0 where the Parameter is not a port. */
static uint16_t destination_port(const struct profile *profile)
{
    uint32_t port = 0;

    if (profile->parameter == NULL)
        return test_type_by_index(profile->type)->default_port;
    for (uint32_t i = 0; i < profile->parameter->size; i++) {
        uint8_t digit = profile->parameter->bytes[i];

        port = port * 10 + digit - '0';
        if (!isdigit(digit) || port > UINT16_MAX)
            return 0;
    }
    return (uint16_t)port;
}

bool plan_profile(const struct profile *profile, struct refusal *refusal)
{
    const struct test_type *type = test_type_by_index(profile->type);

    if (profile->size_bytes < type->min_size_bytes)
        return INCONSISTENT(FIELD_PROFILE_SIZE, "the least packet size for %s is %u", type->name,
                            type->min_size_bytes);
    if (profile->username != NULL || profile->password != NULL)
        return INCONSISTENT(profile->username != NULL ? FIELD_PROFILE_USERNAME
                                                      : FIELD_PROFILE_PASSWORD,
                            "%s takes no Username or Password", type->name);
    return destination_port(profile) != 0 ||
           INCONSISTENT(FIELD_PROFILE_PARAMETER,
                        "the Parameter for %s is a destination port from 1 to 65535, in digits",
                        type->name);
}

/* On the least loaded of the lcores that serve these ports. */
static bool place(const struct network *network, const struct lcore_loads *loads, uint32_t ports,
                  struct run *run, struct refusal *refusal)
{
    uint32_t lcores = 0;

    for (; ports != 0; ports &= ports - 1)
        lcores |= network->ports[__builtin_ctz(ports)].lcore_mask;
    if (lcores == 0)
        return INCONSISTENT(FIELD_STATUS, "no lcore serves the port");
    run->lcore = (uint16_t)__builtin_ctz(lcores);
    for (uint16_t i = run->lcore; i < DP_MAX_LCORES; i++) {
        if (((lcores >> i) & 1) && loads->pps[i] < loads->pps[run->lcore])
            run->lcore = i;
    }
    return true;
}

static uint32_t load_of(uint64_t packets, uint64_t period_ns)
{
    if (packets == 0 || period_ns == 0)
        return FULL_LOAD_PPS;
    return (uint32_t)MIN(FULL_LOAD_PPS, packets * NS_PER_S / period_ns + 1);
}

/* The time in which `Rate` packets are sent: so no rate is rounded. */
static uint64_t period_of(enum pace pace, uint64_t frame_bits)
{
    switch (pace) {
    case PACE_PACKETS_PER_KILOSECOND:
        return 1000 * NS_PER_S;
    case PACE_BITS_PER_SECOND:
        return frame_bits * NS_PER_S;
    case PACE_KILOBITS_PER_SECOND:
        return frame_bits * NS_PER_MS;
    default:
        return NS_PER_S;
    }
}

static bool plan_rate(const struct source *source, struct dp_source_spec *spec,
                      struct refusal *refusal)
{
    spec->period_ns = period_of(source->pace, dp_frame_bytes(spec) * UINT64_C(8));
    if (source->pace == PACE_MAX)
        return !spec->poisson ||
               INCONSISTENT(FIELD_SOURCE_SAMPLING, "Poisson gaps need a rate, and max is none");
    if (source->pace == PACE_FREQUENCY) {
        spec->packets = 1;
        spec->period_ns = (uint64_t)source->interval_us * NS_PER_US;
        return source->rate == 0 ||
               INCONSISTENT(
                   FIELD_SOURCE_RATE,
                   "Rate is set, but RateUnit is frequency: choose a unit, or a Rate of 0");
    }
    spec->packets = source->rate;
    if (spec->packets == 0)
        return INCONSISTENT(FIELD_SOURCE_RATE, "this RateUnit needs a Rate above 0");
    return spec->packets * NS_PER_S / spec->period_ns <= DP_MAX_RATE_PPS ||
           INCONSISTENT(FIELD_SOURCE_RATE, "the rate is above %" PRIu64 " packets a second",
                        DP_MAX_RATE_PPS);
}

static void describe_source(const struct source *source, const struct profile *profile,
                            const struct route *route, struct dp_source_spec *spec)
{
    *spec = (struct dp_source_spec){
        .count = ((uint64_t)source->count_high << 32) | source->count_low,
        .duration_ns = (uint64_t)source->duration_ms * NS_PER_MS,
        .first_sequence = source->first_sequence,
        .flow_label = source->address_type == ADDRESS_IPV6 ? profile->flow_label : 0,
        .tag = route->tag,
        .outer_tag = DP_UNTAGGED,
        .interface = route->interface,
        .size_bytes = (uint16_t)profile->size_bytes,
        .destination_port = destination_port(profile),
        .source = route->source,
        .destination = address_of(source->address),
        .next_hop = route->next_hop,
        .next_hop_mac = route->next_hop_mac,
        .type = (uint8_t)profile->type,
        .enabled = source->enabled == TRUTH_TRUE,
        .poisson = source->sampling == SAMPLING_POISSON,
        .tos = (uint8_t)profile->tos,
        .ttl = (uint8_t)profile->ttl,
        .dont_fragment = profile->no_frag == TRUTH_TRUE,
        .fill = profile->fill_type == FILL_RANDOM ? DP_FILL_RANDOM : DP_FILL_PATTERN,
    };
    if (profile->fill_type == FILL_PATTERN && profile->fill_value != NULL) {
        spec->pattern_bytes = (uint8_t)profile->fill_value->size;
        memcpy(spec->pattern, profile->fill_value->bytes, spec->pattern_bytes);
    }
}

static bool check_mtu(const struct network *network, uint16_t port,
                      const struct dp_source_spec *spec, struct refusal *refusal)
{
    uint32_t mtu_bytes = network->ports[port].mtu_bytes;
    uint32_t header_bytes = ip_header_bytes(spec->destination.version);

    return spec->size_bytes + header_bytes <= mtu_bytes ||
           INCONSISTENT(FIELD_SOURCE_PROFILE,
                        "packet size %u is too large for IPv%u on %s: its MTU of %u holds %u",
                        spec->size_bytes, spec->destination.version,
                        network->config->interfaces[port].name, mtu_bytes,
                        mtu_bytes - header_bytes);
}

bool plan_source(const struct network *network, const struct lcore_loads *loads,
                 const struct source *source, const struct profile *profile, struct plan *plan,
                 struct refusal *refusal)
{
    struct dp_source_spec *spec = &plan->command.source;
    struct route route;

    if (profile == NULL || !row_is_active(&profile->row))
        return INCONSISTENT(FIELD_SOURCE_PROFILE, "profile %u %s", source->profile,
                            profile == NULL ? "does not exist" : "is not active");

    struct route_request request = {address_of(source->address), source->if_index, profile->tag};
    if (!routing_find(network, &request, &route, refusal))
        return false;
    *plan = (struct plan){
        .command = {.operation = DP_SOURCE_START, .instance = source->row.instance},
        .run = {.interface = route.interface,
                .type = (uint8_t)profile->type,
                .address = route.source,
                .next_hop = route.next_hop},
    };
    describe_source(source, profile, &route, spec);
    spec->mtu_bytes = network->ports[route.port].mtu_bytes;
    if (!check_mtu(network, route.port, spec, refusal) || !plan_rate(source, spec, refusal))
        return false;
    plan->run.load_pps = load_of(spec->packets, spec->period_ns);
    return place(network, loads, UINT32_C(1) << route.port, &plan->run, refusal);
}

static struct sink_key key_of(const struct sink *sink)
{
    struct sink_key key = {
        .ssid = (uint16_t)field_number(&sink->row, FIELD_SINK_SSID),
        .port = (uint16_t)field_number(&sink->row, FIELD_SINK_PORT),
        .type = (uint16_t)sink->type,
        .source = {address_of(sink->address),
                   (uint8_t)field_number(&sink->row, FIELD_SINK_PREFIX_LENGTH)},
    };

    for (unsigned int bit = key.source.length_bits; bit < IPV6_BYTES * 8; bit++)
        key.source.address.bytes[bit / 8] &= (uint8_t) ~(0x80U >> (bit % 8));
    return key;
}

/* Three packets missing in a row, with half an interval's grace. */
static uint64_t silence_of(uint64_t interval_ns)
{
    return interval_ns == 0 ? 0 : MAX(MIN_SILENCE_NS, interval_ns * 7 / 2);
}

bool plan_sink(const struct network *network, const struct lcore_loads *loads,
               const struct sink *sink, struct plan *plan, struct refusal *refusal)
{
    struct ip_address address = address_of(sink->address);
    struct sink_key key = key_of(sink);
    uint32_t address_bits = sink->address->size * 8;
    uint64_t interval_ns = (uint64_t)sink->interval_us * NS_PER_US;
    bool one_address = key.source.length_bits == address_bits;
    bool disabled = sink->enabled == TRUTH_FALSE;

    if (key.source.length_bits > address_bits)
        return INCONSISTENT(FIELD_SINK_PREFIX_LENGTH, "an IPv%u prefix has %u bits at most",
                            address.version, address_bits);
    if (one_address && !ip_is_unicast(&address))
        return INCONSISTENT(FIELD_SINK_ADDRESS, "%s is not a unicast address",
                            ip_format(&address).text);
    *plan = (struct plan){
        .command = {.operation = DP_SINK_START, .instance = sink->row.instance},
        .run = {.load_pps = disabled ? 0 : load_of(1, interval_ns),
                .one_clock = one_address && routing_owner(network, &address) >= 0,
                .disabled = disabled,
                .silence_ns = silence_of(interval_ns)},
        .key = key,
    };
    if (!place(network, loads, routing_receiving_ports(network, &address), &plan->run, refusal))
        return false;
    plan->command.sink = (struct dp_sink_spec){
        .silence_ns = plan->run.silence_ns,
        .interval_ns = interval_ns,
        .first_sequence = sink->first_sequence,
        .ssid = key.ssid,
        .port = key.port,
        .owner = plan->run.lcore,
        .source = key.source,
        .type = (uint8_t)key.type,
    };
    return true;
}
