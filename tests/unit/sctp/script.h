/*
 * The test plays the peer of one end, on a virtual clock. Chunks are written in hex as RFC 9260
 * draws them, through printf; spaces are ignored, and ".." expects any byte.
 */
#pragma once

#include "tests/unit/dataplane/check.h"
#include "tests/unit/sctp/end.h"

/* The end is 192.0.2.1, and its peer 192.0.2.2 and on: c0000202. */
#define OWN_PORT 861
#define PEER_PORT 5000
#define PEER_TAG 0xaabbccddU
#define PEER_TSN 100U
#define OWN_TSN 1000U
#define PMDCS (END_MTU_BYTES - 12)

#define SCRIPTED(name) cmocka_unit_test_setup(name, script_reset)

struct sent {
    int way;
    struct ip_address to;
    uint32_t size_bytes;
    uint8_t bytes[2048];
};

struct cookie {
    uint32_t tag; /* these two of the INIT ACK that brought it */
    uint32_t tsn;
    char hex[512]; /* the whole COOKIE ECHO chunk */
};

struct script {
    int64_t now_ns;
    struct ip_address from; /* these three of what the end hears */
    uint16_t port;
    uint32_t tag;
    uint32_t peer_tag; /* expected on what it sends */
    uint32_t own_tsn;
    uint32_t peer_tsn;
    uint32_t window_bytes;    /* that the peer advertises */
    const char *parameters;   /* of the peer's INIT or INIT ACK */
    uint32_t messages;        /* delivered */
    uint64_t last_size_bytes; /* of the latest */
    char delivered[256];      /* their numbers since expect_delivered() */
};

extern struct end end;
extern struct script script;

int script_reset(void **state);

enum dp_drop hear(const char *format, ...) PRINTF_LIKE(1, 2);
enum dp_drop hear_tagged(uint32_t tag, const char *format, ...) PRINTF_LIKE(2, 3);
enum dp_drop hear_init(uint32_t initiate_tag);
enum dp_drop hear_init_ack(void);
enum dp_drop hear_cookie(const struct cookie *cookie);
enum dp_drop hear_sack(uint32_t cumulative_tsn, const char *gap_blocks);
enum dp_drop hear_data(uint32_t tsn, uint8_t flags, uint16_t stream, uint16_t ssn);
void answer_heartbeat(const struct sent *heartbeat);

/* A DATA chunk with 16 bytes, a test header whose number is the TSN. Good for four calls. */
const char *data(uint32_t tsn, uint8_t flags, uint16_t stream, uint16_t ssn);

/* Each takes the oldest packet that the end has sent. */
#define expect(way, ...) expect_at(__FILE__, __LINE__, script.peer_tag, way, __VA_ARGS__)
#define expect_tagged(tag, way, ...) expect_at(__FILE__, __LINE__, tag, way, __VA_ARGS__)
#define expect_heartbeat(way) (*expect(way, "04 00 0010 0001 000c ................"))
#define expect_data(way, tsn) expect(way, "00 .. .... %08x *", tsn)
#define expect_nothing() assert_int_equal(unread(), 0)
#define expect_delivered(numbers)                                                                  \
    (assert_string_equal(script.delivered, numbers), script.delivered[0] = '\0')
/* A last "*" stands for the rest of the packet. */
const struct sent *expect_at(const char *file, int line, uint32_t tag, int way, const char *format,
                             ...) PRINTF_LIKE(5, 6);
struct cookie expect_init_ack(uint32_t tag);
uint32_t unread(void);
uint32_t skip_sent(void); /* returns how many packets that was */

void pass_ms(int64_t time_ms);
/* Runs the clock until the end sends something or closes, and returns how long that took. */
int64_t wait_ms(void);
void offer(uint32_t messages);
enum dp_sctp_state state_now(void);
const struct sctp_path *path_at(unsigned int index);

/* Each gets the end as far as its name says. It opens to the first `addresses` of the peer. */
void reach_cookie_wait(uint8_t addresses);
void reach_cookie_echoed(void);
void establish_as_caller(void);
struct cookie establish_as_listener(void);
