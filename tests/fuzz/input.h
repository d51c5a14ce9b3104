/* A fuzzer's input, read as a row of choices. Past its end they are all 0. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct input {
    const uint8_t *bytes;
    size_t left_bytes;
};

/* From 0 to `end` - 1, where `end` is at most 65536. */
static inline uint32_t choose(struct input *input, uint32_t end)
{
    uint32_t value = 0;

    for (uint32_t range = 1; range < end && input->left_bytes != 0; range <<= 8) {
        value = value << 8 | *input->bytes++;
        input->left_bytes--;
    }
    return value % end;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size_bytes);
