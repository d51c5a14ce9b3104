/*
 * The bytes that follow the test header. Random fill is a window into one constant table, chosen by
 * the packet's SSID and number, so it differs from packet to packet, costs one copy, and has a sum
 * that is known without reading it.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Call once, before any lcore runs. The rest is for any thread. */
void fill_init(void);

/* Repeats the pattern from its first byte; an empty pattern gives zeros. */
void fill_pattern(uint8_t *to, size_t size_bytes, const uint8_t *pattern, size_t pattern_bytes);

/* Returns the Internet checksum's sum of the first `summed_bytes` that it wrote. */
uint64_t fill_random(uint8_t *to, uint16_t size_bytes, uint32_t summed_bytes, uint16_t ssid,
                     uint32_t sequence);

/* Each counts the bits of `fill` that are not as the function above would write them. */
uint32_t fill_pattern_errors(const uint8_t *fill, size_t size_bytes, const uint8_t *pattern,
                             size_t pattern_bytes);
uint32_t fill_random_errors(const uint8_t *fill, size_t size_bytes, uint16_t ssid,
                            uint32_t sequence);
