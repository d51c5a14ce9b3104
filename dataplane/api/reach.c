#include "dataplane/api/reach.h"

bool dp_is_within_peers(const struct dp_setup *setup, const struct ip_address *address)
{
    for (size_t i = 0; i < setup->peer_count; i++) {
        if (ip_prefix_contains(&setup->peers[i], address))
            return true;
    }
    return false;
}

const struct ip_prefix *dp_subnet_of(const struct dp_interface_setup *interface,
                                     const struct ip_address *address)
{
    const struct ip_prefix *best = NULL;

    for (uint16_t i = 0; i < interface->address_count; i++) {
        const struct ip_prefix *subnet = &interface->addresses[i];

        if (ip_prefix_contains(subnet, address) &&
            (best == NULL || subnet->length_bits > best->length_bits))
            best = subnet;
    }
    return best;
}

bool dp_share_subnet(const struct dp_interface_setup *interface, const struct ip_address *own,
                     const struct ip_address *other)
{
    for (uint16_t i = 0; i < interface->address_count; i++) {
        if (ip_equal(&interface->addresses[i].address, own))
            return ip_prefix_contains(&interface->addresses[i], other);
    }
    return false;
}

int dp_next_hop(const struct dp_interface_setup *interface, const struct ip_address *destination,
                struct ip_address *next_hop)
{
    const struct ip_prefix *subnet = dp_subnet_of(interface, destination);
    int bits = subnet == NULL ? -1 : subnet->length_bits;

    *next_hop = *destination;
    for (size_t i = 0; i < interface->route_count; i++) {
        const struct dp_route *route = &interface->routes[i];

        if (route->prefix.length_bits > bits && ip_prefix_contains(&route->prefix, destination)) {
            bits = route->prefix.length_bits;
            *next_hop = route->via;
        }
    }
    return bits;
}

struct mac_address dp_static_mac(const struct dp_interface_setup *interface,
                                 const struct ip_address *neighbor)
{
    for (size_t i = 0; i < interface->neighbor_count; i++) {
        if (ip_equal(&interface->neighbors[i].address, neighbor))
            return interface->neighbors[i].mac;
    }
    return (struct mac_address){{0}};
}
