#include "dataplane/transport/sctp/crc32c.h"

#include <isa-l/crc.h>

#include "dataplane/transport/sctp/wire.h"

uint32_t sctp_checksum(const uint8_t *packet, uint32_t size_bytes)
{
    uint8_t header[SCTP_HEADER_BYTES] = {0};

    memcpy(header, packet, SCTP_CHECKSUM_OFFSET);
    return htole32(~crc32_iscsi((uint8_t *)packet + SCTP_HEADER_BYTES,
                                (int)(size_bytes - SCTP_HEADER_BYTES),
                                crc32_iscsi(header, sizeof(header), UINT32_MAX)));
}
