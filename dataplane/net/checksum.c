#include "dataplane/net/checksum.h"

typedef uint64_t lanes __attribute__((vector_size(16)));

uint64_t checksum_sum_long(const uint8_t *data, size_t size_bytes)
{
    lanes low = {0};
    lanes high = {0};

    for (; size_bytes >= 2 * sizeof(lanes); size_bytes -= 2 * sizeof(lanes)) {
        lanes first;
        lanes second;

        memcpy(&first, data, sizeof(lanes));
        memcpy(&second, data + sizeof(lanes), sizeof(lanes));
        data += 2 * sizeof(lanes);
        low += (first & UINT32_MAX) + (second & UINT32_MAX);
        high += (first >> 32) + (second >> 32);
    }
    low += high;
    return low[0] + low[1] + checksum_sum_short(data, size_bytes);
}
