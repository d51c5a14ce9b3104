#include "dataplane/net/reassembly.h"

#include <netinet/ip.h>

#define UNIT_BYTES 8

struct fragment {
    struct reassembly_key key;
    uint32_t offset;
    uint32_t end;
    bool more;
    uint8_t protocol;
};

static bool read_fragment(struct packet *packet, struct fragment *fragment)
{
    const uint8_t *header = packet->version == IP_V4 ? packet->ip_header : packet->data;
    struct reassembly_key *key = &fragment->key;
    /* What the length field of the whole packet would count besides the fragments. */
    uint32_t header_bytes = (uint32_t)(packet->data - packet->ip_header);

    *key = (struct reassembly_key){
        .vlan_id = vlan_id_of(packet->tags.inner),
        .outer_vlan_id = vlan_id_of(packet->tags.outer),
        .port = packet->link->port,
        .version = (uint8_t)packet->version,
    };
    memcpy(key->source, packet->source, ip_size_bytes(packet->version));
    memcpy(key->destination, packet->destination, ip_size_bytes(packet->version));
    if (packet->version == IP_V4) {
        key->id = load_be16(header + IPV4_ID_OFFSET);
        key->protocol = fragment->protocol = header[9];
        fragment->offset = (load_be16(header + 6) & (uint32_t)IP_OFFMASK) * UNIT_BYTES;
        fragment->more = load_be16(header + 6) & IP_MF;
    } else {
        if (packet->size_bytes < IPV6_EXTENSION_UNIT_BYTES)
            return false;
        key->id = load_be32(header + 4);
        fragment->protocol = header[0];
        fragment->offset = load_be16(header + 2) & ~7U;
        fragment->more = header[3] & 1;
        header_bytes -= IPV6_HEADER_BYTES;
        packet_skip(packet, IPV6_EXTENSION_UNIT_BYTES);
    }
    fragment->end = fragment->offset + packet->size_bytes;
    return packet->size_bytes != 0 && header_bytes + fragment->end <= UINT16_MAX &&
           !(fragment->more && packet->size_bytes % UNIT_BYTES != 0);
}

static struct reassembly_loss release(struct reassembly *table, struct reassembly_slot *slot,
                                      enum dp_drop reason)
{
    struct reassembly_loss loss = {reason, slot->key.port, slot->frames};

    slot->frames = 0;
    table->used--;
    return loss;
}

/* With no slot free, the oldest goes: it is the likeliest to have lost a fragment. */
static struct reassembly_slot *slot_for(struct reassembly *table, const struct reassembly_key *key,
                                        int64_t now_ns, struct reassembly_loss *loss)
{
    struct reassembly_slot *chosen = table->slots;

    for (struct reassembly_slot *slot = table->slots; slot < table->slots + REASSEMBLY_SLOTS;
         slot++) {
        if (slot->frames != 0 && slot->key.id == key->id &&
            memcmp(&slot->key, key, sizeof(*key)) == 0)
            return slot;
        if (chosen->frames != 0 && (slot->frames == 0 || slot->began_ns < chosen->began_ns))
            chosen = slot;
    }
    if (chosen->frames != 0)
        *loss = release(table, chosen, DP_DROP_REASSEMBLY_FULL);
    *chosen = (struct reassembly_slot){.key = *key, .began_ns = now_ns};
    memset(table->contents[chosen - table->slots].units, 0, sizeof(table->contents[0].units));
    table->used++;
    return chosen;
}

/* Marks the units from `first` up to `end`, and returns how many were marked before. */
static uint32_t mark(uint64_t *units, uint32_t first, uint32_t end)
{
    uint32_t marked = 0;

    while (first < end) {
        uint32_t count = end - first < 64 - first % 64 ? end - first : 64 - first % 64;
        uint64_t mask = UINT64_MAX >> (64 - count) << first % 64;

        marked += (uint32_t)__builtin_popcountll(units[first / 64] & mask);
        units[first / 64] |= mask;
        first += count;
    }
    return marked;
}

static bool fits_the_end(const struct reassembly_slot *slot, const struct fragment *fragment)
{
    if (fragment->more)
        return !slot->has_last || fragment->end < slot->end_bytes;
    return slot->has_last ? fragment->end == slot->end_bytes : fragment->end > slot->end_bytes;
}

bool reassembly_add(struct reassembly *table, struct packet *packet, int64_t now_ns,
                    struct reassembly_loss *loss)
{
    const struct reassembly_loss this_frame = {DP_DROP_BAD_FRAGMENT, packet->link->port, 1};
    struct fragment fragment;

    *loss = this_frame;
    if (!read_fragment(packet, &fragment))
        return false;
    loss->frames = 0;
    packet->protocol = fragment.protocol;
    packet->nic_found_good = false;
    packet->joined = true;
    if (fragment.offset == 0 && !fragment.more)
        return true; /* RFC 6946: it is whole, and has nothing to do with others */

    struct reassembly_slot *slot = slot_for(table, &fragment.key, now_ns, loss);
    size_t index = (size_t)(slot - table->slots);
    uint32_t first = fragment.offset / UNIT_BYTES;
    uint32_t end = (fragment.end + UNIT_BYTES - 1) / UNIT_BYTES;
    uint32_t known = mark(table->contents[index].units, first, end);
    if (known == end - first) {
        if (fragment.end <= slot->end_bytes &&
            memcmp(table->contents[index].bytes + fragment.offset, packet->data,
                   packet->size_bytes) == 0) {
            *loss = this_frame; /* a copy */
            return false;
        }
        /* RFC 4963 2: the ID has come round, and what is held is of a packet that lost a piece. */
        *loss = release(table, slot, DP_DROP_REASSEMBLY_TIMEOUT);
        slot = slot_for(table, &fragment.key, now_ns, loss);
        index = (size_t)(slot - table->slots);
        known = mark(table->contents[index].units, first, end);
    }
    slot->frames++;
    if (known != 0 || !fits_the_end(slot, &fragment)) {
        *loss = release(table, slot, DP_DROP_BAD_FRAGMENT); /* RFC 5722 4 */
        return false;
    }

    memcpy(table->contents[index].bytes + fragment.offset, packet->data, packet->size_bytes);
    slot->held_bytes += packet->size_bytes;
    slot->frame_bytes += packet->frame_bytes;
    slot->has_last |= !fragment.more;
    if (fragment.end > slot->end_bytes)
        slot->end_bytes = fragment.end;
    if (fragment.offset == 0)
        slot->protocol = fragment.protocol;
    if (!slot->has_last || slot->held_bytes != slot->end_bytes)
        return false;

    packet->data = table->contents[index].bytes;
    packet->size_bytes = slot->end_bytes;
    packet->frame_bytes = slot->frame_bytes;
    packet->protocol = slot->protocol;
    release(table, slot, DP_DROP_NONE);
    return true;
}

bool reassembly_expire(struct reassembly *table, int64_t now_ns, struct reassembly_loss *loss)
{
    for (unsigned int i = 0; table->used != 0 && i < REASSEMBLY_SLOTS; i++) {
        struct reassembly_slot *slot = &table->slots[i];

        if (slot->frames != 0 && now_ns - slot->began_ns > REASSEMBLY_TIMEOUT_NS) {
            *loss = release(table, slot, DP_DROP_REASSEMBLY_TIMEOUT);
            return true;
        }
    }
    return false;
}
