#include "dataplane/probe/reflection.h"

#include "dataplane/net/ip.h"

#define COUNT(count) (UINT32_C(1) << (count))

void reflection_rules_init(struct reflection_rules *rules, const struct dp_reflector_setup *setup)
{
    *rules = (struct reflection_rules){
        .has_key = setup->key_bytes != 0,
        .authenticated = setup->key_bytes != 0 && setup->key_use == DP_KEY_FOR_ALL,
        .ptp = setup->time_format == DP_TIME_PTP,
        .cos_dscps = setup->cos_dscps,
    };
    stamp_key_init(&rules->key, (const uint8_t *)setup->key, setup->key_bytes);
}

static bool is_near(const uint8_t *time, uint64_t now)
{
    uint32_t ahead_s = load_be32(time) - (uint32_t)(now >> 32);

    return load_raw64(time) != 0 &&
           ahead_s + REFLECTION_LOOP_WINDOW_S <= 2 * REFLECTION_LOOP_WINDOW_S;
}

bool reflection_is_own_reply(const uint8_t *payload, struct stamp_layout layout, uint64_t now,
                             uint16_t error)
{
    const uint8_t *sender_error = payload + layout.sender_error;

    /* Either will do: our estimate may have changed, and some reflectors do not clear an MBZ. */
    return (load_raw16(sender_error + 2) == 0 || load_be16(sender_error) == error) &&
           (is_near(payload + layout.receive_time, now) ||
            is_near(payload + layout.sender_time, now));
}

/* RFC 1624, for bytes at any offset. */
static void put(uint8_t *payload, uint32_t offset, const uint8_t *bytes, uint32_t size_bytes,
                struct reflection_tail *tail)
{
    for (uint32_t at = offset; at < offset + size_bytes; at++, bytes++) {
        unsigned int shift = at % 2 == 0 ? 8 : 0;

        tail->change += (uint16_t)~htobe16((uint16_t)(payload[at] << shift));
        tail->change += htobe16((uint16_t)(*bytes << shift));
        payload[at] = *bytes;
    }
}

static void put_flags(uint8_t *payload, uint32_t offset, uint8_t flags,
                      struct reflection_tail *tail)
{
    put(payload, offset, &flags, 1, tail);
}

/* Type 0 is reserved and a sender sets U, so a header of zeros is where plain padding starts. */
static bool next_tlv(const uint8_t *payload, uint32_t size_bytes, uint32_t *offset,
                     struct stamp_tlv *tlv)
{
    return stamp_tlv_next(payload, size_bytes, offset, tlv) &&
           (tlv->flags != 0 || tlv->type != 0 || tlv->value_bytes != 0);
}

/* RFC 8762 4.6: a TWAMP sender's padding starts in the base packet, and is copied as it is. */
static bool is_padding(const uint8_t *payload, uint32_t size_bytes, struct stamp_layout layout)
{
    uint32_t at = layout.bytes;
    struct stamp_tlv tlv;

    if (!next_tlv(payload, size_bytes, &at, &tlv))
        return true;
    if (layout.bytes != STAMP_BASE_BYTES || !reflection_is_filled(payload, layout))
        return false;
    while (tlv.whole) {
        if (!next_tlv(payload, size_bytes, &at, &tlv))
            return false;
    }
    return true;
}

/* RFC 8972 4.4. Where there are several, the first decides. */
static void answer_cos(const struct reflection_rules *rules, uint8_t *payload, uint32_t offset,
                       struct reflection_tail *tail)
{
    struct stamp_cos cos = stamp_cos_read(payload + offset);
    bool permitted = rules->cos_dscps >> cos.asked_dscp & 1;
    uint8_t value[STAMP_COS_BYTES];

    if (!tail->has_dscp)
        tail->dscp = permitted ? cos.asked_dscp : tail->arrived_tos >> ECN_BITS;
    tail->has_dscp = true;
    cos.arrived_tos = tail->arrived_tos;
    cos.reverse_path = !permitted || cos.asked_dscp != tail->dscp;
    if (cos.reverse_path)
        tail->counts |= COUNT(DP_REFLECTOR_DSCP_REFUSED);
    stamp_cos_write(value, cos);
    put(payload, offset, value, sizeof(value), tail);
}

/* RFC 8972 4. */
static uint8_t flags_for(const struct reflection_rules *rules, const struct stamp_tlv *tlv)
{
    bool is_cos = tlv->type == STAMP_TLV_CLASS_OF_SERVICE;
    bool known = is_cos || tlv->type == STAMP_TLV_EXTRA_PADDING ||
                 (tlv->type == STAMP_TLV_HMAC && rules->has_key);
    bool malformed = !tlv->whole || (is_cos && tlv->value_bytes != STAMP_COS_BYTES);

    return (known ? 0 : STAMP_TLV_UNRECOGNIZED) | (malformed ? STAMP_TLV_MALFORMED : 0);
}

static void answer_tlvs(const struct reflection_rules *rules, uint8_t *payload, uint32_t at,
                        uint32_t size_bytes, struct reflection_tail *tail)
{
    for (struct stamp_tlv tlv; next_tlv(payload, size_bytes, &at, &tlv);) {
        uint8_t flags = flags_for(rules, &tlv);

        put_flags(payload, tlv.offset, flags, tail);
        if (flags & STAMP_TLV_MALFORMED) {
            tail->counts |= COUNT(DP_REFLECTOR_TLV_MALFORMED);
            return;
        }
        if (flags & STAMP_TLV_UNRECOGNIZED)
            tail->counts |= COUNT(DP_REFLECTOR_TLV_UNRECOGNIZED);
        else if (tlv.type == STAMP_TLV_CLASS_OF_SERVICE)
            answer_cos(rules, payload, tlv.offset + STAMP_TLV_HEADER_BYTES, tail);
    }
}

/* RFC 8972 4.8: TLVs that fail are not acted on, and go back with I set. */
static bool tlvs_are_trusted(const struct reflection_rules *rules, uint8_t *payload, uint32_t at,
                             uint32_t size_bytes, struct reflection_tail *tail)
{
    enum stamp_integrity integrity =
        stamp_tlvs_verify(&rules->key, payload, at, size_bytes, &tail->hmac_offset);

    if (integrity == STAMP_TLVS_PADDING || integrity == STAMP_TLVS_VERIFIED)
        return true;
    tail->hmac_offset = 0;
    tail->counts |= COUNT(DP_REFLECTOR_TLV_INTEGRITY);
    for (struct stamp_tlv tlv; next_tlv(payload, size_bytes, &at, &tlv);)
        put_flags(payload, tlv.offset, tlv.flags | STAMP_TLV_INTEGRITY, tail);
    return false;
}

void reflection_answer_tail(const struct reflection_rules *rules, uint8_t *payload,
                            uint32_t size_bytes, struct reflection_tail *tail)
{
    const struct stamp_layout layout = stamp_layout(rules->authenticated);

    if (!is_padding(payload, size_bytes, layout) &&
        (!rules->has_key || tlvs_are_trusted(rules, payload, layout.bytes, size_bytes, tail)))
        answer_tlvs(rules, payload, layout.bytes, size_bytes, tail);
}

/* Also behind a malformed TLV, or the sender could not trust the M flag. */
void reflection_sign_tail(const struct reflection_rules *rules, uint8_t *payload,
                          struct reflection_tail *tail)
{
    uint32_t value_offset = tail->hmac_offset + STAMP_TLV_HEADER_BYTES;
    uint8_t theirs[STAMP_HMAC_BYTES];
    uint8_t ours[STAMP_HMAC_BYTES];

    memcpy(theirs, payload + value_offset, sizeof(theirs));
    stamp_tlvs_sign(&rules->key, payload, stamp_layout(rules->authenticated).bytes,
                    tail->hmac_offset);
    memcpy(ours, payload + value_offset, sizeof(ours));
    memcpy(payload + value_offset, theirs, sizeof(theirs));
    put(payload, value_offset, ours, sizeof(ours), tail);
    put_flags(payload, tail->hmac_offset, 0, tail);
}
