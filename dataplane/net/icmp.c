/* ICMP (RFC 792) and ICMPv6 (RFC 4443). */
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "dataplane/net/host.h"

#define ICMP_HEADER_BYTES 8
#define CHECKSUM_OFFSET 2
#define ECN_MASK 0x03

void icmp_finish(struct host_frame *frame, uint8_t *message, const struct ip_fields *fields)
{
    uint64_t sum = fields->source.version == IP_V6 ? ip_fields_pseudo_sum(fields) : 0;

    store_raw16(message + CHECKSUM_OFFSET, 0);
    sum += checksum_sum(message, fields->payload_bytes);
    store_raw16(message + CHECKSUM_OFFSET, checksum_finish(sum));
    frame->size_bytes = (uint32_t)(message + fields->payload_bytes - frame->bytes);
}

static enum dp_drop answer_echo(const struct packet *packet, struct host_reaction *reaction)
{
    const struct mac_address to = ethernet_source(packet);
    const struct ip_fields fields = {
        .source = ip_from_bytes(packet->version, packet->destination),
        .destination = ip_from_bytes(packet->version, packet->source),
        .payload_bytes = (uint16_t)packet->size_bytes,
        .protocol = packet->protocol,
        .tos = packet->tos & (uint8_t)~ECN_MASK,
        .ttl = IP_DEFAULT_HOPS,
        .dont_fragment = true, /* RFC 6864 4.1: only then may every ID be 0 */
    };

    if (packet->multicast)
        return DP_DROP_OTHER_ADDRESS;
    if (!mac_is_unicast(&to) || !ip_is_unicast(&fields.destination))
        return DP_DROP_BAD_SOURCE;

    uint8_t *message = ip_write(reaction->reply.bytes, packet->link, &to, packet->tags, &fields);
    memcpy(message, packet->data, packet->size_bytes);
    message[0] = packet->version == IP_V4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY;
    icmp_finish(&reaction->reply, message, &fields);
    reaction->is_echo = true;
    return DP_DROP_NONE;
}

enum dp_drop icmp_input(const struct packet *packet, struct host_reaction *reaction)
{
    bool ipv6 = packet->version == IP_V6;
    uint64_t sum = ipv6 ? packet_pseudo_sum(packet) : 0;

    if (packet->size_bytes < ICMP_HEADER_BYTES ||
        !checksum_is_good(sum + checksum_sum(packet->data, packet->size_bytes)))
        return DP_DROP_BAD_ICMP;

    uint8_t type = packet->data[0];
    if (type == (ipv6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO))
        return answer_echo(packet, reaction);
    if (ipv6 && (type == ND_NEIGHBOR_SOLICIT || type == ND_NEIGHBOR_ADVERT))
        return nd_input(packet, reaction);
    return icmp_error_input(packet, &reaction->error);
}

bool icmp_is_echo_reply(const struct packet *packet)
{
    return !packet->multicast &&
           packet->data[0] == (packet->version == IP_V4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY);
}
