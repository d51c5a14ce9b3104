/*
 * Commands from control to an lcore, and the lcore's answers.
 *
 * A change goes in two rounds. Control first sends each command as DP_PHASE_CHECK, which changes
 * nothing. If every lcore accepts all, it sends them again as DP_PHASE_APPLY, which cannot be
 * refused then, as the lcore's tables have room for every instance. So a refusal or a time-out in
 * the first round leaves nothing to undo, and no packet has left for a SET that failed.
 *
 * Each command gets one event, in order. By the event of an applied command, the snapshot of its
 * source or sink shows the change; only a stopped sink's last figures follow within a second.
 */
#pragma once

#include <stdint.h>

#include "common/address.h"
#include "dataplane/api/sizes.h"

enum dp_operation {
    /* To the one lcore that runs the source, which must be one that serves its port. */
    DP_SOURCE_START = 1, /* from its first number, with new counters; replaces a running one */
    DP_SOURCE_STOP,      /* this and the next two do nothing to a source that is not there */
    DP_SOURCE_PAUSE,
    DP_SOURCE_RESUME,
    /* To every lcore, since a packet may come in on any. */
    DP_SINK_START,
    DP_SINK_STOP,
};

enum dp_phase {
    DP_PHASE_CHECK,
    DP_PHASE_APPLY,
};

enum dp_fill {
    DP_FILL_PATTERN, /* an empty pattern is zeros */
    DP_FILL_RANDOM,
};

#define DP_UNTAGGED (-1)

/* Flags are 0 or 1 in a uint8_t: a bool from another process could hold any bits. */
struct dp_source_spec {
    /* `packets` are sent every `period_ns`; with 0 packets, as many as the port takes. */
    uint64_t period_ns;
    uint64_t packets;
    uint64_t count;       /* finish after sending this many; 0 for no limit */
    uint64_t duration_ns; /* finish after running this long, waits and pauses apart; 0: never */
    uint64_t seed;        /* of the Poisson gaps */
    uint32_t first_sequence;
    uint32_t flow_label;
    int32_t tag;         /* the 802.1Q tag control information, or DP_UNTAGGED */
    uint16_t interface;  /* index in dp_setup; a VLAN's id must be the tag's */
    uint16_t size_bytes; /* of the IP payload, which with the IP header must fit the MTU */
    uint16_t source_port;
    uint16_t destination_port;
    struct ip_address source; /* one of the interface's */
    struct ip_address destination;
    struct ip_address next_hop;
    struct mac_address next_hop_mac; /* a static neighbour's; all zeros to ask by ARP or ND */
    uint8_t type;                    /* enum test_type_index */
    uint8_t enabled;
    uint8_t poisson; /* needs a rate */
    uint8_t tos;
    uint8_t ttl;
    uint8_t dont_fragment;
    uint8_t fill; /* enum dp_fill */
    uint8_t pattern_bytes;
    uint8_t pattern[DP_MAX_PATTERN_BYTES];
};

/* Where two sinks match a packet, the longer prefix takes it. Control refuses equal ones. */
struct dp_sink_spec {
    uint64_t silence_ns; /* a longer gap between arrivals is a silence; 0 counts none */
    uint32_t first_sequence;
    uint16_t ssid;
    uint16_t port;
    uint16_t owner; /* the lcore that measures; the others hand their packets' figures to it */
    struct ip_prefix source;
    uint8_t type; /* enum test_type_index */
};

struct dp_command {
    uint32_t generation; /* dp_channel_generation(); another's commands are dropped unanswered */
    uint32_t ticket;     /* comes back in the event */
    uint32_t run_id;     /* of a start, not 0: comes back in the snapshots of that run */
    uint16_t instance;
    uint8_t operation; /* enum dp_operation */
    uint8_t phase;     /* enum dp_phase */
    union {
        struct dp_source_spec source;
        struct dp_sink_spec sink;
    };
};

enum dp_verdict {
    DP_ACCEPTED,
    DP_REFUSED_COMMAND,
    DP_REFUSED_TYPE,
    DP_REFUSED_INTERFACE,
    DP_REFUSED_ADDRESS,
    DP_REFUSED_SIZE,
    DP_REFUSED_HEADER,
    DP_REFUSED_RATE,
    DP_VERDICT_COUNT,
};

struct dp_event {
    uint32_t generation;
    uint32_t ticket;
    uint32_t verdict; /* enum dp_verdict */
};

/* The fastest rate that can be asked for, and the longest gap or duration (some 146 years). */
#define DP_MAX_RATE_PPS UINT64_C(1000000000)
#define DP_MAX_TIME_NS (UINT64_C(1) << 62)

const char *dp_verdict_text(uint32_t verdict);

/* The Ethernet frame of an unfragmented packet, with padding and FCS: what a bit rate counts. */
uint32_t dp_frame_bytes(const struct dp_source_spec *source);
