#include "dataplane/probe/holes.h"

#define BLOCK 64

static struct hole *at(const struct holes *holes, unsigned int position)
{
    return &holes->entries[(holes->oldest + position) % HOLES_KEPT];
}

static void forget_oldest(struct holes *holes)
{
    const struct hole *hole = at(holes, 0);

    holes->floor = hole->end * BLOCK - (uint64_t)__builtin_clzll(hole->mask);
    holes->oldest = (uint16_t)((holes->oldest + 1U) % HOLES_KEPT);
    holes->count--;
}

static void append(struct holes *holes, struct hole hole)
{
    if (hole.first == hole.end)
        return;
    if (holes->count != 0 && at(holes, holes->count - 1U)->end == hole.end) {
        at(holes, holes->count - 1U)->mask |= hole.mask;
        return;
    }
    if (holes->count == HOLES_KEPT)
        forget_oldest(holes);
    *at(holes, holes->count++) = hole;
}

void holes_reset(struct holes *holes, uint64_t floor)
{
    holes->floor = floor;
    holes->count = 0;
}

void holes_add(struct holes *holes, uint64_t first, uint64_t end)
{
    uint64_t first_block = first / BLOCK;
    uint64_t last_block = (end - 1) / BLOCK;
    uint64_t head = UINT64_MAX << first % BLOCK;
    uint64_t tail = UINT64_MAX >> (BLOCK - 1 - (end - 1) % BLOCK);

    if (first == end)
        return;
    if (first_block == last_block) {
        append(holes, (struct hole){first_block, first_block + 1, head & tail});
        return;
    }
    append(holes, (struct hole){first_block, first_block + 1, head});
    append(holes, (struct hole){first_block + 1, last_block, UINT64_MAX});
    append(holes, (struct hole){last_block, last_block + 1, tail});
}

void holes_cut(struct holes *holes, uint64_t first)
{
    uint64_t block = first / BLOCK;

    while (holes->count != 0 && at(holes, holes->count - 1U)->first > block)
        holes->count--;
    if (holes->count == 0 || at(holes, holes->count - 1U)->end <= block)
        return;

    const struct hole last = *at(holes, --holes->count);
    uint64_t below = last.mask & ~(UINT64_MAX << first % BLOCK);
    append(holes, (struct hole){last.first, block, last.mask});
    if (below != 0)
        append(holes, (struct hole){block, block + 1, below});
}

bool holes_fill(struct holes *holes, uint64_t number)
{
    uint64_t block = number / BLOCK;
    uint64_t bit = UINT64_C(1) << number % BLOCK;
    unsigned int position = holes->count;

    /* From the newest, where a late packet nearly always belongs. */
    while (position > 0 && at(holes, position - 1)->first > block)
        position--;
    if (position-- == 0)
        return false;

    const struct hole hole = *at(holes, position);
    if (block >= hole.end || !(hole.mask & bit))
        return false;
    if (hole.end - hole.first == 1 && hole.mask != bit) {
        at(holes, position)->mask &= ~bit;
        return true;
    }

    /* The entry goes, or splits in up to three: take off those behind it and put them back. */
    struct hole later[HOLES_KEPT];
    unsigned int later_count = holes->count - position - 1;
    for (unsigned int i = 0; i < later_count; i++)
        later[i] = *at(holes, position + 1 + i);
    holes->count = (uint16_t)position;
    append(holes, (struct hole){hole.first, block, hole.mask});
    if (hole.mask != bit)
        append(holes, (struct hole){block, block + 1, hole.mask & ~bit});
    append(holes, (struct hole){block + 1, hole.end, hole.mask});
    for (unsigned int i = 0; i < later_count; i++)
        append(holes, later[i]);
    return true;
}
