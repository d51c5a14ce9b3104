/* Loads and stores at any alignment: `be` in network order, `raw` as the bytes lie. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

#define WIRE_ACCESSORS(bits)                                                                       \
    static inline uint##bits##_t load_raw##bits(const uint8_t *at)                                 \
    {                                                                                              \
        uint##bits##_t value;                                                                      \
                                                                                                   \
        memcpy(&value, at, sizeof(value));                                                         \
        return value;                                                                              \
    }                                                                                              \
    static inline void store_raw##bits(uint8_t *at, uint##bits##_t value)                          \
    {                                                                                              \
        memcpy(at, &value, sizeof(value));                                                         \
    }                                                                                              \
    static inline uint##bits##_t load_be##bits(const uint8_t *at)                                  \
    {                                                                                              \
        return be##bits##toh(load_raw##bits(at));                                                  \
    }                                                                                              \
    static inline void store_be##bits(uint8_t *at, uint##bits##_t value)                           \
    {                                                                                              \
        store_raw##bits(at, htobe##bits(value));                                                   \
    }

WIRE_ACCESSORS(16)
WIRE_ACCESSORS(32)
WIRE_ACCESSORS(64)
