/* The ICMP and ICMPv6 error for a datagram to a closed port. */
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "dataplane/net/host.h"

#define QUOTE_OFFSET 8
/* The longest error, with its IP header: RFC 1812 4.3.2.3 and RFC 4443 2.4 (c). */
#define LONGEST_IPV4_BYTES 576U
#define LONGEST_IPV6_BYTES 1280U

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* The header that a packet had before it was fragmented, but for its options. */
static uint32_t quote_joined_header(const struct packet *packet, uint8_t *quote)
{
    memcpy(quote, packet->ip_header, ip_header_bytes(packet->version));
    if (packet->version == IP_V6) {
        store_be16(quote + 4, (uint16_t)packet->size_bytes);
        quote[6] = packet->protocol;
        return IPV6_HEADER_BYTES;
    }
    quote[0] = 0x45;
    store_be16(quote + 2, (uint16_t)(IPV4_HEADER_BYTES + packet->size_bytes));
    store_be16(quote + 6, 0);
    store_raw16(quote + IPV4_CHECKSUM_OFFSET, 0);
    store_raw16(quote + IPV4_CHECKSUM_OFFSET,
                checksum_finish(checksum_sum(quote, IPV4_HEADER_BYTES)));
    return IPV4_HEADER_BYTES;
}

static uint32_t write_quote(const struct packet *packet, uint8_t *quote, uint32_t room_bytes)
{
    uint32_t done_bytes = packet->joined ? quote_joined_header(packet, quote) : 0;
    const uint8_t *from = packet->joined ? packet->data : packet->ip_header;
    uint32_t rest_bytes =
        least((uint32_t)(packet->data - from) + packet->size_bytes, room_bytes - done_bytes);

    memcpy(quote + done_bytes, from, rest_bytes);
    return done_bytes + rest_bytes;
}

void icmp_port_unreachable(const struct packet *packet, struct host_frame *frame)
{
    bool ipv6 = packet->version == IP_V6;
    const struct mac_address to = ethernet_source(packet);
    const struct mac_address sent_to = mac_load(packet->frame);
    struct ip_fields fields = {
        .source = ip_from_bytes(packet->version, packet->destination),
        .destination = ip_from_bytes(packet->version, packet->source),
        .protocol = ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP,
        .ttl = IP_DEFAULT_HOPS,
        .dont_fragment = true, /* RFC 6864 4.1: only then may every ID be 0 */
    };

    /* RFC 1122 3.2.2 and RFC 4443 2.4 (e). */
    if (!mac_is_unicast(&to) || !mac_is_unicast(&sent_to) || !ip_is_unicast(&fields.destination))
        return;

    uint32_t longest_bytes = least(ipv6 ? LONGEST_IPV6_BYTES : LONGEST_IPV4_BYTES,
                                   dp_ip_mtu_bytes(packet->link->mtu_bytes, packet->tags.outer));
    uint8_t *message = ip_write(frame->bytes, packet->link, &to, packet->tags, &fields);
    uint32_t quote_bytes =
        write_quote(packet, message + QUOTE_OFFSET,
                    longest_bytes - ip_header_bytes(packet->version) - QUOTE_OFFSET);

    fields.payload_bytes = (uint16_t)(QUOTE_OFFSET + quote_bytes);
    ip_write(frame->bytes, packet->link, &to, packet->tags, &fields); /* now with its length */
    memset(message, 0, QUOTE_OFFSET);
    message[0] = ipv6 ? ICMP6_DST_UNREACH : ICMP_DEST_UNREACH;
    message[1] = ipv6 ? ICMP6_DST_UNREACH_NOPORT : ICMP_PORT_UNREACH;
    icmp_finish(frame, message, &fields);
}
