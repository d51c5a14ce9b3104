#include "tests/unit/control/fixture.h"

#define THREE_PORTS                                                                                \
    "[port a]\ndevice = net_null0\naddress = 10.0.0.1/24\n[port b]\ndevice = net_null1\naddress "  \
    "= 10.0.1.1/24\n[port c]\ndevice = net_null2\naddress = 198.18.0.1/24\n"

#define PACED(n, unit, rate)                                                                       \
    SOURCE(n, GO), NUMBER(ROW_SOURCE, n, FIELD_SOURCE_PACE, unit),                                 \
        NUMBER(ROW_SOURCE, n, FIELD_SOURCE_RATE, rate)

static const struct dp_command *const first = &bench.applied[0].command;

static void rates_are_exact_ratios(void **state __attribute__((unused)))
{
    /* The profile's frame has 64 octets, so 512 bits. */
    static const struct {
        enum pace unit;
        uint32_t rate;
        uint64_t packets;
        uint64_t period_ns;
    } cases[] = {
        {PACE_FREQUENCY, 0, 1, NS_PER_MS},
        {PACE_PACKETS_PER_SECOND, 14880952, 14880952, NS_PER_S},
        {PACE_PACKETS_PER_KILOSECOND, 1, 1, 1000 * NS_PER_S},
        {PACE_BITS_PER_SECOND, 1000, 1000, 512 * NS_PER_S},
        {PACE_KILOBITS_PER_SECOND, 100000000, 100000000, 512 * NS_PER_MS},
        {PACE_MAX, 0, 0, NS_PER_S},
    };

    SET(PROFILE(1, GO));
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        SET(PACED(i + 1, cases[i].unit, cases[i].rate));
        assert_int_equal(first->source.packets, cases[i].packets);
        assert_int_equal(first->source.period_ns, cases[i].period_ns);
    }
    REFUSED(SET_INCONSISTENT_VALUE, 7, "above 1000000000",
            PACED(9, PACE_KILOBITS_PER_SECOND, UINT32_MAX));
}

static void limits_keep_all_their_bits(void **state __attribute__((unused)))
{
    SET(PROFILE(1, GO), SOURCE(1, GO), NUMBER(ROW_SOURCE, 1, FIELD_SOURCE_COUNT_LOW, UINT32_MAX),
        NUMBER(ROW_SOURCE, 1, FIELD_SOURCE_COUNT_HIGH, 2),
        NUMBER(ROW_SOURCE, 1, FIELD_SOURCE_DURATION, UINT32_MAX));
    assert_int_equal(first->source.count, UINT64_C(0x2ffffffff));
    assert_int_equal(first->source.duration_ns, UINT64_C(4294967295000000));
}

static void silence_is_three_and_a_half_intervals_and_at_least_20_ms(void **state
                                                                     __attribute__((unused)))
{
    static const uint64_t cases[][2] = {
        {0, 0}, {1, 20000000}, {10000, 35000000}, {UINT32_MAX, 15032385532500}};

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        SET(SINK(i + 1, GO), NUMBER(ROW_SINK, i + 1, FIELD_SINK_INTERVAL, cases[i][0]));
        assert_int_equal(first->sink.silence_ns, cases[i][1]);
    }
}

static void tests_go_to_the_least_loaded_lcore(void **state __attribute__((unused)))
{
    SET(PROFILE(1, GO), PACED(1, PACE_MAX, 0), SOURCE(2, GO));
    SET(SOURCE(3, GO));
    assert_int_equal(row_of(ROW_SOURCE, 1)->run.lcore, 0);
    assert_int_equal(row_of(ROW_SOURCE, 2)->run.lcore, 1);
    assert_int_equal(bench.applied[0].lcore, 1);
    SET(SINK(1, GO), STATUS(ROW_SOURCE, 1, ROW_DESTROY));
    assert_int_equal(row_of(ROW_SINK, 1)->run.lcore, 0);
}

static void tests_go_only_to_an_lcore_that_serves_their_port(void **state __attribute__((unused)))
{
    SET(PROFILE(1, GO), SOURCE(1, GO), SOURCE(2, GO));
    assert_int_equal(bench.applied[0].lcore, 1);
    assert_int_equal(bench.applied[1].lcore, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(rates_are_exact_ratios),
        BENCH_TEST(limits_keep_all_their_bits),
        BENCH_TEST(silence_is_three_and_a_half_intervals_and_at_least_20_ms),
        BENCH_TEST(tests_go_to_the_least_loaded_lcore),
        BENCH_TEST_WITH(tests_go_only_to_an_lcore_that_serves_their_port, THREE_PORTS),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
