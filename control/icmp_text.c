#include "control/icmp_text.h"

#include <stdio.h>

#include "common/macros.h"

static const char *const kinds[DP_ICMP_ERROR_KINDS] = {
    [DP_ICMP_UNREACHABLE] = "destination unreachable",
    [DP_ICMP_TOO_BIG] = "packet too big",
    [DP_ICMP_TIME_EXCEEDED] = "time exceeded",
    [DP_ICMP_PARAMETER_PROBLEM] = "parameter problem",
};

/* RFC 792, RFC 1122 3.2.2.1, RFC 1812 5.2.7.1 and RFC 4443 3. */
static const struct {
    enum ip_version version;
    enum dp_icmp_error kind;
    uint8_t code;
    const char *words;
} codes[] = {
    {IP_V4, DP_ICMP_UNREACHABLE, 0, "network unreachable"},
    {IP_V4, DP_ICMP_UNREACHABLE, 1, "host unreachable"},
    {IP_V4, DP_ICMP_UNREACHABLE, 2, "protocol unreachable"},
    {IP_V4, DP_ICMP_UNREACHABLE, 3, "port unreachable"},
    {IP_V4, DP_ICMP_UNREACHABLE, 5, "source route failed"},
    {IP_V4, DP_ICMP_UNREACHABLE, 9, "network administratively prohibited"},
    {IP_V4, DP_ICMP_UNREACHABLE, 10, "host administratively prohibited"},
    {IP_V4, DP_ICMP_UNREACHABLE, 13, "administratively prohibited"},
    {IP_V4, DP_ICMP_TOO_BIG, 4, "fragmentation needed"},
    {IP_V4, DP_ICMP_TIME_EXCEEDED, 0, "TTL exceeded"},
    {IP_V4, DP_ICMP_TIME_EXCEEDED, 1, "reassembly time exceeded"},
    {IP_V4, DP_ICMP_PARAMETER_PROBLEM, 0, "parameter problem"},
    {IP_V6, DP_ICMP_UNREACHABLE, 0, "no route"},
    {IP_V6, DP_ICMP_UNREACHABLE, 1, "administratively prohibited"},
    {IP_V6, DP_ICMP_UNREACHABLE, 2, "beyond the scope of the source address"},
    {IP_V6, DP_ICMP_UNREACHABLE, 3, "address unreachable"},
    {IP_V6, DP_ICMP_UNREACHABLE, 4, "port unreachable"},
    {IP_V6, DP_ICMP_UNREACHABLE, 5, "source address failed policy"},
    {IP_V6, DP_ICMP_UNREACHABLE, 6, "reject route"},
    {IP_V6, DP_ICMP_TOO_BIG, 0, "packet too big"},
    {IP_V6, DP_ICMP_TIME_EXCEEDED, 0, "hop limit exceeded"},
    {IP_V6, DP_ICMP_TIME_EXCEEDED, 1, "reassembly time exceeded"},
    {IP_V6, DP_ICMP_PARAMETER_PROBLEM, 0, "erroneous header field"},
    {IP_V6, DP_ICMP_PARAMETER_PROBLEM, 1, "unrecognized next header"},
};

struct icmp_text icmp_text_of(const struct dp_icmp_errors *errors)
{
    struct address_text reporter = ip_format(&errors->reporter);
    struct icmp_text result;

    for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
        if (codes[i].version == errors->reporter.version && codes[i].kind == errors->kind &&
            codes[i].code == errors->code) {
            snprintf(result.text, sizeof(result.text), "%s from %s", codes[i].words, reporter.text);
            return result;
        }
    }
    snprintf(result.text, sizeof(result.text), "%s (code %u) from %s",
             errors->kind < DP_ICMP_ERROR_KINDS ? kinds[errors->kind] : "error", errors->code,
             reporter.text);
    return result;
}
