#include "dataplane/probe/stamp_packet.h"

#include <sodium/crypto_verify_16.h>

#define SEQUENCE_BYTES 4

void stamp_key_init(struct stamp_key *key, const uint8_t *secret, size_t size_bytes)
{
    crypto_auth_hmacsha256_init(&key->keyed, secret, size_bytes);
}

/* Of the payload's first `head_bytes`, then its bytes from `start` up to `end`. */
static void digest(const struct stamp_key *key, const uint8_t *payload, uint32_t head_bytes,
                   uint32_t start, uint32_t end, uint8_t hmac[STAMP_HMAC_BYTES])
{
    crypto_auth_hmacsha256_state state = key->keyed;
    uint8_t whole[crypto_auth_hmacsha256_BYTES];

    crypto_auth_hmacsha256_update(&state, payload, head_bytes);
    crypto_auth_hmacsha256_update(&state, payload + start, end - start);
    crypto_auth_hmacsha256_final(&state, whole);
    memcpy(hmac, whole, STAMP_HMAC_BYTES);
}

void stamp_sign(const struct stamp_key *key, uint8_t *payload)
{
    digest(key, payload, STAMP_HMAC_OFFSET, 0, 0, payload + STAMP_HMAC_OFFSET);
}

bool stamp_verify(const struct stamp_key *key, const uint8_t *payload)
{
    uint8_t hmac[STAMP_HMAC_BYTES];

    digest(key, payload, STAMP_HMAC_OFFSET, 0, 0, hmac);
    return crypto_verify_16(hmac, payload + STAMP_HMAC_OFFSET) == 0;
}

void stamp_tlvs_sign(const struct stamp_key *key, uint8_t *payload, uint32_t tlvs_offset,
                     uint32_t hmac_offset)
{
    digest(key, payload, SEQUENCE_BYTES, tlvs_offset, hmac_offset,
           payload + hmac_offset + STAMP_TLV_HEADER_BYTES);
}

enum stamp_integrity stamp_tlvs_verify(const struct stamp_key *key, const uint8_t *payload,
                                       uint32_t tlvs_offset, uint32_t size_bytes,
                                       uint32_t *hmac_offset)
{
    enum stamp_integrity without_hmac = STAMP_TLVS_PADDING;
    uint8_t hmac[STAMP_HMAC_BYTES];
    struct stamp_tlv tlv;

    *hmac_offset = 0;
    for (uint32_t at = tlvs_offset; stamp_tlv_next(payload, size_bytes, &at, &tlv);) {
        bool padding = tlv.type == STAMP_TLV_EXTRA_PADDING;

        if (*hmac_offset != 0 && !padding)
            return STAMP_TLVS_FAILED;
        if (tlv.type == STAMP_TLV_HMAC) {
            if (!tlv.whole || tlv.value_bytes != STAMP_HMAC_BYTES)
                return STAMP_TLVS_FAILED;
            *hmac_offset = tlv.offset;
        } else if (!padding || tlv.offset != tlvs_offset) {
            without_hmac = STAMP_TLVS_UNSIGNED;
        }
    }
    if (*hmac_offset == 0)
        return without_hmac;
    digest(key, payload, SEQUENCE_BYTES, tlvs_offset, *hmac_offset, hmac);
    return crypto_verify_16(hmac, payload + *hmac_offset + STAMP_TLV_HEADER_BYTES) == 0
               ? STAMP_TLVS_VERIFIED
               : STAMP_TLVS_FAILED;
}
