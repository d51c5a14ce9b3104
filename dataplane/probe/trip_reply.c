#include "dataplane/probe/trip_reply.h"

#define TIME_BYTES 8
#define STOPS_TLVS (REPLY_TLV_MALFORMED | REPLY_TLV_INTEGRITY | REPLY_TLV_MISSING)

/* Some TWAMP reflectors end before the TTL. Nothing after our time is needed. */
static bool is_long_enough(uint32_t size_bytes, bool authenticated)
{
    const struct stamp_layout layout = stamp_layout(authenticated);

    return size_bytes >= (authenticated ? layout.bytes : layout.sender_time + (uint32_t)TIME_BYTES);
}

static bool has_mark(uint64_t time, uint16_t instance)
{
    return (time & REQUEST_MARK_MASK) == request_mark(instance);
}

unsigned int reply_names(const uint8_t *payload, uint32_t size_bytes, uint16_t instance,
                         bool authenticated)
{
    const struct stamp_layout layout = stamp_layout(authenticated);

    /* Where an open reply has its time, an authenticated one has zeros. */
    if (!is_long_enough(size_bytes, authenticated) ||
        (authenticated && load_raw64(payload + TEST_TIME_OFFSET) != 0))
        return 0;

    uint16_t ssid = load_be16(payload + layout.ssid);
    if (ssid != 0)
        return ssid == instance ? 2 : 0;
    return has_mark(load_be64(payload + layout.sender_time), instance);
}

/* The flags that one TLV earns. A reflector returns each where it was. */
static uint8_t judge_tlv(const struct reply *reply, uint32_t offset, enum stamp_tlv_type type,
                         uint32_t value_bytes)
{
    struct stamp_tlv tlv;

    if (!stamp_tlv_next(reply->head, reply->payload_bytes, &offset, &tlv) || tlv.type != type)
        return REPLY_TLV_MISSING;
    if (tlv.flags & STAMP_TLV_INTEGRITY)
        return REPLY_TLV_INTEGRITY;
    if (tlv.flags & STAMP_TLV_MALFORMED)
        return REPLY_TLV_MALFORMED;
    if (type != STAMP_TLV_EXTRA_PADDING && (!tlv.whole || tlv.value_bytes != value_bytes))
        return REPLY_TLV_MISSING;
    return tlv.flags & STAMP_TLV_UNRECOGNIZED ? REPLY_TLV_UNRECOGNIZED : 0;
}

static uint8_t judge_hmac_tlv(const struct reply *reply, const struct request_form *form)
{
    uint8_t flags = judge_tlv(reply, form->hmac_offset, STAMP_TLV_HMAC, STAMP_HMAC_BYTES);
    uint32_t end = form->hmac_offset + (uint32_t)STAMP_TLV_HEADER_BYTES + STAMP_HMAC_BYTES;
    uint32_t found_at;

    if (flags == 0 &&
        stamp_tlvs_verify(form->key, reply->head, stamp_layout(form->authenticated).bytes, end,
                          &found_at) != STAMP_TLVS_VERIFIED)
        return REPLY_TLV_UNVERIFIED;
    return flags;
}

/* RFC 8972 4 and 4.8. */
static void read_tlvs(const struct reply *reply, const struct request_form *form,
                      struct reply_fields *fields)
{
    uint8_t flags = 0;

    if (form->cos_offset != 0)
        flags = judge_tlv(reply, form->cos_offset, STAMP_TLV_CLASS_OF_SERVICE, STAMP_COS_BYTES);
    if (form->hmac_offset != 0 && !(flags & STOPS_TLVS))
        flags |= judge_hmac_tlv(reply, form);

    bool has_cos = form->cos_offset != 0 && flags == 0;
    if (form->padding_offset != 0 && !(flags & (STOPS_TLVS | REPLY_TLV_UNVERIFIED)))
        flags |= judge_tlv(reply, form->padding_offset, STAMP_TLV_EXTRA_PADDING, 0);
    if (has_cos && !(flags & REPLY_TLV_INTEGRITY)) {
        fields->cos = stamp_cos_read(reply->head + form->cos_offset + STAMP_TLV_HEADER_BYTES);
        flags |= REPLY_HAS_COS;
    }
    fields->flags |= flags;
}

static enum reply_verdict read_echo(const struct reply *reply, const struct request_form *form,
                                    struct reply_fields *fields)
{
    if (reply->payload_bytes < TEST_HEADER_BYTES ||
        load_be16(reply->head + TEST_SSID_OFFSET) != form->instance)
        return REPLY_FOREIGN;
    fields->number = load_be32(reply->head + TEST_SEQUENCE_OFFSET);
    fields->request = load_be64(reply->head + TEST_TIME_OFFSET);
    return fields->request != 0 ? REPLY_READ : REPLY_FOREIGN;
}

static bool is_for_source(const struct reply *reply, const struct request_form *form,
                          const struct reply_fields *fields, uint16_t ssid)
{
    if (ssid != 0 && ssid != form->instance)
        return false;

    bool is_unambiguous = ssid != 0 || !reply->port_is_shared;
    /* A reflector that rounds our time spoils the mark, so it is the last resort. */
    if (fields->request != 0)
        return is_unambiguous || has_mark(fields->request, form->instance);
    /* Our own request, sent back as it was, has a time of sending and no other. */
    return is_unambiguous && !form->authenticated && (fields->received != 0 || fields->sent == 0);
}

enum reply_verdict reply_read(const struct reply *reply, const struct request_form *form,
                              struct reply_fields *fields)
{
    const struct stamp_layout layout = stamp_layout(form->authenticated);
    const uint8_t *payload = reply->head;

    *fields = (struct reply_fields){
        .flags = reply->payload_bytes < form->payload_bytes ? REPLY_SHORT : 0,
    };
    if (reply->echo != form->echo)
        return REPLY_FOREIGN;
    if (form->echo)
        return read_echo(reply, form, fields);
    if (!is_long_enough(reply->payload_bytes, form->authenticated))
        return form->authenticated ? REPLY_FORGED : REPLY_FOREIGN;
    if (form->authenticated && !stamp_verify(form->key, payload))
        return REPLY_FORGED;

    uint16_t ssid = load_be16(payload + layout.ssid);
    fields->number = load_be32(payload + layout.sender_sequence);
    fields->request = load_be64(payload + layout.sender_time);
    fields->reflector_number = load_be32(payload + layout.sequence);
    fields->received = load_be64(payload + layout.receive_time);
    fields->sent = load_be64(payload + layout.time);
    fields->error_estimate = load_be16(payload + layout.error);
    if (!is_for_source(reply, form, fields, ssid))
        return REPLY_FOREIGN;
    if (reply->payload_bytes > layout.sender_ttl)
        fields->request_ttl = payload[layout.sender_ttl];
    fields->flags |= ssid == 0 ? REPLY_ZERO_SSID : 0;
    read_tlvs(reply, form, fields);
    return REPLY_READ;
}
