/* UDP (RFC 768) headers, read and written. Pure functions. */
#pragma once

#include "dataplane/net/ip.h"

#define UDP_HEADER_BYTES 8
#define UDP_DESTINATION_OFFSET 2
#define UDP_LENGTH_OFFSET 4
#define UDP_CHECKSUM_OFFSET 6

/* Checks the datagram, and leaves `packet` at its header with its length. */
static ALWAYS_INLINE enum dp_drop udp_check(struct packet *packet)
{
    if (UNLIKELY(packet->size_bytes < UDP_HEADER_BYTES))
        return DP_DROP_BAD_UDP_LENGTH;

    uint32_t size_bytes = load_be16(packet->data + UDP_LENGTH_OFFSET);
    if (UNLIKELY(size_bytes < UDP_HEADER_BYTES || size_bytes > packet->size_bytes))
        return DP_DROP_BAD_UDP_LENGTH;
    packet->nic_found_good &= size_bytes == packet->size_bytes;
    packet->size_bytes = size_bytes;

    /* 0 means that the sender made none, which RFC 8200 8.1 forbids. */
    if (UNLIKELY(load_raw16(packet->data + UDP_CHECKSUM_OFFSET) == 0))
        return packet->version == IP_V4 ? DP_DROP_NONE : DP_DROP_BAD_UDP_CHECKSUM;
    if (!packet->nic_found_good &&
        UNLIKELY(
            !checksum_is_good(packet_pseudo_sum(packet) + checksum_sum(packet->data, size_bytes))))
        return DP_DROP_BAD_UDP_CHECKSUM;
    return DP_DROP_NONE;
}

/* With a checksum of 0. Returns where the payload goes. */
static inline uint8_t *udp_write(uint8_t *header, uint16_t source_port, uint16_t destination_port,
                                 uint16_t size_bytes)
{
    store_be16(header, source_port);
    store_be16(header + UDP_DESTINATION_OFFSET, destination_port);
    store_be16(header + UDP_LENGTH_OFFSET, size_bytes);
    store_be16(header + UDP_CHECKSUM_OFFSET, 0);
    return header + UDP_HEADER_BYTES;
}

/* RFC 768: a checksum that comes to 0 is sent as all ones. */
static ALWAYS_INLINE void udp_store_checksum(uint8_t *header, uint64_t sum)
{
    uint16_t checksum = checksum_finish(sum);

    store_raw16(header + UDP_CHECKSUM_OFFSET, UNLIKELY(checksum == 0) ? UINT16_MAX : checksum);
}
