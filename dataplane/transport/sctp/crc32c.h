/* SCTP's checksum (RFC 9260 6.8 and appendix A). Pure functions. */
#pragma once

#include "dataplane/net/crc.h"
#include "dataplane/transport/sctp/wire.h"

/* What a packet's checksum field should hold, raw, whatever it holds now. It has a whole header. */
static ALWAYS_INLINE uint32_t sctp_checksum(const uint8_t *packet, uint32_t size_bytes)
{
    uint32_t crc = crc_add_raw32(crc_add_raw64(UINT32_MAX, load_raw64(packet)), 0);

    return htole32(~crc_add(crc, packet + SCTP_HEADER_BYTES, size_bytes - SCTP_HEADER_BYTES));
}

static ALWAYS_INLINE bool sctp_checksum_is_good(const uint8_t *packet, uint32_t size_bytes)
{
    return load_raw32(packet + SCTP_CHECKSUM_OFFSET) == sctp_checksum(packet, size_bytes);
}
