/*
 * What a source of type stamp or icmp sends, from its transport header on. It stands in a template
 * like a one-way source's packet, and is numbered and stamped here. Pure functions.
 */
#pragma once

#include "dataplane/api/command.h"
#include "dataplane/probe/stamp_packet.h"

/* RFC 792 and RFC 4443 4.1. An echo's header is as long as UDP's. */
#define ECHO_HEADER_BYTES 8
#define ECHO_CHECKSUM_OFFSET 2
#define ECHO_IDENTIFIER_OFFSET 4
#define ECHO_SEQUENCE_OFFSET 6

/* Where the parts of a request lie in its payload. A TLV's offset is 0 if it has none. */
struct request_form {
    const struct stamp_key *key; /* if it is authenticated or has an HMAC TLV */
    uint16_t instance;
    uint16_t payload_bytes;
    uint8_t cos_offset;
    uint8_t hmac_offset;
    uint8_t padding_offset;
    uint8_t fill_offset;
    bool echo;
    bool authenticated;
};

/* The longest that comes before the fill. */
#define REQUEST_HEAD_BYTES                                                                         \
    (STAMP_AUTHENTICATED_BYTES + 3 * STAMP_TLV_HEADER_BYTES + STAMP_COS_BYTES + STAMP_HMAC_BYTES)

/*
 * Four instances share a source port, and a TWAMP reflector returns no SSID. But it returns our
 * timestamp, whose two lowest bits are below a nanosecond: they say which of the four sent it.
 */
#define REQUEST_MARK_MASK UINT64_C(3)

static inline uint64_t request_mark(uint16_t instance)
{
    return instance / DP_SOURCE_PORTS;
}

/* `spec` must have been checked. `key` is kept, and read as packets are made. */
struct request_form request_form_of(const struct dp_source_spec *spec, uint16_t instance,
                                    const struct stamp_key *key);

/* Writes all that is the same in each packet but the fill, over zeros. */
void request_write(const struct request_form *form, const struct dp_source_spec *spec,
                   uint8_t *transport);

/* Returns what that adds to the checksum's sum. `random_bytes` of fill are written too. */
uint64_t request_number(const struct request_form *form, uint8_t *transport, uint32_t sequence,
                        uint16_t random_bytes);

/* Adds the time, which is ntp_from_unix_ns()'s, the HMAC and the checksum. It reads no fill. */
void request_finish(const struct request_form *form, uint8_t *transport, uint64_t sum,
                    uint64_t time, uint16_t error_estimate);
