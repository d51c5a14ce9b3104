#include "dataplane/port/nic_clock.h"

#include <stdlib.h>
#include <string.h>

/* A reading this far off the line is a jump, or a change of pace too sharp to smooth over. */
#define OFF_LINE_NS 1000
/* Until so many agree, a reading that is off says more about the line than about the clock. */
#define SETTLED_READINGS 3

void nic_clock_publish(struct nic_clock *clock, const struct nic_map *map)
{
    uint32_t version = atomic_load_explicit(&clock->version, memory_order_relaxed) + 1;

    atomic_thread_fence(memory_order_release);
    clock->maps[version & 1] = *map;
    atomic_store_explicit(&clock->version, version, memory_order_release);
}

/* Least squares, in which a reading that took longer weighs less. False if the clock stands. */
static bool fit(const struct nic_clock *clock, struct nic_map *map)
{
    const struct nic_reading *newest = &clock->readings[0];
    double weights = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;

    for (unsigned int i = 0; i < clock->count; i++) {
        const struct nic_reading *reading = &clock->readings[i];
        double weight = 1 / pow((double)reading->doubt_ns + 1, 2);
        double x = (double)(int64_t)(reading->ticks - newest->ticks);
        double y = (double)(reading->time_ns - newest->time_ns);

        weights += weight;
        sum_x += weight * x;
        sum_y += weight * y;
        sum_xx += weight * x * x;
        sum_xy += weight * x * y;
    }

    double slope = (weights * sum_xy - sum_x * sum_y) / (weights * sum_xx - sum_x * sum_x);
    if (!(slope > 0 && isfinite(slope)))
        return false;
    map->ns_per_tick = slope;
    map->time_ns += llround((sum_y - slope * sum_x) / weights);
    return true;
}

void nic_clock_add(struct nic_clock *clock, const struct nic_reading *reading)
{
    struct nic_map map = nic_clock_map(clock);
    int64_t off_ns = llabs(nic_map_time_ns(&map, reading->ticks) - reading->time_ns);

    if (clock->count >= SETTLED_READINGS && off_ns > OFF_LINE_NS + reading->doubt_ns)
        clock->count = 0; /* the old pace serves until there are two new readings */
    if (clock->count < NIC_CLOCK_READINGS)
        clock->count++;
    memmove(clock->readings + 1, clock->readings, (clock->count - 1) * sizeof(*reading));
    clock->readings[0] = *reading;

    map.ticks = reading->ticks;
    map.time_ns = reading->time_ns;
    if (clock->count > 1 && !fit(clock, &map))
        clock->count = 1;
    if (map.ns_per_tick > 0)
        nic_clock_publish(clock, &map);
}
