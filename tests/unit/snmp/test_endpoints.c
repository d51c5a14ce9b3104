#include "snmp/table_list.h"
#include "snmp/udp_mibs.h"
#include "tests/unit/control/fixture.h"

#define FEW 24

struct name {
    oid numbers[MAX_OID_LEN];
    size_t length;
};

static void append(struct name *name, oid number)
{
    name->numbers[name->length++] = number;
}

static struct name column_of(const struct table *table)
{
    struct name name = {.length = table->entry_length};

    memcpy(name.numbers, table->entry, name.length * sizeof(oid));
    append(&name, table->columns[table->column_count - 1].id);
    return name;
}

static int compare(const struct name *a, const struct name *b)
{
    return snmp_oid_compare(a->numbers, a->length, b->numbers, b->length);
}

/* Whether there is such an instance, or a next one, which then takes the name's place. */
static bool ask(const struct table *table, struct name *name, bool next)
{
    netsnmp_variable_list *varbind = NULL;
    uint64_t empty = 0;

    snmp_varlist_add_variable(&varbind, name->numbers, name->length, ASN_NULL, NULL, 0);
    assert_int_equal(next ? table_get_next(bench.control, table, &empty, varbind)
                          : table_get(bench.control, table, varbind),
                     SNMP_ERR_NOERROR);

    bool found = varbind->type != ASN_NULL && varbind->type != SNMP_NOSUCHINSTANCE;
    name->length = varbind->name_length;
    memcpy(name->numbers, varbind->name, name->length * sizeof(oid));
    snmp_free_varbind(varbind);
    return found;
}

static struct ip_address random_address(bool ipv6)
{
    static const char *const texts[2][3] = {{"192.0.2.1", "169.254.0.1", "198.51.100.255"},
                                            {"2001:db8::1", "fe80::1", "fec0::"}};
    struct ip_address address;

    assert_int_equal(ip_parse(texts[ipv6][random_below(3)], &address), 0);
    return address;
}

static struct endpoint random_endpoint(uint16_t number)
{
    bool ipv6 = random_below(2);
    struct endpoint endpoint = {
        .number = number,
        .transport = random_below(2),
        .local.version = ipv6 ? IP_V6 : IP_V4,
        .local_port = 65534 + random_below(2),
        .instance = number == 0 ? UINT32_MAX : number,
    };

    if (random_below(3) != 0) {
        endpoint.local = random_address(ipv6);
        endpoint.remote = random_address(ipv6);
        endpoint.remote_port = 1 + random_below(2);
        endpoint.if_index = 255 + random_below(2);
    }
    return endpoint;
}

/* The reference: net-snmp's own encoding of an index. */
static void append_address(struct name *name, const struct ip_address *address, uint32_t zone)
{
    size_t size = address->version == IP_NONE ? 0 : ip_size_bytes(address->version);
    bool zoned = address->bytes[0] == 169 || address->bytes[1] == 0x80;
    uint8_t octets[IPV6_BYTES + sizeof(zone)];
    netsnmp_variable_list value = {
        .type = ASN_OCTET_STR, .val.string = octets, .val_len = size + (zoned ? sizeof(zone) : 0)};

    zone = htonl(zone);
    memcpy(octets, address->bytes, size);
    memcpy(octets + size, &zone, sizeof(zone));
    append(name, (size == IPV6_BYTES ? 2 : size == IPV4_BYTES) + (zoned ? 2 : 0));
    assert_int_equal(build_oid_segment(&value), SNMPERR_SUCCESS);
    for (size_t i = 0; i < value.name_length; i++)
        append(name, value.name[i]);
}

/* False where the table does not list it. */
static bool name_of(const struct table *table, const struct endpoint *endpoint, struct name *name)
{
    bool lite = endpoint->transport == DP_TRANSPORT_UDPLITE;

    *name = column_of(table);
    if (table->index_length != NULL) {
        append_address(name, &endpoint->local, endpoint->if_index);
        append(name, endpoint->local_port);
        append_address(name, &endpoint->remote, endpoint->if_index);
        append(name, endpoint->remote_port);
        append(name, endpoint->instance);
        return endpoint->instance != 0 && lite == (table == &udplite_endpoint_table);
    }
    for (size_t i = 0; i < ip_size_bytes(endpoint->local.version); i++)
        append(name, endpoint->local.bytes[i]);
    append(name, endpoint->local_port);
    if (table == &ipv6_udp_table)
        append(name, endpoint->if_index);
    return !lite && endpoint->local.version == (table == &udp_table ? IP_V4 : IP_V6);
}

/* Cut short, made longer, changed in one number, or left as it is. */
static void disturb(struct name *name, size_t kept)
{
    static const oid numbers[] = {0, 0, 1, 20, 21, 256, UINT32_MAX};

    if (random_below(3) == 0)
        name->numbers[kept + random_below(name->length - kept)] =
            numbers[random_below(ARRAY_SIZE(numbers))];
    if (random_below(3) == 0)
        name->length = kept + random_below(name->length - kept);
    for (uint32_t more = random_below(3) == 0 ? 1U << random_below(7) : 0; more > 0; more--)
        append(name, numbers[random_below(ARRAY_SIZE(numbers))]);
}

static void check_name(const struct table *table, const struct endpoint *open, struct name asked)
{
    struct name next = {0};
    struct name name;
    bool exists = false;

    for (size_t i = 0; i < FEW; i++) {
        if (!name_of(table, &open[i], &name))
            continue;
        exists |= compare(&name, &asked) == 0;
        if (compare(&name, &asked) > 0 && (next.length == 0 || compare(&name, &next) < 0))
            next = name;
    }
    assert_int_equal(ask(table, &asked, false), exists);
    assert_int_equal(ask(table, &asked, true), next.length != 0);
    assert_true(next.length == 0 || compare(&asked, &next) == 0);
}

static void any_name_is_answered_as_by_a_plain_search(void **state __attribute__((unused)))
{
    static const struct table *const tables[] = {&udp_table, &ipv6_udp_table, &udp_endpoint_table,
                                                 &udplite_endpoint_table};
    struct endpoints *endpoints = control_rows(bench.control)->endpoints;
    struct endpoint open[FEW] = {0};

    for (int round = 0; round < 20000; round++) {
        const struct table *table = tables[random_below(ARRAY_SIZE(tables))];
        uint16_t number = random_below(FEW);
        struct name name;

        open[number] = random_endpoint(number);
        endpoints_open(endpoints, &open[number]);
        name_of(table, &open[number], &name);
        disturb(&name, table->entry_length + 1);
        if (random_below(4) == 0) {
            endpoints_close(endpoints, ENDPOINT_OF_SOURCE, number);
            open[number] = (struct endpoint){0};
        }
        check_name(table, open, name);
    }
}

static size_t count_rows(const struct table *table)
{
    struct name name = column_of(table);
    size_t count = 0;

    results_renew(bench.control);
    for (struct name last = name; ask(table, &name, true); last = name, count++)
        assert_true(compare(&last, &name) < 0);
    return count;
}

/* If a step's cost grew with the rows, this would take hours. */
static void full_tables_are_walked_in_order(void **state __attribute__((unused)))
{
    SET(PROFILE(1, GO));
    for (uint32_t i = 1; i <= DP_MAX_INSTANCE; i++)
        SET(SOURCE(i, GO), SINK(i, GO));
    assert_int_equal(count_rows(&udp_endpoint_table), 2 * DP_MAX_INSTANCE);
    assert_int_equal(count_rows(&udp_table), DP_SOURCE_PORTS + 1);
    assert_int_equal(count_rows(&ipv6_udp_table), 0);
}

static void there_are_none_until_a_dataplane_has_the_rows(void **state __attribute__((unused)))
{
    SET(PROFILE(1, GO), SOURCE(1, GO), SOURCE(2, GO), SINK(1, GO));
    dp_publish_source(bench.channel, 1,
                      &(struct dp_source_result){.run_id = row_of(ROW_SOURCE, 1)->run.id,
                                                 .state = DP_SOURCE_FINISHED});
    assert_int_equal(count_rows(&udp_endpoint_table), 3);
    dp_channel_mark_down(bench.channel);
    assert_int_equal(count_rows(&udp_endpoint_table), 0);
    start_dataplane();
    settle();
    assert_int_equal(count_rows(&udp_endpoint_table), 2); /* the finished one is not sent again */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(any_name_is_answered_as_by_a_plain_search),
        BENCH_TEST(full_tables_are_walked_in_order),
        BENCH_TEST(there_are_none_until_a_dataplane_has_the_rows),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
