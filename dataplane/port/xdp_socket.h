/*
 * An AF_XDP socket on one queue of an interface. The main thread opens it and reads its counts; one
 * lcore receives and sends. Frames are copied to and from its memory, which costs little beside the
 * kernel's share, and leaves a transmit buffer holding its packet as on any other port.
 */
#pragma once

#include <stdatomic.h>

#include <xdp/xsk.h>

#include "dataplane/net/ethernet.h"
#include "dataplane/port/queue.h"

#define XDP_RX_FRAMES 4096U
#define XDP_TX_FRAMES 512U

/* A frame lies within a page, after the room that the kernel keeps in front of it. */
#define XDP_MAX_MTU_BYTES (4096 - XDP_PACKET_HEADROOM - ETHERNET_MAX_BYTES(0))

struct xdp_socket {
    struct xsk_socket *socket;
    struct xsk_umem *umem;
    uint8_t *memory;
    uint32_t frame_bytes;
    int fd;
    struct rte_mempool *pool; /* for what it receives */
    struct xsk_ring_prod fill, tx;
    struct xsk_ring_cons rx, completed;
    bool backlog;      /* the kernel has not taken all that is in `tx` */
    int64_t pause_ns;  /* after the driver has dropped a frame; else 0 */
    int64_t resume_ns; /* when that pause ends */
    _Atomic uint64_t rx_packets, rx_octets, tx_octets, tx_dropped;
    uint32_t free_count;
    uint64_t free_frames[XDP_TX_FRAMES];
} __rte_cache_aligned;

/* `socket` must be all zeros. Returns 0 or a negative errno; close it in either case. */
int xdp_socket_open(struct xdp_socket *socket, const char *interface, uint32_t queue,
                    uint16_t mtu_bytes, struct rte_mempool *pool);
void xdp_socket_close(struct xdp_socket *socket);

bool xdp_socket_is_zero_copy(const struct xdp_socket *socket);

/* Adds to `rx_packets`, `rx_octets`, `rx_missed`, `tx_octets` and `tx_errors`. */
void xdp_socket_count(const struct xdp_socket *socket, struct dp_port_status *status);

uint16_t xdp_socket_receive(struct xdp_socket *socket, struct rte_mbuf **buffers, uint16_t room);

/* Returns how many it took, from the first. The buffers stay the caller's. */
uint16_t xdp_socket_send(struct xdp_socket *socket, struct rte_mbuf *const *buffers,
                         uint16_t count);
