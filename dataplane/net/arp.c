/* ARP (RFC 826). */
#include "dataplane/net/host.h"

#define ARP_BYTES 28
#define OPERATION_OFFSET 6
#define SENDER_MAC_OFFSET 8
#define SENDER_IP_OFFSET 14
#define TARGET_MAC_OFFSET 18
#define TARGET_IP_OFFSET 24

enum operation {
    REQUEST = 1,
    REPLY = 2,
};

/* Ethernet, IPv4, and the lengths of their addresses. */
static const uint8_t preamble[OPERATION_OFFSET] = {0, 1, 0x08, 0x00, MAC_BYTES, IPV4_BYTES};

static void write_arp(struct host_frame *frame, const struct link *link, struct tags tags,
                      enum operation operation, const uint8_t *from, const uint8_t *target,
                      const struct mac_address *to)
{
    uint8_t *arp = ethernet_write(frame->bytes, link, to, tags, ETHERTYPE_OF_ARP);

    memcpy(arp, preamble, sizeof(preamble));
    store_be16(arp + OPERATION_OFFSET, (uint16_t)operation);
    memcpy(arp + SENDER_MAC_OFFSET, link->mac.bytes, MAC_BYTES);
    memcpy(arp + SENDER_IP_OFFSET, from, IPV4_BYTES);
    if (operation == REPLY)
        memcpy(arp + TARGET_MAC_OFFSET, to->bytes, MAC_BYTES);
    else
        memset(arp + TARGET_MAC_OFFSET, 0, MAC_BYTES);
    memcpy(arp + TARGET_IP_OFFSET, target, IPV4_BYTES);
    frame->size_bytes = (uint16_t)(arp + ARP_BYTES - frame->bytes);
}

void arp_ask(const struct link *link, struct tags tags, const struct ip_address *from,
             const struct ip_address *target, struct host_frame *frame)
{
    static const struct mac_address broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

    write_arp(frame, link, tags, REQUEST, from->bytes, target->bytes, &broadcast);
}

enum dp_drop arp_input(const struct packet *packet, struct host_reaction *reaction)
{
    const uint8_t *arp = packet->data;

    if (packet->size_bytes < ARP_BYTES || memcmp(arp, preamble, sizeof(preamble)) != 0)
        return DP_DROP_BAD_ARP;

    uint16_t operation = load_be16(arp + OPERATION_OFFSET);
    struct mac_address mac = mac_load(arp + SENDER_MAC_OFFSET);
    struct ip_address sender = ip_from_bytes(IP_V4, arp + SENDER_IP_OFFSET);
    if ((operation != REQUEST && operation != REPLY) || !mac_is_unicast(&mac))
        return DP_DROP_BAD_ARP;

    /* RFC 826: the sender's entry is brought up to date whoever the target is. */
    host_learn(reaction, packet, &sender, &mac, true);
    if (!interface_has(packet->interface, IP_V4, arp + TARGET_IP_OFFSET))
        return memcmp(sender.bytes, arp + TARGET_IP_OFFSET, IPV4_BYTES) == 0
                   ? DP_DROP_NONE /* an announcement, which is for everyone */
                   : DP_DROP_OTHER_ADDRESS;
    if (operation == REQUEST)
        write_arp(&reaction->reply, packet->link, packet->tags, REPLY, arp + TARGET_IP_OFFSET,
                  sender.bytes, &mac);
    return DP_DROP_NONE;
}
