/* IPv6 neighbour solicitations and advertisements (RFC 4861). */
#include <netinet/icmp6.h>

#include "dataplane/net/host.h"

#define FLAGS_OFFSET 4
#define TARGET_OFFSET 8
#define OPTIONS_OFFSET 24
#define OPTION_UNIT_BYTES 8
#define HOP_LIMIT 255

#define FLAG_SOLICITED 0x40
#define FLAG_OVERRIDE 0x20

struct message {
    uint8_t type;
    uint8_t flags;
    struct ip_address target;
    bool has_mac;
    struct mac_address mac;
};

/* RFC 2464 7. */
static struct mac_address group_mac(const struct ip_address *group)
{
    const uint8_t *b = group->bytes;

    return (struct mac_address){{0x33, 0x33, b[12], b[13], b[14], b[15]}};
}

static uint8_t mac_option_of(uint8_t type)
{
    return type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;
}

static void write_message(struct host_frame *frame, const struct link *link, struct tags tags,
                          const struct mac_address *to_mac, const struct ip_address *from,
                          const struct ip_address *to, const struct message *message)
{
    const struct ip_fields fields = {
        .source = *from,
        .destination = *to,
        .payload_bytes = OPTIONS_OFFSET + OPTION_UNIT_BYTES,
        .protocol = IPPROTO_ICMPV6,
        .ttl = HOP_LIMIT,
    };
    uint8_t *bytes = ip_write(frame->bytes, link, to_mac, tags, &fields);

    memset(bytes, 0, TARGET_OFFSET);
    bytes[0] = message->type;
    bytes[FLAGS_OFFSET] = message->flags;
    memcpy(bytes + TARGET_OFFSET, message->target.bytes, IPV6_BYTES);
    bytes[OPTIONS_OFFSET] = mac_option_of(message->type);
    bytes[OPTIONS_OFFSET + 1] = 1;
    memcpy(bytes + OPTIONS_OFFSET + 2, link->mac.bytes, MAC_BYTES);
    icmp_finish(frame, bytes, &fields);
}

void nd_ask(const struct link *link, struct tags tags, const struct ip_address *from,
            const struct ip_address *target, struct host_frame *frame)
{
    const struct ip_address group = ipv6_solicited_node(target->bytes);
    const struct mac_address to = group_mac(&group);
    const struct message solicitation = {.type = ND_NEIGHBOR_SOLICIT, .target = *target};

    write_message(frame, link, tags, &to, from, &group, &solicitation);
}

/* The checks that RFC 4861 7.1.1 and 7.1.2 have in common. */
static bool read_message(const struct packet *packet, struct message *message)
{
    const uint8_t *bytes = packet->data;

    if (packet->ttl != HOP_LIMIT || bytes[1] != 0 || packet->size_bytes < OPTIONS_OFFSET ||
        packet->size_bytes % OPTION_UNIT_BYTES != 0 || bytes[TARGET_OFFSET] == 0xff)
        return false;
    *message = (struct message){
        .type = bytes[0],
        .flags = bytes[FLAGS_OFFSET],
        .target = ip_from_bytes(IP_V6, bytes + TARGET_OFFSET),
    };
    for (uint32_t at = OPTIONS_OFFSET; at < packet->size_bytes;) {
        uint32_t size_bytes = bytes[at + 1] * (uint32_t)OPTION_UNIT_BYTES;

        if (size_bytes == 0 || size_bytes > packet->size_bytes - at)
            return false;
        if (bytes[at] == mac_option_of(message->type)) {
            message->has_mac = true;
            message->mac = mac_load(bytes + at + 2);
        }
        at += size_bytes;
    }
    return !message->has_mac || mac_is_unicast(&message->mac);
}

static enum dp_drop answer(const struct packet *packet, const struct message *solicitation,
                           struct host_reaction *reaction)
{
    static const uint8_t unspecified[IPV6_BYTES];
    const struct ip_address *target = &solicitation->target;
    struct message advertisement = {
        .type = ND_NEIGHBOR_ADVERT, .flags = FLAG_OVERRIDE, .target = *target};
    struct ip_address to = ip_from_bytes(IP_V6, packet->source);
    struct mac_address to_mac = solicitation->has_mac ? solicitation->mac : ethernet_source(packet);

    if (!interface_has(packet->interface, IP_V6, target->bytes))
        return DP_DROP_OTHER_ADDRESS;
    if (memcmp(to.bytes, unspecified, IPV6_BYTES) == 0) {
        /* RFC 4861 7.2.4: someone checks whether our address is free, and all are told it is not.
         */
        if (solicitation->has_mac || !packet->multicast)
            return DP_DROP_BAD_ICMP;
        to = ipv6_all_nodes;
        to_mac = group_mac(&to);
    } else {
        if (!mac_is_unicast(&to_mac))
            return DP_DROP_BAD_SOURCE;
        if (solicitation->has_mac)
            host_learn(reaction, packet, &to, &to_mac, true);
        advertisement.flags |= FLAG_SOLICITED;
    }
    write_message(&reaction->reply, packet->link, packet->tags, &to_mac, target, &to,
                  &advertisement);
    return DP_DROP_NONE;
}

enum dp_drop nd_input(const struct packet *packet, struct host_reaction *reaction)
{
    struct message message;

    if (!read_message(packet, &message))
        return DP_DROP_BAD_ICMP;
    if (message.type == ND_NEIGHBOR_SOLICIT)
        return answer(packet, &message, reaction);
    if (packet->multicast && message.flags & FLAG_SOLICITED)
        return DP_DROP_BAD_ICMP;
    if (message.has_mac)
        host_learn(reaction, packet, &message.target, &message.mac, message.flags & FLAG_OVERRIDE);
    return DP_DROP_NONE;
}
