/* Reads what comes back to a request. Pure functions, for bytes that anyone may have sent. */
#pragma once

#include "dataplane/probe/trip_request.h"

/* A reply with a good checksum, as it goes to its source's lcore. */
struct reply {
    int64_t at_ns;    /* monotonic */
    int64_t empty_ns; /* it came after this */
    uint32_t frame_bytes;
    uint16_t instance;
    uint16_t payload_bytes;
    uint8_t stamps; /* as in an arrival */
    uint8_t ttl;
    uint8_t tos;
    bool echo;
    bool port_is_shared;              /* another source could have been meant */
    uint8_t head[REQUEST_HEAD_BYTES]; /* of the payload, as much as there is */
};

enum reply_verdict {
    REPLY_READ,
    REPLY_FOREIGN, /* cut off, or not an answer to this source */
    REPLY_FORGED,  /* it fails authentication */
};

enum reply_flag {
    REPLY_ZERO_SSID = 1 << 0,
    REPLY_SHORT = 1 << 1,
    REPLY_TLV_UNRECOGNIZED = 1 << 2,
    REPLY_TLV_MALFORMED = 1 << 3,
    REPLY_TLV_INTEGRITY = 1 << 4,
    REPLY_TLV_UNVERIFIED = 1 << 5,
    REPLY_TLV_MISSING = 1 << 6,
    REPLY_HAS_COS = 1 << 7,
};

/* Times are as on the wire. An echo has only the first two fields and the flags. */
struct reply_fields {
    uint32_t number;  /* ours */
    uint64_t request; /* our time; 0 if the reflector left it out */
    uint32_t reflector_number;
    uint64_t received;
    uint64_t sent;
    uint16_t error_estimate;
    uint8_t request_ttl; /* 0 if it does not say */
    uint8_t flags;       /* enum reply_flag */
    struct stamp_cos cos;
};

/* How plainly a STAMP payload names this instance among those of its port: 0 for not at all. */
unsigned int reply_names(const uint8_t *payload, uint32_t size_bytes, uint16_t instance,
                         bool authenticated);

enum reply_verdict reply_read(const struct reply *reply, const struct request_form *form,
                              struct reply_fields *fields);
