#include "dataplane/api/command.h"

#define ETHERNET_OVERHEAD_BYTES 18 /* header and FCS */
#define ETHERNET_MIN_FRAME_BYTES 64
#define TAG_BYTES 4

const char *dp_verdict_text(uint32_t verdict)
{
    static const char *const texts[DP_VERDICT_COUNT] = {
        [DP_ACCEPTED] = "accepted",
        [DP_REFUSED_COMMAND] = "the command is malformed",
        [DP_REFUSED_TYPE] = "the dataplane has no such type of test",
        [DP_REFUSED_INTERFACE] = "the lcore does not serve that interface",
        [DP_REFUSED_ADDRESS] = "an address is not usable there",
        [DP_REFUSED_SIZE] = "the packet size does not fit the port",
        [DP_REFUSED_HEADER] = "a header field is out of range",
        [DP_REFUSED_RATE] = "the rate or duration is out of range",
    };

    return verdict < DP_VERDICT_COUNT ? texts[verdict] : "the dataplane gave an unknown answer";
}

uint32_t dp_frame_bytes(const struct dp_source_spec *source)
{
    uint32_t bytes = ETHERNET_OVERHEAD_BYTES + source->size_bytes;

    bytes += source->destination.version == IP_V4 ? 20 : 40;
    if (source->tag != DP_UNTAGGED)
        bytes += TAG_BYTES;
    return bytes < ETHERNET_MIN_FRAME_BYTES ? ETHERNET_MIN_FRAME_BYTES : bytes;
}
