/* A queue's use of its port's timestamps. For the queue's lcore alone. */
#pragma once

#include "dataplane/port/stamps.h"

/* It starts as zeros but for the port. */
struct queue_stamps {
    struct port_stamps *port;
    uint64_t last_ticks;
    uint32_t misses;        /* frames in a row without a good stamp */
    bool some_were_stamped; /* of those */
    int64_t first_miss_ns;
    int64_t wire_free_ns;   /* when the frames that are scheduled will have left */
    int64_t latch_asked_ns; /* 0 unless this queue waits for the latch */
};

struct frame_time {
    int64_t at_ns;
    uint8_t kind; /* enum dp_stamp; 0 if the time is software's where the NIC's was due */
};

static inline bool stamps_offer(const struct queue_stamps *stamps, uint32_t kinds)
{
    return atomic_load_explicit(&stamps->port->kinds, memory_order_relaxed) & kinds;
}

/* When each frame came. They were taken at `now_ns`, from a queue that was empty at `empty_ns`. */
void stamps_read_arrivals(struct queue_stamps *stamps, struct rte_mbuf *const *buffers,
                          unsigned int count, int64_t empty_ns, int64_t now_ns,
                          struct frame_time *times);

/*
 * Tells the NIC when to send each frame: shortly after `now_ns`, and no closer than the wire
 * allows. `times_ns` gets those times, and one more for the end of the last. False if too many wait
 * already.
 */
bool stamps_schedule(const struct queue_stamps *stamps, struct rte_mbuf *const *buffers,
                     unsigned int count, int64_t now_ns, int64_t *times_ns);

enum latch_outcome {
    LATCH_PENDING,
    LATCH_READ,
    LATCH_FAILED,
};

/* A port has one latch, for one frame at a time. False if it is taken. */
bool stamps_take_latch(struct queue_stamps *stamps, int64_t now_ns);
void stamps_free_latch(struct queue_stamps *stamps);

/* For a queue that has the latch. Unless it is pending, free it then. */
enum latch_outcome stamps_read_latch(struct queue_stamps *stamps, int64_t *left_ns);
