/* SCTP's part of the contract: what a test may choose, and what is published of associations. */
#pragma once

#include <stdint.h>

#include "common/address.h"

#define DP_SCTP_MAX_ADDRESSES 4 /* of each end of an association */
#define DP_SCTP_MAX_STREAMS 256
#define DP_SCTP_MAX_ASSOCIATIONS 65535 /* on one lcore */
#define DP_SCTP_MAX_ACCEPTED 32768     /* of those, the ones that a peer opened */
#define DP_SCTP_FAILOVERS_KEPT 8

/* A size counts the common header and one DATA chunk's, and the rest is the message. */
#define DP_SCTP_HEADERS_BYTES 28
#define DP_SCTP_MIN_SIZE_BYTES 44

/* The verification tag of stateless packets, which no association of ours takes. */
#define DP_SCTP_STATELESS_TAG 0x5353504dU

/* RFC 9260 16. */
#define DP_SCTP_COOKIE_LIFE_MS 60000
#define DP_SCTP_MAX_INIT_RETRANSMITS 8
#define DP_SCTP_MAX_SACK_DELAY_MS 500 /* 6.2 */
#define DP_SCTP_MAX_TIMER_MS 3600000

struct dp_sctp_timers {
    uint32_t rto_initial_ms; /* 1 <= rto_min_ms <= rto_initial_ms <= rto_max_ms */
    uint32_t rto_min_ms;
    uint32_t rto_max_ms;
    uint32_t heartbeat_ms; /* 0: only a path that is unconfirmed or in doubt gets any */
    uint32_t sack_delay_ms;
    uint8_t path_max_retransmits;
    uint8_t association_max_retransmits;
    uint8_t
        switch_after; /* new messages leave a path after this many time-outs; 0: once inactive */
};

#define DP_SCTP_DEFAULT_TIMERS ((struct dp_sctp_timers){1000, 1000, 60000, 30000, 200, 5, 10, 1})

struct dp_sctp_addresses {
    uint8_t count;
    struct ip_address list[DP_SCTP_MAX_ADDRESSES];
};

static inline bool dp_sctp_has_address(const struct dp_sctp_addresses *addresses,
                                       const struct ip_address *address)
{
    for (unsigned int i = 0; i < addresses->count; i++) {
        if (ip_equal(&addresses->list[i], address))
            return true;
    }
    return false;
}

/* A sink has only the first two. A stateless source has only streams, order and protocol. */
struct dp_sctp_spec {
    struct dp_sctp_timers timers;
    struct dp_sctp_addresses locals;  /* further addresses of the probe's own, as far as they fit */
    struct dp_sctp_addresses remotes; /* further ones to send the INIT to, the same */
    uint32_t protocol_id;             /* the payload protocol identifier */
    uint16_t streams;                 /* 1 or more; messages take them in turn */
    uint8_t unordered;
};

/* Unlike UDP's, no two sources share one, as an association is known by its ports. */
static inline uint16_t dp_sctp_source_port(uint16_t instance)
{
    return (uint16_t)((instance + 49151U) % 65535 + 1);
}

static inline uint16_t dp_sctp_instance_of_port(uint16_t port)
{
    return (uint16_t)((port + 16382U) % 65535 + 1);
}

/* The values of sctpAssocState (RFC 3873). */
enum dp_sctp_state {
    DP_SCTP_CLOSED = 1,
    DP_SCTP_COOKIE_WAIT,
    DP_SCTP_COOKIE_ECHOED,
    DP_SCTP_ESTABLISHED,
    DP_SCTP_SHUTDOWN_PENDING,
    DP_SCTP_SHUTDOWN_SENT,
    DP_SCTP_SHUTDOWN_RECEIVED,
    DP_SCTP_SHUTDOWN_ACK_SENT,
};

/* Why an association, or an attempt at one, ended. */
enum dp_sctp_ending {
    DP_SCTP_NOT_ENDED,
    DP_SCTP_SHUT_DOWN,
    DP_SCTP_PEER_SHUT_DOWN,
    DP_SCTP_ABORTED,      /* by a manager, or as its test was stopped or started again */
    DP_SCTP_PEER_ABORTED, /* with the peer's error cause, if it gave one */
    DP_SCTP_PEER_RESTARTED,
    DP_SCTP_NO_ANSWER,   /* to the INIT or the COOKIE ECHO */
    DP_SCTP_UNREACHABLE, /* too many retransmissions in a row */
    DP_SCTP_NO_PROTOCOL, /* ICMP said that the peer has no SCTP */
    DP_SCTP_VIOLATION,   /* the peer broke the protocol; with our error cause */
    DP_SCTP_NO_ROOM,     /* the lcore has all the associations that it can hold */
};

struct dp_sctp_path {
    struct ip_address remote;
    struct ip_address local;
    uint8_t active;
    uint8_t confirmed;
    uint8_t carries; /* new messages go this way */
    uint8_t errors;  /* time-outs in a row */
    uint16_t interface;
    uint16_t mtu_bytes; /* of an SCTP packet */
    uint32_t cwnd_bytes;
    uint64_t retransmitted; /* DATA chunks that had been sent this way before */
    uint64_t rtt_samples;   /* the next three need one */
    int64_t rtt_ns;         /* smoothed */
    int64_t rtt_min_ns;
    int64_t rtt_max_ns;
    int64_t rto_ns;
};

/* From the first packet that the old path left unanswered to the first answer over the new. */
struct dp_sctp_failover {
    struct ip_address from;
    struct ip_address to;
    int64_t began_ns;
    int64_t took_ns;
};

/* Of a source or a sink of type sctp, over all the associations of its run. */
struct dp_sctp_result {
    uint32_t run_id;
    uint32_t association_id; /* the latest, while it lasts; else 0 */
    uint32_t open;           /* associations now, in any state */
    uint8_t state;           /* enum dp_sctp_state of the latest */
    uint8_t ending;          /* enum dp_sctp_ending of the last that ended */
    uint16_t cause;          /* RFC 9260 3.3.10, or 0 */
    uint16_t streams;        /* that carry its messages, as the latest agreed; 0 before any */
    uint8_t path_count;
    struct dp_sctp_path paths[DP_SCTP_MAX_ADDRESSES]; /* of the latest; the primary is first */

    uint64_t attempts;    /* a source's, to open one */
    uint64_t established; /* the three times need one */
    uint64_t lost;        /* established, then ended by neither a shutdown nor a stop */
    int64_t setup_ns;     /* the latest: first INIT to COOKIE ACK; a sink's, INIT to COOKIE ECHO */
    int64_t setup_min_ns;
    int64_t setup_max_ns;

    uint64_t acknowledged;       /* messages */
    uint64_t abandoned;          /* messages still unacknowledged when their association ended */
    uint64_t retransmitted;      /* DATA chunks */
    uint64_t fast_retransmitted; /* of those */
    uint64_t timeouts;           /* of T3-rtx */
    uint64_t duplicate_chunks;   /* DATA that came again, and was not delivered again */
    uint64_t other_messages;     /* delivered, but of no sink's test */
    uint64_t other_octets;

    uint64_t failovers; /* the n-th, from 0, is at n modulo the number kept */
    uint64_t returns;   /* to the primary path */
    int64_t failover_max_ns;
    struct dp_sctp_failover latest[DP_SCTP_FAILOVERS_KEPT];
};

/* A row of sctpAssocTable. */
struct dp_association {
    uint32_t id;       /* 0 while the slot is empty */
    uint16_t instance; /* of its source, or of the sink that accepted it */
    uint8_t accepted;
    uint8_t state; /* enum dp_sctp_state */
    uint16_t local_port;
    uint16_t remote_port;
    uint16_t in_streams; /* until the handshake settles them, what we offer */
    uint16_t out_streams;
    struct dp_sctp_timers timers;
    uint64_t t1_expiries;
    uint64_t t2_expiries;
    uint64_t timed_out_chunks; /* sctpAssocRtxChunks */
    int64_t created_ns;
    int64_t established_ns; /* 0 before */
    struct dp_sctp_addresses locals;
    uint16_t local_interfaces[DP_SCTP_MAX_ADDRESSES];
    uint8_t path_count;
    struct dp_sctp_path paths[DP_SCTP_MAX_ADDRESSES];
};

/* An id tells where its association is. Slots count from 1. */
static inline uint32_t dp_association_id(uint16_t lcore, uint16_t slot, uint32_t serial)
{
    return serial % 1024 << 21 | (uint32_t)lcore << 16 | slot;
}

static inline uint16_t dp_association_lcore(uint32_t id)
{
    return id >> 16 & 31;
}

static inline uint16_t dp_association_slot(uint32_t id)
{
    return (uint16_t)id;
}

/* The counters of sctpStats, in their order there. */
enum dp_sctp_count {
    DP_SCTP_ACTIVE_ESTABS,
    DP_SCTP_PASSIVE_ESTABS,
    DP_SCTP_ABORTEDS,
    DP_SCTP_SHUTDOWNS,
    DP_SCTP_OUT_OF_BLUES,
    DP_SCTP_CHECKSUM_ERRORS,
    DP_SCTP_OUT_CTRL_CHUNKS,
    DP_SCTP_OUT_ORDER_CHUNKS,
    DP_SCTP_OUT_UNORDER_CHUNKS,
    DP_SCTP_IN_CTRL_CHUNKS,
    DP_SCTP_IN_ORDER_CHUNKS,
    DP_SCTP_IN_UNORDER_CHUNKS,
    DP_SCTP_FRAG_USR_MSGS,
    DP_SCTP_REASM_USR_MSGS,
    DP_SCTP_OUT_PACKS,
    DP_SCTP_IN_PACKS,
    DP_SCTP_COUNTS,
};

/* Of one lcore's present associations. */
struct dp_sctp_census {
    uint32_t established; /* sctpCurrEstab */
    uint32_t slots;       /* none beyond this has been used; reading one would take memory */
    uint64_t changes;     /* rises when a row comes or goes, or its addresses change */
};
