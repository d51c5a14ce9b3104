#include "control/inet_index.h"

#include <sys/param.h>

#include "control/row.h"

#define ADDRESS_UNKNOWN 0

/* RFC 4291 2.5.6 and RFC 3927: these mean something on one link only. */
static bool needs_zone(const struct ip_address *address)
{
    if (address->version == IP_V4)
        return address->bytes[0] == 169 && address->bytes[1] == 254;
    return ip_is_link_local(address);
}

uint32_t *inet_index_put_octets(uint32_t *at, const struct ip_address *address)
{
    for (size_t i = 0; i < ip_size_bytes(address->version); i++)
        *at++ = address->bytes[i];
    return at;
}

uint32_t *inet_index_put(uint32_t *at, const struct ip_address *address, uint32_t zone)
{
    if (address->version == IP_NONE) {
        *at++ = ADDRESS_UNKNOWN;
        *at++ = 0;
        return at;
    }

    bool zoned = needs_zone(address);
    if (address->version == IP_V4)
        *at++ = zoned ? ADDRESS_IPV4Z : ADDRESS_IPV4;
    else
        *at++ = zoned ? ADDRESS_IPV6Z : ADDRESS_IPV6;
    *at++ = (uint32_t)ip_size_bytes(address->version) + (zoned ? INET_ZONE_BYTES : 0);
    at = inet_index_put_octets(at, address);
    for (int byte = INET_ZONE_BYTES - 1; zoned && byte >= 0; byte--)
        *at++ = (zone >> (8 * byte)) & UINT8_MAX;
    return at;
}

size_t inet_index_length(const uint32_t *at)
{
    return 2 + MIN(at[1], INET_MAX_BYTES);
}
