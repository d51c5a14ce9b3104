#include "dataplane/probe/fill.h"

#include "dataplane/base/mix.h"
#include "dataplane/net/checksum.h"

#define WINDOWS 65536 /* one at each 16-bit word */
#define TABLE_WORDS (WINDOWS + 32768)

static uint8_t table[TABLE_WORDS * 2];
static uint32_t sums[TABLE_WORDS + 1]; /* of the words before each; a window's fits 32 bits */

void fill_init(void)
{
    for (size_t i = 0; i < sizeof(table) / 8; i++)
        store_be64(table + i * 8, mix64(i + 1));
    for (size_t i = 0; i < TABLE_WORDS; i++)
        sums[i + 1] = sums[i] + load_raw16(table + i * 2);
}

void fill_pattern(uint8_t *to, size_t size_bytes, const uint8_t *pattern, size_t pattern_bytes)
{
    size_t done_bytes = pattern_bytes < size_bytes ? pattern_bytes : size_bytes;

    if (pattern_bytes <= 1) {
        memset(to, pattern_bytes == 0 ? 0 : pattern[0], size_bytes);
        return;
    }
    memcpy(to, pattern, done_bytes);
    for (; done_bytes < size_bytes; done_bytes *= 2) {
        size_t left_bytes = size_bytes - done_bytes;

        memcpy(to + done_bytes, to, done_bytes < left_bytes ? done_bytes : left_bytes);
    }
}

uint64_t fill_random(uint8_t *to, uint16_t size_bytes, uint16_t ssid, uint32_t sequence)
{
    size_t first = mix64((uint64_t)ssid << 32 | sequence) % WINDOWS;
    size_t end = first + size_bytes / 2;

    memcpy(to, table + first * 2, size_bytes);
    return (sums[end] - sums[first]) + checksum_sum_short(table + end * 2, size_bytes % 2);
}
