/* Ethernet, 802.1Q and 802.1ad headers, read and written. Pure functions. */
#pragma once

#include "dataplane/net/packet.h"

#define ETHERNET_HEADER_BYTES 14
#define ETHERNET_MIN_BYTES 60 /* without the FCS */
#define ETHERNET_FCS_BYTES 4
#define ETHERNET_TYPE_OFFSET 12
#define VLAN_TAG_BYTES 4
#define VLAN_RESERVED_ID 4095

/* Without the FCS. */
#define ETHERNET_MAX_BYTES(mtu_bytes) (ETHERNET_HEADER_BYTES + 2 * VLAN_TAG_BYTES + (mtu_bytes))

enum ethertype {
    ETHERTYPE_OF_IPV4 = 0x0800,
    ETHERTYPE_OF_ARP = 0x0806,
    ETHERTYPE_OF_VLAN = 0x8100,
    ETHERTYPE_OF_OUTER_VLAN = 0x88a8,
    ETHERTYPE_OF_IPV6 = 0x86dd,
};

static inline struct mac_address mac_load(const uint8_t *at)
{
    struct mac_address mac;

    memcpy(mac.bytes, at, MAC_BYTES);
    return mac;
}

static inline struct mac_address ethernet_source(const struct packet *packet)
{
    return mac_load(packet->frame + MAC_BYTES);
}

static inline bool ethernet_is_to_group(const uint8_t *frame)
{
    return (frame[0] & 1) != 0;
}

static inline bool ethernet_is_to_all(const uint8_t *frame)
{
    return memcmp(frame, "\xff\xff\xff\xff\xff\xff", MAC_BYTES) == 0;
}

/* Two 802.1Q tags pass as an outer and an inner one, as af_packet makes the outer look so. */
static ALWAYS_INLINE bool ethernet_read_tags(struct packet *packet)
{
    struct tags *tags = &packet->tags;

    while (packet->ethertype == ETHERTYPE_OF_VLAN || packet->ethertype == ETHERTYPE_OF_OUTER_VLAN) {
        if (packet->size_bytes < VLAN_TAG_BYTES)
            return false;
        if (packet->ethertype == ETHERTYPE_OF_OUTER_VLAN) {
            if (packet->data != packet->frame + ETHERNET_HEADER_BYTES)
                return false;
            tags->outer = load_be16(packet->data);
        } else {
            if (tags->inner != DP_UNTAGGED && tags->outer != DP_UNTAGGED)
                return false;
            if (tags->inner != DP_UNTAGGED)
                tags->outer = tags->inner;
            tags->inner = load_be16(packet->data);
        }
        packet->ethertype = load_be16(packet->data + 2);
        packet_skip(packet, VLAN_TAG_BYTES);
    }
    return vlan_id_of(tags->inner) != VLAN_RESERVED_ID &&
           (tags->outer == DP_UNTAGGED ||
            (tags->inner != DP_UNTAGGED && vlan_id_of(tags->outer) != VLAN_RESERVED_ID));
}

/* `packet->tags.inner` comes in as the tag that the NIC stripped, if it did. */
static ALWAYS_INLINE enum dp_drop ethernet_read(struct packet *packet)
{
    const struct link *link = packet->link;

    if (UNLIKELY(packet->size_bytes < ETHERNET_HEADER_BYTES))
        return DP_DROP_RUNT;
    if (UNLIKELY(memcmp(packet->frame, link->mac.bytes, MAC_BYTES) != 0) &&
        !ethernet_is_to_group(packet->frame))
        return DP_DROP_OTHER_MAC;
    packet->ethertype = load_be16(packet->frame + ETHERNET_TYPE_OFFSET);
    packet_skip(packet, ETHERNET_HEADER_BYTES);
    if (UNLIKELY(!ethernet_read_tags(packet)))
        return DP_DROP_BAD_VLAN;
    if (UNLIKELY(packet->size_bytes > link->mtu_bytes))
        return DP_DROP_OVERSIZE;
    packet->interface = link_interface(link, packet->tags.inner);
    return DP_DROP_NONE;
}

static inline uint8_t *ethernet_write_tag(uint8_t *at, enum ethertype ethertype, int32_t tag)
{
    if (tag == DP_UNTAGGED)
        return at;
    store_be16(at, (uint16_t)ethertype);
    store_be16(at + 2, (uint16_t)tag);
    return at + VLAN_TAG_BYTES;
}

/* Returns where the payload goes. */
static inline uint8_t *ethernet_write(uint8_t *frame, const struct link *link,
                                      const struct mac_address *to, struct tags tags,
                                      enum ethertype ethertype)
{
    uint8_t *at = frame + ETHERNET_TYPE_OFFSET;

    memcpy(frame, to->bytes, MAC_BYTES);
    memcpy(frame + MAC_BYTES, link->mac.bytes, MAC_BYTES);
    at = ethernet_write_tag(at, ETHERTYPE_OF_OUTER_VLAN, tags.outer);
    at = ethernet_write_tag(at, ETHERTYPE_OF_VLAN, tags.inner);
    store_be16(at, (uint16_t)ethertype);
    return at + 2;
}

static inline uint32_t ethernet_header_bytes(struct tags tags)
{
    return 2 * MAC_BYTES + 2 + (tags.inner != DP_UNTAGGED ? VLAN_TAG_BYTES : 0U) +
           (tags.outer != DP_UNTAGGED ? VLAN_TAG_BYTES : 0U);
}
