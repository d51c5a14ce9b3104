#include "dataplane/api/setup.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

int dp_setup_seal(const struct dp_setup *setup)
{
    const uint32_t version = DP_API_VERSION;
    int fd = memfd_create("sspmd-setup", MFD_CLOEXEC | MFD_ALLOW_SEALING);

    if (fd < 0)
        return -errno;
    errno = ENOSPC;
    if (pwrite(fd, setup, sizeof(*setup), 0) != sizeof(*setup) ||
        pwrite(fd, &version, sizeof(version), offsetof(struct dp_setup, api_version)) < 0 ||
        fcntl(fd, F_ADD_SEALS, F_SEAL_SEAL | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_WRITE) < 0) {
        int error = -errno;

        close(fd);
        return error;
    }
    return fd;
}

static bool within_limits(const struct dp_setup *setup)
{
    if (setup->lcore_count < 1 || setup->lcore_count > DP_MAX_LCORES || setup->port_count < 1 ||
        setup->port_count > DP_MAX_PORTS || setup->interface_count < setup->port_count ||
        setup->interface_count > DP_MAX_INTERFACES || setup->peer_count > DP_MAX_PEERS ||
        setup->reflector.key_bytes >= DP_REFLECTOR_KEY_BYTES ||
        setup->reflector.rate_pps > DP_REFLECTOR_MAX_RATE_PPS)
        return false;
    for (uint16_t i = 0; i < setup->port_count; i++) {
        const struct dp_port_setup *port = &setup->ports[i];

        if (port->mtu_bytes < DP_MIN_MTU_BYTES || port->mtu_bytes > DP_MAX_MTU_BYTES ||
            setup->interfaces[i].port != i || setup->interfaces[i].vlan_id != 0)
            return false;
    }
    for (uint16_t i = 0; i < setup->interface_count; i++) {
        const struct dp_interface_setup *interface = &setup->interfaces[i];

        if (interface->port >= setup->port_count || interface->vlan_id > 4094 ||
            interface->address_count > DP_MAX_ADDRESSES || interface->route_count > DP_MAX_ROUTES ||
            interface->neighbor_count > DP_MAX_NEIGHBORS)
            return false;
    }
    return true;
}

int dp_setup_read(int fd, struct dp_setup *setup)
{
    ssize_t size = pread(fd, setup, sizeof(*setup), 0);

    if (size < 0)
        return -errno;
    if (size != sizeof(*setup) || setup->api_version != DP_API_VERSION || !within_limits(setup))
        return -EPROTO;
    return 0;
}
