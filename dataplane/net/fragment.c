#include "dataplane/net/fragment.h"

#include <netinet/ip.h>

struct fragmenter fragmenter_of(const uint8_t *frame, uint32_t mtu_bytes, uint32_t id)
{
    uint16_t first_type = load_be16(frame + ETHERNET_TYPE_OFFSET);
    uint32_t tags = first_type == ETHERTYPE_OF_OUTER_VLAN ? 2 : first_type == ETHERTYPE_OF_VLAN;
    struct fragmenter cut = {
        .frame = frame, .ip_offset = ETHERNET_HEADER_BYTES + tags * VLAN_TAG_BYTES, .id = id};
    const uint8_t *ip = frame + cut.ip_offset;
    uint32_t header_bytes = (ip[0] & 0x0fU) * 4;
    uint32_t total_bytes = load_be16(ip + 2);

    cut.version = ip[0] >> 4;
    if (cut.version == IP_V6) {
        header_bytes = IPV6_HEADER_BYTES;
        total_bytes = IPV6_HEADER_BYTES + (uint32_t)load_be16(ip + 4);
        if (ip[6] == IPPROTO_ROUTING)
            header_bytes += (ip[IPV6_HEADER_BYTES + 1] + 1U) * IPV6_EXTENSION_UNIT_BYTES;
    }
    mtu_bytes = dp_ip_mtu_bytes(mtu_bytes, tags == 2 ? 0 : DP_UNTAGGED);
    cut.payload_offset = cut.ip_offset + header_bytes;
    cut.payload_bytes = total_bytes - header_bytes;
    cut.piece_bytes = dp_piece_bytes(cut.version, header_bytes, mtu_bytes);
    cut.count = total_bytes <= mtu_bytes ? 1 : (cut.payload_bytes - 1) / cut.piece_bytes + 1;
    return cut;
}

struct piece {
    uint32_t offset;
    uint32_t size_bytes;
    bool more;
};

/* The source route is an option that every fragment carries, so all have the same header. */
static void mark_ipv4(uint8_t *ip, uint32_t header_bytes, uint32_t id, const struct piece *piece)
{
    store_be16(ip + 2, (uint16_t)(header_bytes + piece->size_bytes));
    store_be16(ip + IPV4_ID_OFFSET, (uint16_t)id);
    store_be16(ip + 6, (uint16_t)(piece->offset / 8 | (piece->more ? IP_MF : 0)));
    store_raw16(ip + IPV4_CHECKSUM_OFFSET, 0);
    store_raw16(ip + IPV4_CHECKSUM_OFFSET, checksum_finish(checksum_sum(ip, header_bytes)));
}

static void mark_ipv6(uint8_t *ip, uint32_t header_bytes, uint32_t id, const struct piece *piece)
{
    uint8_t *next_header = header_bytes == IPV6_HEADER_BYTES ? ip + 6 : ip + IPV6_HEADER_BYTES;
    uint8_t *header = ip + header_bytes;

    store_be16(ip + 4, (uint16_t)(header_bytes - IPV6_HEADER_BYTES + IPV6_EXTENSION_UNIT_BYTES +
                                  piece->size_bytes));
    header[0] = *next_header;
    header[1] = 0;
    store_be16(header + 2, (uint16_t)(piece->offset | piece->more));
    store_be32(header + 4, id);
    *next_header = IPPROTO_FRAGMENT;
}

uint16_t fragment_write(const struct fragmenter *cut, uint32_t index, uint8_t *frame)
{
    struct piece piece = {.offset = index * cut->piece_bytes, .more = index + 1 < cut->count};

    piece.size_bytes = piece.more ? cut->piece_bytes : cut->payload_bytes - piece.offset;
    memset(frame, 0, ETHERNET_MIN_BYTES);
    memcpy(frame, cut->frame, cut->payload_offset);
    (cut->version == IP_V4 ? mark_ipv4 : mark_ipv6)(
        frame + cut->ip_offset, cut->payload_offset - cut->ip_offset, cut->id, &piece);
    memcpy(frame + fragment_payload_offset(cut), cut->frame + cut->payload_offset + piece.offset,
           piece.size_bytes);

    uint32_t size_bytes = fragment_payload_offset(cut) + piece.size_bytes;
    return (uint16_t)(size_bytes > ETHERNET_MIN_BYTES ? size_bytes : ETHERNET_MIN_BYTES);
}
