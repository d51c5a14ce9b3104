/* The STAMP and TWAMP-Light reflector: its settings and its counts. docs/reflector.md has both. */
#pragma once

#include <stdint.h>

#define DP_REFLECTOR_KEY_BYTES 256 /* as sspmSourceProfilePassword, and a NUL */
#define DP_REFLECTOR_MAX_RATE_PPS 10000000
#define DP_REFLECTOR_COPY_DSCP UINT16_MAX
#define DP_DSCPS 64

/* RFC 8762 4. */
enum dp_reflector_mode {
    DP_REFLECTS_STATELESS,
    DP_REFLECTS_STATEFUL,
};

enum dp_time_format {
    DP_TIME_NTP,
    DP_TIME_PTP,
};

/* What a key protects, if there is one. */
enum dp_key_use {
    DP_KEY_FOR_ALL,  /* RFC 8762's authenticated mode */
    DP_KEY_FOR_TLVS, /* RFC 8972 4.8: the HMAC TLV in unauthenticated packets */
};

/* Those under 44 bytes, whose replies are longer than they are. */
enum dp_short_requests {
    DP_SHORT_ANSWER,
    DP_SHORT_REFUSE,
};

struct dp_reflector_setup {
    uint16_t port; /* 0 for no reflector */
    uint16_t ttl;
    uint16_t dscp; /* or DP_REFLECTOR_COPY_DSCP */
    uint16_t max_sessions;
    uint32_t rate_pps; /* of all lcores together; 0 for no limit */
    enum dp_reflector_mode mode;
    enum dp_time_format time_format;
    enum dp_key_use key_use;
    enum dp_short_requests short_requests;
    uint64_t cos_dscps; /* a bit for each DSCP that a Class of Service TLV may ask for */
    uint64_t session_timeout_ns;
    uint16_t key_bytes;               /* 0 for none. It stays when the key is wiped. */
    char key[DP_REFLECTOR_KEY_BYTES]; /* only the dataplane keeps it */
};

/* Each request is a reply or one of the drops that start with DP_DROP_REFLECTOR. */
enum dp_reflector_count {
    DP_REFLECTOR_REQUESTS,
    DP_REFLECTOR_REPLIES,
    DP_REFLECTOR_SHORT, /* this and the next four count requests that a reply was made for */
    DP_REFLECTOR_TLV_UNRECOGNIZED,
    DP_REFLECTOR_TLV_MALFORMED,
    DP_REFLECTOR_TLV_INTEGRITY,
    DP_REFLECTOR_DSCP_REFUSED,
    DP_REFLECTOR_SESSIONS_OPENED,
    DP_REFLECTOR_SESSIONS_RESTARTED,
    DP_REFLECTOR_SESSIONS_EXPIRED,
    DP_REFLECTOR_COUNTS,
};
