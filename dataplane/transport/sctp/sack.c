/* Writes a SACK (3.3.4). */
#include "dataplane/transport/sctp/parts.h"

/* The first TSN from `tsn` on that is present, or that is missing; `end_tsn` if there is none. */
static uint32_t find(const struct sctp_inbound *in, uint32_t tsn, bool present)
{
    while ((int32_t)(in->end_tsn - tsn) > 0) {
        uint64_t word = in->present[(tsn & in->mask) / 64];
        uint64_t wanted = (present ? word : ~word) >> tsn % 64;

        if (wanted != 0) {
            tsn += (uint32_t)__builtin_ctzll(wanted);
            break;
        }
        tsn += 64 - tsn % 64;
    }
    return (int32_t)(in->end_tsn - tsn) > 0 ? tsn : in->end_tsn;
}

/* `room_bytes` is the most that the packet may come to. */
void sctp_write_sack(struct sctp_inbound *in, struct sctp_packet *packet, uint32_t room_bytes)
{
    uint8_t *chunk = sctp_add_control(packet, SCTP_SACK, 0, SCTP_SACK_BYTES);
    uint32_t cumulative_tsn = in->next_tsn - 1;
    uint32_t most = (room_bytes - packet->size_bytes) / 4;
    uint8_t *at = chunk + SCTP_SACK_BYTES;
    uint16_t gaps = 0;
    uint16_t duplicates = 0;

    for (uint32_t tsn = find(in, in->next_tsn, true); tsn != in->end_tsn && gaps < most;
         tsn = find(in, tsn, true), gaps++, at += 4) {
        store_be16(at, (uint16_t)(tsn - cumulative_tsn));
        tsn = find(in, tsn, false);
        store_be16(at + 2, (uint16_t)(tsn - 1 - cumulative_tsn));
    }
    for (; duplicates < in->duplicate_count && duplicates + gaps + 0U < most; at += 4)
        store_be32(at, in->duplicates[duplicates++]);

    store_be16(chunk + 2, (uint16_t)(at - chunk));
    store_be32(chunk + 4, cumulative_tsn);
    store_be32(chunk + 8, SCTP_WINDOW_BYTES - MIN_OF(in->held_bytes, SCTP_WINDOW_BYTES));
    store_be16(chunk + 12, gaps);
    store_be16(chunk + 14, duplicates);
    packet->size_bytes = (uint32_t)(at - packet->bytes);
    in->duplicate_count = 0;
    in->unacked_packets = 0;
    in->sack_ns = SCTP_NEVER;
}
