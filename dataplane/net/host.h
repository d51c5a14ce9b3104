/*
 * What the probe does as a host on a link: ARP, neighbour discovery and ping. Pure functions, which
 * write frames into the caller's buffer and never change the received one.
 */
#pragma once

#include "dataplane/net/ip.h"

#define HOST_FRAME_BYTES ETHERNET_MAX_BYTES(DP_MAX_MTU_BYTES)

struct host_frame {
    uint16_t size_bytes; /* 0 for none */
    uint8_t bytes[HOST_FRAME_BYTES];
};

/* Where a neighbour is. */
struct neighbor_key {
    struct ip_address address;
    uint8_t port;
    uint16_t vlan_id;
};

/* What a frame told of a neighbour. */
struct neighbor_news {
    struct neighbor_key key; /* its address is IP_NONE for no news */
    struct mac_address mac;
    bool overrides; /* it may replace a MAC address that is known */
};

struct host_reaction {
    struct neighbor_news news;
    bool is_echo;
    struct host_frame reply;
};

/* Each takes a packet that has been read up to its protocol, and fills in what applies. */
enum dp_drop arp_input(const struct packet *packet, struct host_reaction *reaction);
enum dp_drop icmp_input(const struct packet *packet, struct host_reaction *reaction);
enum dp_drop nd_input(const struct packet *packet, struct host_reaction *reaction);

/* Each asks for `target`'s MAC address. */
void arp_ask(const struct link *link, int32_t tag, const struct ip_address *from,
             const struct ip_address *target, struct host_frame *frame);
void nd_ask(const struct link *link, int32_t tag, const struct ip_address *from,
            const struct ip_address *target, struct host_frame *frame);

/* Ends a frame whose ICMP or ICMPv6 message is written, with its checksum. */
void icmp_finish(struct host_frame *frame, uint8_t *message, const struct ip_fields *fields);

static inline void host_learn(struct host_reaction *reaction, const struct packet *packet,
                              const struct ip_address *address, const struct mac_address *mac,
                              bool overrides)
{
    reaction->news = (struct neighbor_news){
        .key = {*address, (uint8_t)packet->link->port, vlan_id_of(packet->tag)},
        .mac = *mac,
        .overrides = overrides,
    };
}
