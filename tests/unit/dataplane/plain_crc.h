/* CRC32c a bit at a time, by RFC 9260 appendix A, and what a NIC does with it. */
#pragma once

#include <rte_mbuf.h>

static inline uint32_t plain_crc(uint32_t crc, const uint8_t *bytes, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78U : 0);
    }
    return crc;
}

/* Over the field as it is, which should be 0. */
static inline void plain_seal(uint8_t *packet, size_t size_bytes)
{
    uint32_t crc = ~plain_crc(UINT32_MAX, packet, size_bytes);

    for (int i = 0; i < 4; i++)
        packet[8 + i] = (uint8_t)(crc >> 8 * i);
}

/* By the buffer's fields alone, as rte_mbuf_core.h asks for them. True if it was asked. */
static inline bool plain_offload(struct rte_mbuf *buffer)
{
    uint8_t *ip = rte_pktmbuf_mtod_offset(buffer, uint8_t *, buffer->l2_len);

    if ((buffer->ol_flags & RTE_MBUF_F_TX_L4_MASK) != RTE_MBUF_F_TX_SCTP_CKSUM)
        return false;
    RTE_VERIFY((buffer->ol_flags & (RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IPV6)) ==
               (ip[0] >> 4 == 4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6));
    plain_seal(ip + buffer->l3_len, buffer->data_len - buffer->l2_len - buffer->l3_len);
    return true;
}
