/* Brings arrivals to their sinks, with the NIC's transmit time where its latch has one. */
#include "dataplane/lcore/state.h"

/* False if the latch has yet to be read. */
static bool measure_latched(struct lcore *lcore, struct arrival arrival, bool may_wait)
{
    int64_t lag_ns;

    if (departure_find(&lcore->common->departures,
                       departure_key(arrival.ssid, arrival.number, arrival.sent_ns), &lag_ns)) {
        if (lag_ns == DEPARTURE_PENDING && may_wait)
            return false;
        if (lag_ns == DEPARTURE_PENDING || lag_ns == DEPARTURE_UNKNOWN) {
            arrival.stamps = 0;
        } else if (arrival.stamps != 0) {
            arrival.delay_ns -= lag_ns;
            arrival.stamps |= DP_STAMP_LATCH;
        }
    }
    sink_set_measure(&lcore->sinks, &arrival);
    return true;
}

void lcore_measure_early(struct lcore *lcore)
{
    unsigned int kept = 0;

    for (unsigned int i = 0; i < lcore->early_count; i++) {
        if (!measure_latched(lcore, lcore->early[i], true))
            lcore->early[kept++] = lcore->early[i];
    }
    lcore->early_count = kept;
}

void lcore_measure_with_latch(struct lcore *lcore, const struct arrival *arrival)
{
    lcore_measure_early(lcore); /* first, as one may be this sink's */
    if (!measure_latched(lcore, *arrival, lcore->early_count < ARRAY_SIZE(lcore->early)))
        lcore->early[lcore->early_count++] = *arrival;
}
