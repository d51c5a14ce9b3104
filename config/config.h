/* The daemon's configuration, read and checked. docs/configuration.md describes the file. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/address.h"
#include "common/log.h"
#include "dataplane/api/setup.h"

#define CONFIG_MAX_PEERS 256
#define CONFIG_MAX_NEIGHBORS 64
#define CONFIG_MAX_ROUTES 64

struct config_neighbor {
    struct ip_address address;
    struct mac_address mac;
};

/* A `gateway` is a route to 0.0.0.0/0 or ::/0. */
struct config_route {
    struct ip_prefix prefix;
    struct ip_address via;
};

/* What control knows of an interface beyond its dp_interface_setup, which has the same index. */
struct config_interface {
    char name[DP_NAME_BYTES]; /* "wan", "wan.100" */
    size_t route_count;
    struct config_route routes[CONFIG_MAX_ROUTES];
    size_t neighbor_count;
    struct config_neighbor neighbors[CONFIG_MAX_NEIGHBORS];
};

struct config {
    enum log_level log_level;
    /* Whom the probe may test. Filled with the interfaces' subnets where the file names none. */
    size_t peer_count;
    struct ip_prefix peers[CONFIG_MAX_PEERS];
    /* RFC 2579: a row left notReady or notInService this long is removed. 0: never. */
    uint64_t idle_row_timeout_ns;

    struct dp_setup dataplane; /* the monitor adds the channel */
    struct config_interface interfaces[DP_MAX_INTERFACES];
};
