#include "dataplane/port/memif_gate.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dataplane/port/ethdev.h"

#define LOOK_AGAIN_US 100

static struct memif_gate gates[RTE_MAX_ETHPORTS];

struct memif_gate *memif_gate_of(uint16_t device)
{
    return &gates[device];
}

/*
 * The driver takes the link down before it unmaps, and brings it up after it has mapped. The gate
 * opens before the link is read, so either the lcore sees it down or munmap() sees the gate open.
 */
bool memif_gate_reopen(struct memif_gate *gate)
{
    struct rte_eth_link link;

    gate->state = MEMIF_GATE_OPEN;
    atomic_thread_fence(memory_order_seq_cst);
    if (rte_eth_link_get_nowait((uint16_t)(gate - gates), &link) == 0 &&
        link.link_status == RTE_ETH_LINK_UP)
        return true;
    gate->state = MEMIF_GATE_SHUT;
    return false;
}

void memif_gates_shut(void)
{
    for (size_t i = 0; i < RTE_DIM(gates); i++)
        gates[i].state = MEMIF_GATE_SHUT;
}

/* One whose link is still up is open again at once, and loses no burst. */
static void wait_for_lcores(void)
{
    atomic_thread_fence(memory_order_seq_cst);
    for (size_t i = 0; i < RTE_DIM(gates); i++) {
        enum memif_gate_state open = MEMIF_GATE_OPEN;

        atomic_compare_exchange_strong(&gates[i].state, &open, MEMIF_GATE_SHUTTING);
        while (gates[i].state == MEMIF_GATE_SHUTTING)
            usleep(LOOK_AGAIN_US);
    }
}

/* The driver has no hook for this, but its call finds this program's before the C library's. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
int munmap(void *address, size_t size_bytes)
{
    if (rte_thread_is_intr())
        wait_for_lcores();
    return (int)syscall(SYS_munmap, address, size_bytes);
}
