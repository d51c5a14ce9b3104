#include "dataplane/probe/test_packet.h"

#define SCALE_SHIFT 8
#define SCALE_MASK 0x3f
#define MULTIPLIER_MASK 0xff

/* The estimate is multiplier * 2^scale * 2^-32 seconds. */
uint16_t test_error_encode(int64_t error_ns, bool synchronized)
{
    __int128 multiplier = (((__int128)(error_ns > 0 ? error_ns : 1) << 32) - 1) / NS_PER_S + 1;
    unsigned int scale = 0;

    for (; multiplier > MULTIPLIER_MASK; scale++)
        multiplier = (multiplier + 1) / 2;
    return (uint16_t)((synchronized ? TEST_ERROR_SYNCHRONIZED : 0) | scale << SCALE_SHIFT |
                      (unsigned int)multiplier);
}

int64_t test_error_ns(uint16_t error)
{
    __int128 units = (__int128)(error & MULTIPLIER_MASK) << (error >> SCALE_SHIFT & SCALE_MASK);
    __int128 error_ns = (units * NS_PER_S + UINT32_MAX) >> 32;

    return error_ns < TEST_ERROR_MAX_NS ? (int64_t)error_ns : TEST_ERROR_MAX_NS;
}
