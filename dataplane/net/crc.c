#include "dataplane/net/crc.h"

#include <isa-l/crc.h>

/* Polynomials lie as in the register: the top bit is x^0. */
#define POLYNOMIAL 0x82f63b78U
#define X_TO_THE(power) (0x80000000U >> (power))

/* The two instructions of crc_add_zeros() multiply by x^33 besides, so a factor is that less. */
#define SURPLUS_BITS 33

static uint32_t times_x(uint32_t value)
{
    return value >> 1 ^ (value & 1 ? POLYNOMIAL : 0);
}

static uint32_t over_x(uint32_t value)
{
    return value & X_TO_THE(0) ? (value ^ POLYNOMIAL) << 1 | 1 : value << 1;
}

static uint32_t product_of(uint32_t a, uint32_t b)
{
    uint32_t product = 0;

    for (; a != 0; a <<= 1, b = times_x(b))
        product ^= a & X_TO_THE(0) ? b : 0;
    return product;
}

uint32_t crc_multiply(uint32_t crc, uint32_t factor)
{
    return crc_add_raw32(times_x(product_of(crc, factor)), 0);
}

struct crc_zeros crc_zeros_of(uint32_t size_bytes)
{
    struct crc_zeros zeros = {.factor = X_TO_THE(0)};

    for (uint32_t square = X_TO_THE(8); size_bytes != 0; size_bytes >>= 1) {
        if (size_bytes & 1)
            zeros.factor = product_of(zeros.factor, square);
        square = product_of(square, square);
    }
    for (int i = 0; i < SURPLUS_BITS; i++)
        zeros.factor = over_x(zeros.factor);
#ifdef __SSE4_2__
    zeros.has_clmul = __builtin_cpu_supports("pclmul");
#endif
    return zeros;
}

uint32_t crc_add_long(uint32_t crc, const uint8_t *bytes, uint32_t size_bytes)
{
    return crc32_iscsi((uint8_t *)bytes, (int)size_bytes, crc);
}
