/* What comes from the host's secret: tags, nonces and the cookies' MACs, all by SipHash. */
#include <sodium/crypto_shorthash_siphash24.h>
#include <sodium/crypto_verify_16.h>

#include "dataplane/transport/sctp/parts.h"

#define KEY_LIFE_NS (3600 * NS_PER_S) /* 5.1.3 */

enum purpose {
    FOR_RANDOM,
    FOR_COOKIES,
};

static void derive(const struct sctp_host *host, enum purpose purpose, uint64_t index,
                   uint8_t *sixteen_bytes)
{
    const uint64_t input[] = {purpose, index};

    crypto_shorthash_siphashx24(sixteen_bytes, (const uint8_t *)input, sizeof(input), host->secret);
}

uint64_t sctp_random(struct sctp_host *host)
{
    uint8_t bytes[crypto_shorthash_siphashx24_BYTES];

    derive(host, FOR_RANDOM, host->draws++, bytes);
    return load_raw64(bytes);
}

uint32_t sctp_new_tag(struct sctp_host *host)
{
    uint32_t tag = 0;

    while (tag == 0 || tag == DP_SCTP_STATELESS_TAG)
        tag = (uint32_t)sctp_random(host);
    return tag;
}

static void mac_of(const struct sctp_host *host, const uint8_t *cookie, uint8_t *mac)
{
    uint8_t key[crypto_shorthash_siphashx24_KEYBYTES];

    derive(host, FOR_COOKIES,
           load_raw64(cookie + offsetof(struct sctp_cookie, made_ns)) / KEY_LIFE_NS, key);
    crypto_shorthash_siphashx24(mac, cookie, sizeof(struct sctp_cookie), key);
}

void sctp_sign_cookie(const struct sctp_host *host, const struct sctp_cookie *cookie,
                      uint8_t *bytes)
{
    memcpy(bytes, cookie, sizeof(*cookie));
    mac_of(host, bytes, bytes + sizeof(*cookie));
}

bool sctp_read_cookie(const struct sctp_host *host, const uint8_t *chunk,
                      struct sctp_cookie *cookie)
{
    const uint8_t *bytes = chunk + SCTP_ITEM_HEADER_BYTES;
    uint8_t mac[SCTP_MAC_BYTES];

    if (sctp_length(chunk) != SCTP_ITEM_HEADER_BYTES + SCTP_COOKIE_BYTES)
        return false;
    mac_of(host, bytes, mac);
    if (crypto_verify_16(mac, bytes + sizeof(*cookie)) != 0)
        return false;
    memcpy(cookie, bytes, sizeof(*cookie));
    return true;
}
