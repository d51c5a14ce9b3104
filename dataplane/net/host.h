/*
 * What the probe does as a host on a link: ARP, neighbour discovery and ping. Pure functions, which
 * write frames into the caller's buffer and never change the received one.
 */
#pragma once

#include "dataplane/net/ip.h"

#define HOST_FRAME_BYTES ETHERNET_MAX_BYTES(IP_MAX_BYTES)

/* An echo reply may be longer than the MTU, and is then for the sender to fragment. */
struct host_frame {
    uint32_t size_bytes; /* 0 for none */
    uint8_t bytes[HOST_FRAME_BYTES];
};

/* Where a neighbour is. */
struct neighbor_key {
    struct ip_address address;
    uint8_t port;
    uint16_t vlan_id;
    uint16_t outer_vlan_id;
};

static inline struct neighbor_key neighbor_key_of(const struct ip_address *address, uint16_t port,
                                                  struct tags tags)
{
    return (struct neighbor_key){*address, (uint8_t)port, vlan_id_of(tags.inner),
                                 vlan_id_of(tags.outer)};
}

/* What a frame told of a neighbour. */
struct neighbor_news {
    struct neighbor_key key; /* its address is IP_NONE for no news */
    struct mac_address mac;
    bool overrides; /* it may replace a MAC address that is known */
};

/* An ICMP error, and what it quotes of a datagram. */
struct error_news {
    struct ip_address reporter; /* IP_NONE for no error */
    uint8_t kind;               /* enum dp_icmp_error */
    uint8_t code;
    uint8_t protocol;
    uint8_t source[IPV6_BYTES];
    uint8_t destination[IPV6_BYTES];
    uint8_t ports[4]; /* or an echo request's type and code, then zeros */
    uint16_t ssid;    /* or its identifier; 0 if the quote ends before it */
    uint32_t mtu_bytes;
    uint32_t tag;          /* SCTP's verification tag */
    uint32_t initiate_tag; /* if the quote goes as far as that of an INIT; else 0 */
};

struct host_reaction {
    struct error_news error;
    struct neighbor_news news;
    bool is_echo;
    struct host_frame reply;
};

/* Each takes a packet that has been read up to its protocol, and fills in what applies. */
enum dp_drop arp_input(const struct packet *packet, struct host_reaction *reaction);
enum dp_drop icmp_input(const struct packet *packet, struct host_reaction *reaction);
enum dp_drop nd_input(const struct packet *packet, struct host_reaction *reaction);

/* For a message that icmp_input() left unhandled, and so found sound. */
bool icmp_is_echo_reply(const struct packet *packet);

/* For icmp_input(), with a message whose checksum is good. */
enum dp_drop icmp_error_input(const struct packet *packet, struct error_news *error);

/* Answers a datagram to a closed port. It leaves `frame` alone where no error may be sent. */
void icmp_port_unreachable(const struct packet *packet, struct host_frame *frame);

/* Each asks for `target`'s MAC address. */
void arp_ask(const struct link *link, struct tags tags, const struct ip_address *from,
             const struct ip_address *target, struct host_frame *frame);
void nd_ask(const struct link *link, struct tags tags, const struct ip_address *from,
            const struct ip_address *target, struct host_frame *frame);

/* Ends a frame whose ICMP or ICMPv6 message is written, with its checksum. */
void icmp_finish(struct host_frame *frame, uint8_t *message, const struct ip_fields *fields);

static inline void host_learn(struct host_reaction *reaction, const struct packet *packet,
                              const struct ip_address *address, const struct mac_address *mac,
                              bool overrides)
{
    reaction->news = (struct neighbor_news){
        .key = neighbor_key_of(address, packet->link->port, packet->tags),
        .mac = *mac,
        .overrides = overrides,
    };
}
