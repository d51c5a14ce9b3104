#include "dataplane/probe/fill.h"

#include "common/mix.h"
#include "dataplane/net/checksum.h"

#define WINDOWS 65536    /* one at each 16-bit word */
#define MODEL_BYTES 1024 /* holds a few of the longest pattern that is checked */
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

static size_t first_word(uint16_t ssid, uint32_t sequence)
{
    return mix64((uint64_t)ssid << 32 | sequence) % WINDOWS;
}

uint64_t fill_random(uint8_t *to, uint16_t size_bytes, uint32_t summed_bytes, uint16_t ssid,
                     uint32_t sequence)
{
    size_t first = first_word(ssid, sequence);
    size_t end = first + summed_bytes / 2;

    memcpy(to, table + first * 2, size_bytes);
    return (sums[end] - sums[first]) + checksum_sum_short(table + end * 2, summed_bytes % 2);
}

static uint32_t bits_that_differ(const uint8_t *a, const uint8_t *b, size_t size_bytes)
{
    int bits = 0;
    size_t at = 0;

    if (LIKELY(memcmp(a, b, size_bytes) == 0))
        return 0;
    for (; at + 8 <= size_bytes; at += 8)
        bits += __builtin_popcountll(load_raw64(a + at) ^ load_raw64(b + at));
    for (; at < size_bytes; at++)
        bits += __builtin_popcount(a[at] ^ b[at]);
    return (uint32_t)bits;
}

uint32_t fill_pattern_errors(const uint8_t *fill, size_t size_bytes, const uint8_t *pattern,
                             size_t pattern_bytes)
{
    uint8_t model[MODEL_BYTES];
    uint32_t bits = 0;

    if (pattern_bytes == 0)
        return fill_pattern_errors(fill, size_bytes, (const uint8_t[]){0}, 1);
    if (size_bytes <= pattern_bytes)
        return bits_that_differ(fill, pattern, size_bytes);
    /* It is right if it begins with the pattern, and then repeats itself. */
    if (LIKELY(memcmp(fill, pattern, pattern_bytes) == 0 &&
               memcmp(fill, fill + pattern_bytes, size_bytes - pattern_bytes) == 0))
        return 0;

    size_t step_bytes = sizeof(model) / pattern_bytes * pattern_bytes;
    fill_pattern(model, step_bytes, pattern, pattern_bytes);
    for (size_t at = 0; at < size_bytes; at += step_bytes)
        bits += bits_that_differ(fill + at, model,
                                 size_bytes - at < step_bytes ? size_bytes - at : step_bytes);
    return bits;
}

uint32_t fill_random_errors(const uint8_t *fill, size_t size_bytes, uint16_t ssid,
                            uint32_t sequence)
{
    return bits_that_differ(fill, table + first_word(ssid, sequence) * 2, size_bytes);
}
