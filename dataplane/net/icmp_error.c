/* ICMP and ICMPv6 errors, and the packet that they quote. */
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "dataplane/net/host.h"
#include "dataplane/transport/sctp/wire.h"

#define QUOTE_OFFSET 8
#define QUOTED_UDP_BYTES 8 /* RFC 792: no more need be quoted */
#define QUOTED_SSID_OFFSET 22
#define QUOTED_AUTHENTICATED_SSID_OFFSET 34 /* where the other place has zeros */
#define QUOTED_SCTP_SSID_OFFSET 42
#define QUOTED_IDENTIFIER_OFFSET 4

static bool read_kind(const struct packet *packet, struct error_news *error)
{
    static const uint8_t types[DP_ICMP_ERROR_KINDS][2] = {
        [DP_ICMP_UNREACHABLE] = {ICMP_DEST_UNREACH, ICMP6_DST_UNREACH},
        [DP_ICMP_TOO_BIG] = {ICMP_DEST_UNREACH, ICMP6_PACKET_TOO_BIG},
        [DP_ICMP_TIME_EXCEEDED] = {ICMP_TIME_EXCEEDED, ICMP6_TIME_EXCEEDED},
        [DP_ICMP_PARAMETER_PROBLEM] = {ICMP_PARAMETERPROB, ICMP6_PARAM_PROB},
    };
    const uint8_t *message = packet->data;
    bool ipv6 = packet->version == IP_V6;

    error->code = message[1];
    for (error->kind = 0; types[error->kind][ipv6] != message[0];) {
        if (++error->kind == DP_ICMP_ERROR_KINDS)
            return false;
    }
    if (!ipv6 && error->kind == DP_ICMP_UNREACHABLE && error->code == ICMP_FRAG_NEEDED)
        error->kind = DP_ICMP_TOO_BIG;
    error->mtu_bytes = ipv6 ? load_be32(message + 4) : load_be16(message + 6); /* RFC 1191 4 */
    return true;
}

static bool is_of_tests(uint8_t protocol)
{
    return ip_carries_datagram(protocol) || protocol == IPPROTO_SCTP || ip_carries_icmp(protocol);
}

static void read_sctp_tags(const uint8_t *packet, uint32_t size_bytes, struct error_news *error)
{
    const uint8_t *chunk = packet + SCTP_HEADER_BYTES;

    error->tag = load_be32(packet + SCTP_TAG_OFFSET);
    error->initiate_tag =
        size_bytes >= SCTP_HEADER_BYTES + 8 && chunk[0] == SCTP_INIT ? load_be32(chunk + 4) : 0;
}

/* Each returns where the transport header would start, or 0. A later fragment has none. */
static uint32_t find_udp_in_ipv4(const uint8_t *quote, uint32_t size_bytes, uint8_t *protocol)
{
    if (size_bytes < IPV4_HEADER_BYTES || quote[0] < 0x45 || quote[0] > 0x4f ||
        !is_of_tests(quote[9]) || load_be16(quote + 6) & IP_OFFMASK)
        return 0;
    *protocol = quote[9];
    return (quote[0] & 0x0fU) * 4;
}

static uint32_t find_udp_in_ipv6(const uint8_t *quote, uint32_t size_bytes, uint8_t *protocol)
{
    uint32_t at = IPV6_HEADER_BYTES;

    if (size_bytes < at || quote[0] >> 4 != 6)
        return 0;
    for (*protocol = quote[6]; !is_of_tests(*protocol);) {
        const uint8_t *header = quote + at;

        if (at + IPV6_EXTENSION_UNIT_BYTES > size_bytes)
            return 0;
        if (*protocol == IPPROTO_ROUTING)
            at += (header[1] + 1U) * IPV6_EXTENSION_UNIT_BYTES;
        else if (*protocol == IPPROTO_FRAGMENT && load_be16(header + 2) >> 3 == 0)
            at += IPV6_EXTENSION_UNIT_BYTES;
        else
            return 0;
        *protocol = header[0];
    }
    return at;
}

static uint16_t read_ssid(const uint8_t *transport, uint32_t size_bytes, uint8_t protocol)
{
    uint32_t at = protocol == IPPROTO_SCTP ? QUOTED_SCTP_SSID_OFFSET : QUOTED_SSID_OFFSET;

    if (ip_carries_icmp(protocol))
        at = QUOTED_IDENTIFIER_OFFSET;
    else if (protocol == IPPROTO_UDP && at + 2 <= size_bytes && load_raw16(transport + at) == 0)
        at = QUOTED_AUTHENTICATED_SSID_OFFSET;
    return at + 2 <= size_bytes ? load_be16(transport + at) : 0;
}

enum dp_drop icmp_error_input(const struct packet *packet, struct error_news *error)
{
    bool ipv6 = packet->version == IP_V6;
    size_t address_bytes = ip_size_bytes(packet->version);
    const uint8_t *quote = packet->data + QUOTE_OFFSET;
    uint32_t size_bytes = packet->size_bytes - QUOTE_OFFSET;
    uint32_t udp_at =
        (ipv6 ? find_udp_in_ipv6 : find_udp_in_ipv4)(quote, size_bytes, &error->protocol);

    if (!read_kind(packet, error) || udp_at == 0 || udp_at + QUOTED_UDP_BYTES > size_bytes)
        return DP_DROP_UNHANDLED_ICMP;

    uint16_t ssid = read_ssid(quote + udp_at, size_bytes - udp_at, error->protocol);
    if (ip_carries_icmp(error->protocol) &&
        (quote[udp_at] != (ipv6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO) || ssid == 0))
        return DP_DROP_UNHANDLED_ICMP;

    const uint8_t *source = quote + (ipv6 ? 8 : 12);
    if (memcmp(source, packet->destination, address_bytes) != 0)
        return DP_DROP_BAD_ICMP;
    error->reporter = ip_from_bytes(packet->version, packet->source);
    memcpy(error->source, source, address_bytes);
    memcpy(error->destination, source + address_bytes, address_bytes);
    memcpy(error->ports, quote + udp_at, sizeof(error->ports));
    read_sctp_tags(quote + udp_at, size_bytes - udp_at, error);
    error->ssid = ssid;
    if (ip_carries_icmp(error->protocol))
        store_raw16(error->ports + 2, 0);
    return DP_DROP_NONE;
}
