#include "dataplane/probe/damage.h"

#include "common/mix.h"
#include "dataplane/probe/template.h"

struct damage damage_of(const struct dp_source_spec *spec)
{
    return (struct damage){
        .ppb = spec->damage != DP_DAMAGE_NONE ? spec->damage_ppb : 0,
        .size_bytes = spec->size_bytes,
        .covered_bytes = (uint16_t)dp_covered_bytes(spec),
        .kind = spec->damage,
        .sctp = spec->type == TEST_TYPE_SCTP_STATELESS,
    };
}

static uint32_t first_uncovered_fill(uint32_t covered_bytes)
{
    return covered_bytes > TEST_DATAGRAM_BYTES ? covered_bytes : TEST_DATAGRAM_BYTES;
}

bool damage_is_possible(const struct dp_source_spec *spec)
{
    return spec->damage <= DP_DAMAGE_ZERO_CHECKSUM && spec->damage_ppb <= DP_DAMAGE_ALL_PPB &&
           (spec->damage == DP_DAMAGE_NONE || spec->type != TEST_TYPE_ICMP) &&
           (spec->damage != DP_DAMAGE_COVERAGE || spec->type == TEST_TYPE_UDPLITE) &&
           (spec->damage != DP_DAMAGE_OUTSIDE ||
            first_uncovered_fill(dp_covered_bytes(spec)) < spec->size_bytes);
}

/* Rounded, so that neither the first packet nor the last of a round count is the one hit. */
uint64_t damage_count(const struct damage *damage, uint64_t packets)
{
    return packets / DP_DAMAGE_ALL_PPB * damage->ppb +
           (packets % DP_DAMAGE_ALL_PPB * damage->ppb + DP_DAMAGE_ALL_PPB / 2) / DP_DAMAGE_ALL_PPB;
}

/* The ports and the coverage are left alone, so that the sink can tell whose packet it was. */
static uint32_t bit_to_flip(const struct damage *damage, uint64_t index)
{
    uint32_t checksum_offset = damage->sctp ? SCTP_CHECKSUM_OFFSET : UDP_CHECKSUM_OFFSET;
    uint32_t first = damage->kind == DP_DAMAGE_OUTSIDE ? first_uncovered_fill(damage->covered_bytes)
                                                       : checksum_offset;
    uint32_t end = damage->kind == DP_DAMAGE_INSIDE ? damage->covered_bytes : damage->size_bytes;

    return 8 * first + (uint32_t)(mix64(index + 1) % (8 * (end - first)));
}

static uint16_t illegal_coverage(const struct damage *damage, uint64_t index)
{
    uint64_t choice = mix64(index + 1) % (DP_MIN_COVERAGE_BYTES + 1);

    if (choice >= DP_MIN_COVERAGE_BYTES - 1 && damage->size_bytes < UINT16_MAX)
        return (uint16_t)(damage->size_bytes + 1);
    return (uint16_t)(1 + choice % (DP_MIN_COVERAGE_BYTES - 1));
}

void damage_apply(const struct damage *damage, uint64_t index, uint8_t *udp)
{
    if (damage->kind == DP_DAMAGE_COVERAGE) {
        store_be16(udp + UDP_LENGTH_OFFSET, illegal_coverage(damage, index));
    } else if (damage->kind == DP_DAMAGE_ZERO_CHECKSUM && damage->sctp) {
        /* One CRC in 2^32 is 0 by right. */
        stateless_store_crc(udp, load_raw32(udp + SCTP_CHECKSUM_OFFSET) == 0 ? 1 : 0);
    } else if (damage->kind == DP_DAMAGE_ZERO_CHECKSUM) {
        store_raw16(udp + UDP_CHECKSUM_OFFSET, 0);
    } else {
        uint32_t bit = bit_to_flip(damage, index);

        udp[bit / 8] ^= (uint8_t)(1U << bit % 8);
        /* To UDP on IPv4, a checksum of 0 would say that there is none. */
        if (!damage->sctp && load_raw16(udp + UDP_CHECKSUM_OFFSET) == 0)
            udp[bit / 8] ^= (uint8_t)(1U << bit % 8 | 1U << (bit + 1) % 8);
    }
}

bool damage_spoils(const struct damage *damage, uint64_t index)
{
    return damage_hits(damage, index) && damage->kind != DP_DAMAGE_OUTSIDE &&
           (damage->kind != DP_DAMAGE_ANYWHERE ||
            bit_to_flip(damage, index) / 8 < damage->covered_bytes);
}
