/* IPv4 (RFC 791) and IPv6 (RFC 8200) headers, read and written. Pure functions. */
#pragma once

#include <netinet/in.h>

#include "dataplane/net/checksum.h"
#include "dataplane/net/ethernet.h"

#define IPV4_HEADER_BYTES 20
#define IPV4_ID_OFFSET 4
#define IPV4_CHECKSUM_OFFSET 10
#define IPV4_DONT_FRAGMENT 0x4000
#define IPV4_FRAGMENT_MASK 0x3fff /* the more-fragments bit and the offset */
#define IPV6_HEADER_BYTES 40
#define IPV6_MAX_FLOW_LABEL 0xfffff
#define ECN_BITS 2 /* of the TOS or traffic class, below its DSCP */
#define IP_DEFAULT_HOPS 64
#define IP_MAX_BYTES (IPV6_HEADER_BYTES + UINT16_MAX)
#define IPV6_EXTENSION_UNIT_BYTES 8

struct ip_fields {
    struct ip_address source;
    struct ip_address destination;
    const struct ip_address *hops; /* a loose source route */
    uint8_t hop_count;
    uint32_t flow_label;
    uint16_t payload_bytes;
    uint8_t protocol;
    uint8_t tos;
    uint8_t ttl;
    bool dont_fragment;
};

/* Writes the Ethernet and IP headers, with an IPv4 ID of 0. Returns where the payload goes. */
uint8_t *ip_write(uint8_t *frame, const struct link *link, const struct mac_address *to,
                  struct tags tags, const struct ip_fields *fields);

/* RFC 4291 2.7.1. */
struct ip_address ipv6_solicited_node(const uint8_t *address);
extern const struct ip_address ipv6_all_nodes;

/* The rare parts of ipv4_read() and ipv6_read(). */
enum dp_drop ipv4_check_options(const uint8_t *header, uint32_t header_bytes);
bool ipv6_is_our_group(const struct interface *interface, const uint8_t *address);
enum dp_drop ipv6_read_extensions(struct packet *packet);

static inline uint16_t ip_header_bytes(enum ip_version version)
{
    return version == IP_V4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES;
}

static ALWAYS_INLINE bool ip_carries_datagram(uint8_t protocol)
{
    return protocol == IPPROTO_UDP || protocol == IPPROTO_UDPLITE;
}

static inline bool ip_carries_icmp(uint8_t protocol)
{
    return protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6;
}

/* RFC 768 and RFC 8200 8.1. */
static ALWAYS_INLINE uint64_t ip_pseudo_sum(enum ip_version version, const uint8_t *source,
                                            const uint8_t *destination, uint8_t protocol,
                                            uint32_t size_bytes)
{
    uint64_t sum = htobe32(protocol + size_bytes);

    if (version == IP_V4)
        return sum + load_raw32(source) + load_raw32(destination);
    return sum + checksum_sum(source, IPV6_BYTES) + checksum_sum(destination, IPV6_BYTES);
}

static inline uint64_t ip_fields_pseudo_sum(const struct ip_fields *fields)
{
    return ip_pseudo_sum(fields->source.version, fields->source.bytes, fields->destination.bytes,
                         fields->protocol, fields->payload_bytes);
}

static ALWAYS_INLINE uint64_t packet_pseudo_sum(const struct packet *packet)
{
    return ip_pseudo_sum(packet->version, packet->source, packet->destination, packet->protocol,
                         packet->size_bytes);
}

static ALWAYS_INLINE enum dp_drop ipv4_read(struct packet *packet)
{
    const uint8_t *header = packet->data;

    if (UNLIKELY(packet->size_bytes < IPV4_HEADER_BYTES || header[0] < 0x45 || header[0] > 0x4f))
        return DP_DROP_BAD_IP_HEADER;

    uint32_t header_bytes = (header[0] & 0x0fU) * 4;
    uint32_t total_bytes = load_be16(header + 2);
    if (UNLIKELY(total_bytes < header_bytes || total_bytes > packet->size_bytes))
        return DP_DROP_BAD_IP_LENGTH;

    uint64_t sum = checksum_sum_short(header, IPV4_HEADER_BYTES);
    if (UNLIKELY(header_bytes > IPV4_HEADER_BYTES))
        sum += checksum_sum_long(header + IPV4_HEADER_BYTES, header_bytes - IPV4_HEADER_BYTES);
    if (UNLIKELY(!checksum_is_good(sum)))
        return DP_DROP_BAD_IP_CHECKSUM;

    packet->version = IP_V4;
    packet->ip_header = header;
    packet->tos = header[1];
    packet->ttl = header[8];
    packet->protocol = header[9];
    packet->source = header + 12;
    packet->destination = header + 16;
    if (UNLIKELY(!interface_has(packet->interface, IP_V4, packet->destination)))
        return DP_DROP_OTHER_ADDRESS;
    /* RFC 1122 3.2.1.3. */
    if (UNLIKELY(packet->source[0] == 0 || packet->source[0] == 127 || packet->source[0] >= 224))
        return DP_DROP_BAD_SOURCE;
    if (UNLIKELY(load_be16(header + 6) & IPV4_FRAGMENT_MASK))
        packet->protocol = IPPROTO_FRAGMENT;
    else if (UNLIKELY(packet->protocol == IPPROTO_FRAGMENT))
        return DP_DROP_UNKNOWN_PROTOCOL;
    packet->size_bytes = total_bytes;
    packet_skip(packet, header_bytes);
    return LIKELY(header_bytes == IPV4_HEADER_BYTES) ? DP_DROP_NONE
                                                     : ipv4_check_options(header, header_bytes);
}

static ALWAYS_INLINE enum dp_drop ipv6_read(struct packet *packet)
{
    const uint8_t *header = packet->data;

    if (UNLIKELY(packet->size_bytes < IPV6_HEADER_BYTES || header[0] >> 4 != 6))
        return DP_DROP_BAD_IP_HEADER;

    uint32_t payload_bytes = load_be16(header + 4);
    packet_skip(packet, IPV6_HEADER_BYTES);
    if (UNLIKELY(payload_bytes > packet->size_bytes))
        return DP_DROP_BAD_IP_LENGTH;

    packet->size_bytes = payload_bytes;
    packet->version = IP_V6;
    packet->ip_header = header;
    packet->tos = (uint8_t)(load_be16(header) >> 4);
    packet->protocol = header[6];
    packet->ttl = header[7];
    packet->source = header + 8;
    packet->destination = header + 24;
    packet->multicast = !interface_has(packet->interface, IP_V6, packet->destination);
    if (UNLIKELY(packet->multicast) && !ipv6_is_our_group(packet->interface, packet->destination))
        return DP_DROP_OTHER_ADDRESS;
    if (UNLIKELY(packet->source[0] == 0xff))
        return DP_DROP_BAD_SOURCE;
    if (LIKELY(ip_carries_datagram(packet->protocol)) || packet->protocol == IPPROTO_SCTP)
        return DP_DROP_NONE;

    struct packet copy = *packet; /* so that the packet itself can stay in registers */
    enum dp_drop drop = ipv6_read_extensions(&copy);
    *packet = copy;
    return drop;
}
