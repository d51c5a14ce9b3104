#include "common/histogram.h"

#include <string.h>

#define BEYOND (HISTOGRAM_BUCKETS - 1)
#define HALF_BYTES (HISTOGRAM_BUCKETS * sizeof(uint32_t))

struct cell {
    int64_t first_ns;
    int64_t width_ns;
};

static struct cell cell_of(int64_t min_ns, unsigned int bucket)
{
    unsigned int shift = bucket < 2 * HISTOGRAM_STEPS ? 0 : bucket / HISTOGRAM_STEPS - 1;
    int64_t width_ns = INT64_C(1) << shift;

    return (struct cell){((min_ns >> shift) + (bucket - HISTOGRAM_STEPS * shift)) * width_ns,
                         width_ns};
}

static uint64_t count_of(const struct histogram *histogram, unsigned int bucket)
{
    return histogram->lower[bucket] |
           (histogram->has_upper ? (uint64_t)histogram->upper[bucket] << 32 : 0);
}

static void need_upper(struct histogram *histogram)
{
    if (!histogram->has_upper)
        memset(histogram->upper, 0, HALF_BYTES);
    histogram->has_upper = true;
}

static void set_count(struct histogram *histogram, unsigned int bucket, uint64_t count)
{
    histogram->lower[bucket] = (uint32_t)count;
    if (count > UINT32_MAX)
        need_upper(histogram);
    if (histogram->has_upper)
        histogram->upper[bucket] = (uint32_t)(count >> 32);
}

void histogram_init(struct histogram *histogram, uint32_t *lower, uint32_t *upper)
{
    *histogram = (struct histogram){
        .min_ns = INT64_MAX, .max_ns = INT64_MIN, .lower = lower, .upper = upper};
    memset(lower, 0, HALF_BYTES);
}

void histogram_carry(struct histogram *histogram, unsigned int bucket)
{
    need_upper(histogram);
    histogram->upper[bucket]++;
}

void histogram_lower_min(struct histogram *histogram, int64_t min_ns)
{
    int64_t old_min_ns = histogram->min_ns;

    histogram->min_ns = min_ns;
    if (histogram->samples == 0)
        return;

    /* A merged bucket can lie one above the maximum's own. Counts only move up. */
    unsigned int end = histogram_bucket(old_min_ns, histogram->max_ns) + 2;
    for (unsigned int bucket = end < BEYOND ? end : BEYOND; bucket-- > 0;) {
        uint64_t count = count_of(histogram, bucket);

        if (count == 0)
            continue;

        struct cell cell = cell_of(old_min_ns, bucket);
        unsigned int to = histogram_bucket(min_ns, cell.first_ns + cell.width_ns - 1);
        set_count(histogram, bucket, 0);
        set_count(histogram, to, count_of(histogram, to) + count);
    }
}

static int64_t delay_of(const struct histogram *histogram, unsigned int bucket)
{
    struct cell cell = cell_of(histogram->min_ns, bucket);
    int64_t middle_ns = cell.first_ns + cell.width_ns / 2;

    return bucket < BEYOND && middle_ns < histogram->max_ns ? middle_ns : histogram->max_ns;
}

void histogram_percentiles(const struct histogram *histogram, const unsigned int *per_mille,
                           size_t count, int64_t *delays_ns)
{
    uint64_t samples = histogram->samples;
    uint64_t below = 0;
    unsigned int bucket = 0;

    for (size_t i = 0; i < count; i++) {
        uint64_t rank =
            samples / 1000 * per_mille[i] + (samples % 1000 * per_mille[i] + 999) / 1000;

        while (bucket < BEYOND && below + count_of(histogram, bucket) < rank)
            below += count_of(histogram, bucket++);
        delays_ns[i] = delay_of(histogram, bucket);
    }
}
