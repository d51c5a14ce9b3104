/*
 * Two ends on a virtual clock, joined by paths that lose, duplicate, reorder and corrupt. It
 * asserts that each message comes once and whole, and in order within its stream.
 */
#pragma once

#include "tests/unit/sctp/end.h"

#define NETWORK_MOST_MESSAGES 131072U /* that one end may send */
#define NETWORK_QUEUE 1024U           /* packets beyond these are lost */

struct faults {
    uint8_t loss_percent;
    uint8_t duplicate_percent;
    uint8_t corrupt_percent;
    uint8_t cut_paths; /* a bit for each */
    uint32_t delay_us;
    uint32_t jitter_us;
};

struct datagram {
    int64_t at_ns;
    uint8_t side; /* that it is going to */
    uint8_t path;
    uint16_t size_bytes;
    uint8_t bytes[END_MTU_BYTES];
};

/* What one end has been delivered. */
struct ledger {
    uint32_t messages;
    uint32_t overtaken; /* of those, the ones that came after a later one */
    uint32_t end;       /* the highest number, plus 1 */
    uint8_t seen[NETWORK_MOST_MESSAGES / 8];
};

struct network {
    struct end ends[2];
    struct ledger ledgers[2];
    struct faults faults;
    uint64_t seed;
    int64_t now_ns;
    uint8_t path_count;
    bool tampered; /* with good checksums, so that messages are no longer checked */
    uint32_t corrupted;
    uint32_t queued;
    struct datagram *queue[NETWORK_QUEUE]; /* as they were sent; those past `queued` are free */
};

extern struct network network;

void network_reset(uint64_t seed, uint8_t path_count);
struct ip_address network_address(unsigned int side, unsigned int path);
uint16_t network_port(unsigned int side);
void network_open(unsigned int side, uint32_t first_tsn);
void network_offer(unsigned int side, uint32_t messages);

/* Hands a packet to an end now, without a look at its checksum. */
enum dp_drop network_inject(unsigned int side, unsigned int path, const uint8_t *bytes,
                            uint32_t size_bytes);

/* Goes on to the next arrival or timer. False if there is none by then, which it then is. */
bool network_step(int64_t until_ns);

/* Until both ends are established with all their messages acknowledged. False if one closes. */
bool network_settle(void);

/* Whether the ends are still in the one association, and have had only each other's packets. */
bool network_is_honest(void);
