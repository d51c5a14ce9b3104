/* UDP (RFC 768) and UDP-Lite (RFC 3828) headers, read and written. Pure functions. */
#pragma once

#include "common/test_type.h"
#include "dataplane/api/command.h"
#include "dataplane/net/ip.h"

#define UDP_HEADER_BYTES 8
#define UDP_DESTINATION_OFFSET 2
#define UDP_LENGTH_OFFSET 4 /* where UDP-Lite has its coverage */
#define UDP_CHECKSUM_OFFSET 6

static inline enum dp_transport transport_of_type(uint8_t type)
{
    return type == TEST_TYPE_UDPLITE ? DP_TRANSPORT_UDPLITE : DP_TRANSPORT_UDP;
}

static inline uint8_t protocol_of_type(uint8_t type)
{
    if (test_type_is_sctp(type))
        return IPPROTO_SCTP;
    return type == TEST_TYPE_UDPLITE ? IPPROTO_UDPLITE : IPPROTO_UDP;
}

static inline uint8_t protocol_of_source(const struct dp_source_spec *spec)
{
    if (spec->type == TEST_TYPE_ICMP)
        return spec->source.version == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
    return protocol_of_type(spec->type);
}

/* Checks the datagram, and leaves `packet` at its header with its length. */
static ALWAYS_INLINE enum dp_datagrams udp_check(struct packet *packet)
{
    if (UNLIKELY(packet->size_bytes < UDP_HEADER_BYTES))
        return DP_IN_BAD_LENGTH;

    uint32_t size_bytes = load_be16(packet->data + UDP_LENGTH_OFFSET);
    if (UNLIKELY(size_bytes < UDP_HEADER_BYTES || size_bytes > packet->size_bytes))
        return DP_IN_BAD_LENGTH;
    packet->nic_found_good &= size_bytes == packet->size_bytes;
    packet->size_bytes = size_bytes;

    /* 0 means that the sender made none, which RFC 8200 8.1 forbids. */
    if (UNLIKELY(load_raw16(packet->data + UDP_CHECKSUM_OFFSET) == 0))
        return packet->version == IP_V4 ? DP_IN_DELIVERED : DP_IN_BAD_CHECKSUM;
    if (!packet->nic_found_good &&
        UNLIKELY(
            !checksum_is_good(packet_pseudo_sum(packet) + checksum_sum(packet->data, size_bytes))))
        return DP_IN_BAD_CHECKSUM;
    return DP_IN_DELIVERED;
}

/* For a datagram with a whole header. */
static ALWAYS_INLINE uint32_t udp_covered_bytes(const struct packet *packet,
                                                enum dp_transport transport)
{
    uint32_t coverage_bytes = load_be16(packet->data + UDP_LENGTH_OFFSET);

    return transport == DP_TRANSPORT_UDPLITE && coverage_bytes != 0 ? coverage_bytes
                                                                    : packet->size_bytes;
}

/* RFC 3828 3.1. Its length is IP's (3.2), and only what is covered is read. */
static ALWAYS_INLINE enum dp_datagrams udplite_check(struct packet *packet)
{
    if (UNLIKELY(packet->size_bytes < UDP_HEADER_BYTES))
        return DP_IN_BAD_LENGTH;

    uint32_t covered_bytes = udp_covered_bytes(packet, DP_TRANSPORT_UDPLITE);
    packet->nic_found_good = false; /* no NIC knows it */
    if (UNLIKELY(covered_bytes < UDP_HEADER_BYTES || covered_bytes > packet->size_bytes))
        return DP_IN_BAD_COVERAGE;
    if (UNLIKELY(load_raw16(packet->data + UDP_CHECKSUM_OFFSET) == 0 ||
                 !checksum_is_good(packet_pseudo_sum(packet) +
                                   checksum_sum(packet->data, covered_bytes))))
        return DP_IN_BAD_CHECKSUM;
    return DP_IN_DELIVERED;
}

/* With a checksum of 0. Returns where the payload goes. */
static inline uint8_t *udp_write(uint8_t *header, uint16_t source_port, uint16_t destination_port,
                                 uint16_t length_or_coverage_bytes)
{
    store_be16(header, source_port);
    store_be16(header + UDP_DESTINATION_OFFSET, destination_port);
    store_be16(header + UDP_LENGTH_OFFSET, length_or_coverage_bytes);
    store_be16(header + UDP_CHECKSUM_OFFSET, 0);
    return header + UDP_HEADER_BYTES;
}

/* RFC 768 and RFC 3828 3.1: a checksum that comes to 0 is sent as all ones. */
static ALWAYS_INLINE void udp_store_checksum(uint8_t *header, uint64_t sum)
{
    uint16_t checksum = checksum_finish(sum);

    store_raw16(header + UDP_CHECKSUM_OFFSET, UNLIKELY(checksum == 0) ? UINT16_MAX : checksum);
}
