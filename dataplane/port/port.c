#include "dataplane/port/port.h"

#include <errno.h>
#include <stdio.h>

#include <rte_dev.h>
#include <rte_errno.h>

#include "common/log.h"
#include "dataplane/net/ethernet.h"
#include "dataplane/port/driver.h"

#define DESCRIPTORS 1024
#define POOL_CACHE 256
#define POOL_BUFFERS 2047 /* a full ring, two lcores' caches and the bursts in hand */
#define EAL_OWN_BYTES (UINT64_C(32) << 20)

static int fail(const struct port *port, const char *what, int error)
{
    log_error("port %s: cannot %s: %s", port->setup->name, what, rte_strerror(-error));
    return error;
}

static uint16_t data_room_bytes(const struct dp_port_setup *setup)
{
    return (uint16_t)(RTE_PKTMBUF_HEADROOM + port_frame_room_bytes(setup));
}

static uint16_t queues_wanted(const struct driver *driver, const struct dp_port_setup *setup,
                              uint16_t lcore_count)
{
    if (driver->count_queues != NULL)
        return driver->count_queues(setup);
    return driver->one_queue ? 1 : lcore_count;
}

size_t ports_memory_bytes(const struct dp_setup *setup)
{
    size_t bytes = EAL_OWN_BYTES;

    for (uint16_t i = 0; i < setup->port_count; i++) {
        size_t pools = (size_t)2 * queues_wanted(driver_of(&setup->ports[i]), &setup->ports[i],
                                                 setup->lcore_count);

        /* Twice over, for headers, padding and what page boundaries waste. */
        bytes += 2 * pools * POOL_BUFFERS * data_room_bytes(&setup->ports[i]);
    }
    return bytes;
}

/*
 * No virtual device does DMA, so buffers may straddle pages. Else each would start a small page,
 * and all would compete for the same few sets of the cache.
 */
static struct rte_mempool *make_pool(const struct port *port, const char *use, uint16_t queue)
{
    struct rte_pktmbuf_pool_private layout = {.mbuf_data_room_size = data_room_bytes(port->setup)};
    char name[RTE_MEMPOOL_NAMESIZE];

    snprintf(name, sizeof(name), "%s_%u_%u", use, port->device, queue);
    return rte_mempool_create(name, POOL_BUFFERS,
                              (unsigned int)sizeof(struct rte_mbuf) + layout.mbuf_data_room_size,
                              POOL_CACHE, sizeof(layout), rte_pktmbuf_pool_init, &layout,
                              rte_pktmbuf_init, NULL, SOCKET_ID_ANY, RTE_MEMPOOL_F_NO_IOVA_CONTIG);
}

int port_probe(struct port *port, const char *device)
{
    char arguments[DEVICE_ARGUMENTS_BYTES];

    snprintf(arguments, sizeof(arguments), "%s", device);
    if (port->driver->complete != NULL && port->driver->complete(arguments, port) < 0)
        return -EINVAL;

    int error = rte_dev_probe(arguments);
    arguments[strcspn(arguments, ",")] = '\0';
    if (error == 0)
        error = rte_eth_dev_get_port_by_name(arguments, &port->device);
    if (error < 0) {
        log_error("port %s: DPDK cannot open the device %s", port->setup->name, device);
        return -ENODEV;
    }
    return rte_eth_macaddr_get(port->device, (struct rte_ether_addr *)&port->status.mac);
}

static int configure(struct port *port, uint16_t lcore_count)
{
    struct rte_eth_dev_info info;
    struct rte_eth_conf conf = {0};
    int error = rte_eth_dev_info_get(port->device, &info);

    if (error < 0)
        return fail(port, "ask its driver", error);
    snprintf(port->status.driver, sizeof(port->status.driver), "%s", info.driver_name);
    port->queue_count = (uint16_t)RTE_MIN(info.max_rx_queues, info.max_tx_queues);
    port->queue_count =
        (uint16_t)RTE_MIN(port->queue_count, queues_wanted(port->driver, port->setup, lcore_count));
    if (!port->driver->own_mtu)
        conf.rxmode.mtu = port->setup->mtu_bytes;
    if (info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_VLAN_INSERT && !port->driver->tags_in_place) {
        conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_VLAN_INSERT;
        port->status.offloads |= DP_OFFLOAD_VLAN_INSERT;
    }
    /* A queue sends from one pool, and no buffer is chained or shared. */
    if (info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE) {
        conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
        port->status.offloads |= DP_OFFLOAD_FAST_FREE;
    }
    stamps_configure(&port->stamps, port->setup, &info, &conf);
    error = rte_eth_dev_configure(port->device, port->queue_count, port->queue_count, &conf);
    return error < 0 ? fail(port, "configure it", error) : 0;
}

static int set_up_queue(struct port *port, uint16_t queue)
{
    uint16_t rx_slots = DESCRIPTORS;
    uint16_t tx_slots = DESCRIPTORS;
    struct rte_mempool *tx_pool = make_pool(port, "tx", queue);
    struct rte_mempool *rx_pool =
        port->driver->lends_buffers ? tx_pool : make_pool(port, "rx", queue);

    if (tx_pool == NULL || rx_pool == NULL)
        return fail(port, "make its buffers", -ENOMEM);
    port->tx_pools[queue] = tx_pool;

    int error = rte_eth_dev_adjust_nb_rx_tx_desc(port->device, &rx_slots, &tx_slots);
    if (error == 0)
        error =
            rte_eth_rx_queue_setup(port->device, queue, rx_slots, rte_socket_id(), NULL, rx_pool);
    if (error == 0)
        error = rte_eth_tx_queue_setup(port->device, queue, tx_slots, rte_socket_id(), NULL);
    return error < 0 ? fail(port, "set up its queues", error) : 0;
}

static int start(struct port *port)
{
    int error = 0;

    if (port->driver->prepare != NULL)
        error = port->driver->prepare(port);
    else
        rte_eth_allmulticast_enable(port->device); /* for ND; a driver without it has no filter */
    if (error < 0)
        return error;
    if (rte_eth_dev_start(port->device) < 0) {
        log_error("port %s: DPDK cannot start the device %s", port->setup->name,
                  port->setup->device);
        return -EIO;
    }
    stamps_start(&port->stamps, port->setup, port->device);
    return 0;
}

int port_open(struct port *port, const struct dp_setup *setup, uint16_t index)
{
    port->setup = &setup->ports[index];
    port->driver = driver_of(port->setup);
    port->status.numa_node = -1;
    port->status.mtu_bytes = port->setup->mtu_bytes;

    int error = port->driver->create != NULL ? port->driver->create(port, setup)
                                             : port_probe(port, port->setup->device);
    if (error < 0)
        return error;
    port->is_open = true;
    if (!mac_is_unicast(&port->status.mac))
        rte_eth_random_addr(port->status.mac.bytes);
    link_init(&port->link, setup, index, &port->status.mac);
    if (port->longest_frame_bytes != 0)
        port->link.longest_frame_bytes = port->longest_frame_bytes;

    error = configure(port, setup->lcore_count);
    for (uint16_t queue = 0; error == 0 && queue < port->queue_count; queue++) {
        /* Ports with one queue take turns, so that each can have an lcore to itself. */
        port->queue_lcores[queue] = (uint16_t)((index + queue) % setup->lcore_count);
        port->status.lcore_mask |= UINT32_C(1) << port->queue_lcores[queue];
        error = set_up_queue(port, queue);
    }
    return error < 0 ? error : start(port);
}

void port_close(struct port *port)
{
    if (!port->is_open)
        return;
    rte_eth_dev_stop(port->device);
    rte_eth_dev_close(port->device);
    if (port->driver->close != NULL)
        port->driver->close(port);
    port->is_open = false;
}

struct queue port_queue(struct port *port, uint16_t index)
{
    return (struct queue){
        .device = port->device,
        .index = index,
        .offloads = port->status.offloads,
        .link = &port->link,
        .link_up = &port->link_up,
        .tx_pool = port->tx_pools[index],
        .stamps.port = &port->stamps,
    };
}

void port_refresh(struct port *port)
{
    struct dp_port_status *status = &port->status;
    struct rte_eth_link link;
    struct rte_eth_stats stats;

    if (rte_eth_link_get_nowait(port->device, &link) == 0) {
        status->link_up = link.link_status == RTE_ETH_LINK_UP;
        status->speed_mbps = link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed;
    }
    if (rte_eth_stats_get(port->device, &stats) == 0) {
        status->rx_packets = stats.ipackets;
        status->rx_octets = stats.ibytes;
        status->rx_errors = stats.ierrors;
        status->rx_missed = stats.imissed;
        status->tx_packets = stats.opackets;
        status->tx_octets = stats.obytes;
        status->tx_errors = stats.oerrors;
    }
    if (port->driver->refresh != NULL)
        port->driver->refresh(port);
    stamps_refresh(&port->stamps, status);
    atomic_store(&port->link_up, status->link_up != 0);
}
