#include "dataplane/net/ip.h"

#define EXTENSION_UNIT_BYTES 8
#define OPTION_PAD1 0
#define OPTION_ACTION_MASK 0xc0

const struct ip_address ipv6_all_nodes = {.bytes = {0xff, 0x02, [15] = 1}, .version = IP_V6};

static uint8_t *write_ipv4(uint8_t *header, const struct ip_fields *fields)
{
    memset(header, 0, IPV4_HEADER_BYTES);
    header[0] = 0x45;
    header[1] = fields->tos;
    store_be16(header + 2, (uint16_t)(IPV4_HEADER_BYTES + fields->payload_bytes));
    store_be16(header + 6, fields->dont_fragment ? IPV4_DONT_FRAGMENT : 0);
    header[8] = fields->ttl;
    header[9] = fields->protocol;
    memcpy(header + 12, fields->source.bytes, IPV4_BYTES);
    memcpy(header + 16, fields->destination.bytes, IPV4_BYTES);
    store_raw16(header + IPV4_CHECKSUM_OFFSET,
                checksum_finish(checksum_sum(header, IPV4_HEADER_BYTES)));
    return header + IPV4_HEADER_BYTES;
}

static uint8_t *write_ipv6(uint8_t *header, const struct ip_fields *fields)
{
    store_be32(header, UINT32_C(6) << 28 | (uint32_t)fields->tos << 20 | fields->flow_label);
    store_be16(header + 4, fields->payload_bytes);
    header[6] = fields->protocol;
    header[7] = fields->ttl;
    memcpy(header + 8, fields->source.bytes, IPV6_BYTES);
    memcpy(header + 24, fields->destination.bytes, IPV6_BYTES);
    return header + IPV6_HEADER_BYTES;
}

uint8_t *ip_write(uint8_t *frame, const struct link *link, const struct mac_address *to,
                  int32_t tag, const struct ip_fields *fields)
{
    if (fields->source.version == IP_V4)
        return write_ipv4(ethernet_write(frame, link, to, tag, ETHERTYPE_OF_IPV4), fields);
    return write_ipv6(ethernet_write(frame, link, to, tag, ETHERTYPE_OF_IPV6), fields);
}

struct ip_address ipv6_solicited_node(const uint8_t *address)
{
    return (struct ip_address){
        .bytes = {0xff, 0x02, [11] = 0x01, 0xff, address[13], address[14], address[15]},
        .version = IP_V6,
    };
}

bool ipv6_is_our_group(const struct interface *interface, const uint8_t *address)
{
    for (unsigned int i = 0; i < interface->ipv6_count; i++) {
        struct ip_address group = ipv6_solicited_node(interface->ipv6[i]);

        if (memcmp(group.bytes, address, IPV6_BYTES) == 0)
            return true;
    }
    return memcmp(ipv6_all_nodes.bytes, address, IPV6_BYTES) == 0;
}

/* RFC 8200 4.2: we know no option, and the top bits of its type say if it may be skipped. */
static bool options_may_be_skipped(const uint8_t *header, uint32_t size_bytes)
{
    uint32_t at = 2;

    while (at < size_bytes) {
        if (header[at] == OPTION_PAD1)
            at++;
        else if (header[at] & OPTION_ACTION_MASK || at + 1 == size_bytes)
            return false;
        else
            at += 2U + header[at + 1];
    }
    return at == size_bytes;
}

enum dp_drop ipv6_read_extensions(struct packet *packet)
{
    for (bool first = true;; first = false) {
        const uint8_t *header = packet->data;
        uint8_t kind = packet->protocol;

        if (kind == IPPROTO_FRAGMENT)
            return DP_DROP_FRAGMENT;
        if (kind != IPPROTO_HOPOPTS && kind != IPPROTO_DSTOPTS && kind != IPPROTO_ROUTING)
            return DP_DROP_NONE;
        if (packet->size_bytes < EXTENSION_UNIT_BYTES)
            return DP_DROP_BAD_IP_LENGTH;

        uint32_t size_bytes = (header[1] + 1U) * EXTENSION_UNIT_BYTES;
        if (size_bytes > packet->size_bytes)
            return DP_DROP_BAD_IP_LENGTH;
        if (kind == IPPROTO_ROUTING && header[3] != 0)
            return DP_DROP_OTHER_ADDRESS; /* segments are left, and the probe does not forward */
        if (kind != IPPROTO_ROUTING && !options_may_be_skipped(header, size_bytes))
            return DP_DROP_BAD_IP_HEADER;
        if (kind == IPPROTO_HOPOPTS && !first)
            return DP_DROP_BAD_IP_HEADER;
        packet->protocol = header[0];
        packet_skip(packet, size_bytes);
    }
}
