/* What a host must have done before DPDK can open a PCI device, each with its remedy. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/capability.h>
#include <linux/vfio.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/log.h"
#include "dataplane/port/pci.h"
#include "dataplane/port/port.h"

#define MIB (UINT64_C(1) << 20)
#define NETWORK_CLASS "0x02"
#define MELLANOX "0x15b3"

#define REFUSE(port, format, ...)                                                                  \
    (log_error("port %s: " format, (port)->name, __VA_ARGS__), -ENODEV)

/* The last part of what one of the device's links points to; empty if there is no such link. */
static struct pci_name link_of(const struct pci_name *name, const char *link)
{
    struct pci_name last = {""};
    char path[PATH_MAX];
    char target[PATH_MAX] = "";

    snprintf(path, sizeof(path), "/sys/bus/pci/devices/%s/%s", name->text, link);
    if (readlink(path, target, sizeof(target) - 1) > 0)
        snprintf(last.text, sizeof(last.text), "%.*s", (int)sizeof(last.text) - 1,
                 basename(target));
    return last;
}

static int check_group(const struct dp_port_setup *port, const struct pci_name *name,
                       const char *group)
{
    struct vfio_group_status status = {.argsz = sizeof(status)};
    char path[PATH_MAX];

    /* So the kernel names it where the operator has chosen to do without an IOMMU. */
    snprintf(path, sizeof(path), "/dev/vfio/noiommu-%s", group);
    if (access(path, F_OK) < 0)
        snprintf(path, sizeof(path), "/dev/vfio/%s", group);

    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0 && errno == EBUSY)
        return REFUSE(port,
                      "another process uses %s or a device in its IOMMU group; see `fuser %s`",
                      name->text, path);
    if (fd < 0)
        return REFUSE(port, "cannot open %s for %s: %s; start as root, or give this user that file",
                      path, name->text, strerror(errno));

    bool viable =
        ioctl(fd, VFIO_GROUP_GET_STATUS, &status) == 0 && status.flags & VFIO_GROUP_FLAGS_VIABLE;
    close(fd);
    return viable ? 0
                  : REFUSE(port,
                           "%s shares its IOMMU group with a device that a kernel driver has; bind "
                           "all in /sys/kernel/iommu_groups/%s/devices to vfio-pci",
                           name->text, group);
}

/* These NICs stay with their kernel driver, through which DPDK reaches them. */
static bool is_bifurcated(const char *driver)
{
    return strcmp(driver, "mlx5_core") == 0 || strcmp(driver, "mlx4_core") == 0;
}

static int check_device(const struct dp_port_setup *port, const struct pci_name *name)
{
    const struct pci_name class = pci_attribute(name, "class");
    const struct pci_name driver = link_of(name, "driver");
    const struct pci_name group = link_of(name, "iommu_group");

    if (class.text[0] == '\0')
        return REFUSE(port, "there is no PCI device %s; `dpdk-devbind.py --status` lists the NICs",
                      name->text);
    if (strncmp(class.text, NETWORK_CLASS, strlen(NETWORK_CLASS)) != 0)
        return REFUSE(port, "%s is not a NIC; `dpdk-devbind.py --status` lists those", name->text);
    if (is_bifurcated(driver.text))
        return 0;
    if (strcmp(pci_attribute(name, "vendor").text, MELLANOX) == 0)
        return REFUSE(port,
                      "%s works through its kernel driver; run `dpdk-devbind.py -b mlx5_core %s`",
                      name->text, name->text);
    if (group.text[0] == '\0')
        return REFUSE(port,
                      "%s is behind no IOMMU; turn on VT-d or AMD-Vi in the firmware and boot with "
                      "intel_iommu=on, or give its Linux interface as the device",
                      name->text);
    if (strcmp(driver.text, "vfio-pci") != 0)
        return REFUSE(port,
                      "%s is bound to %s; run `modprobe vfio-pci; dpdk-devbind.py -b vfio-pci %s`, "
                      "which takes it from the kernel",
                      name->text, driver.text[0] != '\0' ? driver.text : "no driver", name->text);
    return check_group(port, name, group.text);
}

/* Of every size. On NO_NODE, those of the whole host. */
static uint64_t free_hugepage_bytes(int node)
{
    char pattern[PATH_MAX] = "/sys/kernel/mm/hugepages/hugepages-*kB/free_hugepages";
    uint64_t bytes = 0;
    glob_t found = {0};

    if (node != NO_NODE)
        snprintf(pattern, sizeof(pattern),
                 "/sys/devices/system/node/node%d/hugepages/hugepages-*kB/free_hugepages", node);
    glob(pattern, 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        FILE *stream = fopen(found.gl_pathv[i], "re");
        char count[24];

        if (stream == NULL)
            continue;
        if (fgets(count, sizeof(count), stream) != NULL)
            bytes += strtoull(count, NULL, 10) * 1024 *
                     strtoull(strrchr(found.gl_pathv[i], '-') + 1, NULL, 10);
        fclose(stream);
    }
    globfree(&found);
    return bytes;
}

static int check_hugepages(const struct dp_port_setup *port, int node, uint64_t needed_bytes)
{
    const uint64_t free_bytes = free_hugepage_bytes(node);
    char where[32] = "the host";
    char directory[64] = "/sys/kernel/mm";

    if (free_bytes >= needed_bytes)
        return 0;
    if (node != NO_NODE) {
        snprintf(where, sizeof(where), "NUMA node %d", node);
        snprintf(directory, sizeof(directory), "/sys/devices/system/node/node%d", node);
    }
    return REFUSE(port,
                  "%s has %" PRIu64 " MiB of hugepages free, and needs %" PRIu64 "; add %" PRIu64
                  " to %s/hugepages/hugepages-2048kB/nr_hugepages",
                  where, free_bytes / MIB, (needed_bytes + MIB - 1) / MIB,
                  (needed_bytes - free_bytes + 2 * MIB - 1) / (2 * MIB), directory);
}

/* What a NIC may reach is pinned, and counts as locked. */
static bool may_lock(size_t memory_bytes)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {0};
    struct rlimit limit;

    if (syscall(SYS_capget, &header, held) == 0 && held[0].effective & CAP_TO_MASK(CAP_IPC_LOCK))
        return true;
    return getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur >= memory_bytes;
}

static int check_memory(const struct dp_setup *setup, const struct dp_port_setup *port,
                        size_t memory_bytes)
{
    const int node = pci_node_of(port);
    uint64_t node_bytes = 0;

    if (setup->hugepages == DP_HUGEPAGES_NO)
        return REFUSE(port, "%s", "a PCI device needs hugepages; remove hugepages = no");
    for (uint16_t i = 0; i < setup->port_count; i++) {
        if (node != NO_NODE && pci_node_of(&setup->ports[i]) == node)
            node_bytes += port_memory_bytes(setup, i);
    }
    if (check_hugepages(port, node, node_bytes) < 0 ||
        check_hugepages(port, NO_NODE, memory_bytes) < 0)
        return -ENOMEM;
    if (!may_lock(memory_bytes))
        return REFUSE(port,
                      "this user may not lock %" PRIu64 " MiB for the NIC; start as root, or raise "
                      "`ulimit -l` (LimitMEMLOCK in a systemd unit)",
                      (memory_bytes + MIB - 1) / MIB);
    return 0;
}

static int check_port(const struct dp_setup *setup, const struct dp_port_setup *port)
{
    const struct pci_name name = pci_name_of(port);

    if (name.text[0] == '\0')
        return REFUSE(port, "%s is no PCI address, such as 0000:03:00.1", port->device);
    for (const struct dp_port_setup *other = setup->ports; other < port; other++) {
        if (strcmp(pci_name_of(other).text, name.text) == 0)
            return REFUSE(port, "port %s has %s too", other->name, name.text);
    }
    return check_device(port, &name);
}

int pci_check_host(const struct dp_setup *setup, size_t memory_bytes)
{
    int error = 0;

    /* Every device's fault is told at once, as mending one may take a reboot. */
    for (uint16_t i = 0; i < setup->port_count; i++) {
        if (setup->ports[i].kind == DP_DEVICE_PCI && check_port(setup, &setup->ports[i]) < 0)
            error = -ENODEV;
    }
    for (uint16_t i = 0; error == 0 && i < setup->port_count; i++) {
        if (setup->ports[i].kind == DP_DEVICE_PCI)
            error = check_memory(setup, &setup->ports[i], memory_bytes);
    }
    return error;
}
