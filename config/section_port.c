/* The keys of [port] and [vlan]. interfaces.c checks them against each other. */
#include <string.h>
#include <strings.h>

#include "config/draft.h"
#include "config/text.h"
#include "config/values.h"

#define BUILTIN_DEVICE "builtin"
#define VDEV_PREFIX "net_"
#define VLAN_ID_MAX 4094
#define PORT_NAME_BYTES (DP_NAME_BYTES - sizeof(".4094") + 1)

static bool is_pci_address(const char *text)
{
    const size_t length = strcspn(text, ",");

    return strspn(text, "0123456789abcdefABCDEF:.") == length && memchr(text, ':', length) != NULL;
}

static int parse_device(const struct ini_key *key, char *text, void *field,
                        struct config_error *error)
{
    struct dp_port_setup *port = field;

    if (strlen(text) > key->max)
        return config_refuse(error, "is longer than the limit of %zu bytes", key->max);
    if (text_same_name(text, BUILTIN_DEVICE)) {
        port->kind = DP_DEVICE_BUILTIN;
        return 0;
    }
    if (!is_pci_address(text) && strncasecmp(text, VDEV_PREFIX, strlen(VDEV_PREFIX)) != 0) {
        port->kind = DP_DEVICE_INTERFACE;
        stpcpy(port->device, text);
        return 0;
    }

    /* DPDK takes no blanks around ',' and '=', and its drivers and their keys are in lower case. */
    port->kind = is_pci_address(text) ? DP_DEVICE_PCI : DP_DEVICE_VDEV;
    for (char *out = port->device; text != NULL;) {
        char *value = strsep(&text, ",");
        const char *name = text_trim(strsep(&value, "="));

        if (*name == '\0' && value == NULL)
            continue;
        if (out != port->device)
            *out++ = ',';
        for (; *name != '\0'; name++)
            *out++ = (char)(*name >= 'A' && *name <= 'Z' ? *name - 'A' + 'a' : *name);
        if (value != NULL)
            out = stpcpy(stpcpy(out, "="), text_trim(value));
    }
    return 0;
}

static void print_device(const struct ini_key *key, const void *field, FILE *out)
{
    const struct dp_port_setup *port = field;

    (void)key;
    fputs(port->kind == DP_DEVICE_BUILTIN ? BUILTIN_DEVICE : port->device, out);
}

/* RFC 3021: only /31 and /32 subnets have no network and broadcast address. */
static bool is_subnet_edge(const struct ip_prefix *prefix)
{
    const uint8_t *b = prefix->address.bytes;

    if (prefix->address.version != IP_V4 || prefix->length_bits > 30)
        return false;

    const uint32_t mask = UINT32_MAX >> prefix->length_bits;
    const uint32_t host = ((uint32_t)b[0] << 24 | (uint32_t)(b[1] << 16 | b[2] << 8 | b[3])) & mask;
    return host == 0 || host == mask;
}

static int parse_address(const struct ini_key *key, char *text, void *field,
                         struct config_error *error)
{
    struct dp_interface_setup *setup = field;
    struct ip_prefix prefix;

    (void)key;
    if (strchr(text, '/') == NULL || ip_prefix_parse(text, &prefix) < 0 || prefix.length_bits == 0)
        return config_refuse(error,
                             "'%.64s' is not an address with a prefix length, like "
                             "192.0.2.1/24",
                             text);
    if (!ip_is_unicast(&prefix.address) || is_subnet_edge(&prefix))
        return config_refuse(error, "%s cannot be the address of a host", text);
    if (ini_check_room(setup->address_count, DP_MAX_ADDRESSES, "addresses", error) < 0)
        return -EINVAL;
    setup->addresses[setup->address_count++] = prefix;
    return 0;
}

static void print_addresses(const struct ini_key *key, const void *field, FILE *out)
{
    const struct dp_interface_setup *setup = field;

    (void)key;
    for (size_t i = 0; i < setup->address_count; i++)
        ini_print_item(i, ip_prefix_format(&setup->addresses[i]).text, out);
}

static int parse_host(const char *text, struct ip_address *address, struct config_error *error)
{
    if (ip_parse(text, address) < 0 || !ip_is_unicast(address))
        return config_refuse(error, "'%.64s' is not the IP address of a host", text);
    return 0;
}

static int parse_gateway(const struct ini_key *key, char *text, void *field,
                         struct config_error *error)
{
    struct config_interface *interface = field;
    struct config_route route = {0};

    (void)key;
    if (parse_host(text, &route.via, error) < 0)
        return -EINVAL;
    route.prefix.address.version = route.via.version;
    for (size_t i = 0; i < interface->route_count; i++) {
        if (interface->routes[i].via.version == route.via.version)
            return config_refuse(error, "there can be only one for IPv%u", route.via.version);
    }
    interface->routes[interface->route_count++] = route;
    return 0;
}

static void print_gateways(const struct ini_key *key, const void *field, FILE *out)
{
    const struct config_interface *interface = field;

    (void)key;
    for (size_t i = 0; i < interface->route_count; i++)
        ini_print_item(i, ip_format(&interface->routes[i].via).text, out);
}

static int parse_neighbor(const struct ini_key *key, char *text, void *field,
                          struct config_error *error)
{
    struct config_interface *interface = field;
    struct config_neighbor neighbor;

    (void)key;
    if (parse_host(strsep(&text, " \t"), &neighbor.address, error) < 0)
        return -EINVAL;
    if (text == NULL || mac_parse(text_trim(text), &neighbor.mac) < 0 ||
        !mac_is_unicast(&neighbor.mac))
        return config_refuse(error,
                             "%s must be followed by a host's MAC address, like "
                             "02:00:00:00:00:07",
                             ip_format(&neighbor.address).text);
    for (size_t i = 0; i < interface->neighbor_count; i++) {
        if (ip_equal(&interface->neighbors[i].address, &neighbor.address))
            return config_refuse(error, "%s is named twice", ip_format(&neighbor.address).text);
    }
    if (ini_check_room(interface->neighbor_count, CONFIG_MAX_NEIGHBORS, "neighbors", error) < 0)
        return -EINVAL;
    interface->neighbors[interface->neighbor_count++] = neighbor;
    return 0;
}

static void print_neighbors(const struct ini_key *key, const void *field, FILE *out)
{
    const struct config_interface *interface = field;

    (void)key;
    for (size_t i = 0; i < interface->neighbor_count; i++) {
        ini_print_item(i, ip_format(&interface->neighbors[i].address).text, out);
        fprintf(out, " %s", mac_format(&interface->neighbors[i].mac).text);
    }
}

static const struct ini_type device_type = {parse_device, print_device};
static const struct ini_type addresses_type = {parse_address, print_addresses};
static const struct ini_type gateways_type = {parse_gateway, print_gateways};
static const struct ini_type neighbors_type = {parse_neighbor, print_neighbors};

#define AT(field) .offset = offsetof(struct draft_interface, field)
#define OPTIONAL_LIST .flags = (INI_LIST | INI_MAY_BE_EMPTY)

/* clang-format off */
#define INTERFACE_KEYS                                                                             \
    [INTERFACE_KEY_ADDRESS] = {"address", &addresses_type, AT(setup), OPTIONAL_LIST},          \
    [INTERFACE_KEY_GATEWAY] = {"gateway", &gateways_type, AT(control), OPTIONAL_LIST},         \
    [INTERFACE_KEY_NEIGHBORS] = {"neighbors", &neighbors_type, AT(control), OPTIONAL_LIST}
/* clang-format on */

const struct ini_key port_keys[] = {
    INTERFACE_KEYS,
    [PORT_KEY_DEVICE] = {"device", &device_type, AT(port), INI_REQUIRED,
                         .max = DP_DEVICE_BYTES - 1},
    [PORT_KEY_MTU] = {"mtu", &ini_uint16, AT(port.mtu_bytes), .min = DP_MIN_MTU_BYTES,
                      .max = DP_MAX_MTU_BYTES},
    {0},
};

const struct ini_key vlan_keys[] = {INTERFACE_KEYS, {0}};

static int open_interface(struct draft *draft, const char *port_name, uint16_t vlan_id,
                          struct ini_place *place, struct config_error *error)
{
    struct draft_interface *interface = draft->interfaces;
    const struct draft_interface *end = draft->interfaces + draft->interface_count;

    if (ini_check_name(port_name, PORT_NAME_BYTES, "-_", error) < 0)
        return -EINVAL;
    while (interface < end && (interface->setup.vlan_id != vlan_id ||
                               strcasecmp(interface->port.name, port_name) != 0))
        interface++;
    if (interface == end) {
        if (ini_check_room(draft->interface_count, DP_MAX_INTERFACES, "ports and VLANs", error) < 0)
            return -EINVAL;
        draft->interface_count++;
        snprintf(interface->port.name, sizeof(interface->port.name), "%s", port_name);
        interface->port.mtu_bytes = DP_DEFAULT_MTU_BYTES;
        interface->setup.vlan_id = vlan_id;
    }
    *place = (struct ini_place){interface, &interface->lines};
    return 0;
}

int port_open(void *context, const char *name, struct ini_place *place, struct config_error *error)
{
    return open_interface(context, name, 0, place, error);
}

int vlan_open(void *context, const char *name, struct ini_place *place, struct config_error *error)
{
    const char *dot = strchr(name, '.');
    char port_name[DP_NAME_BYTES];
    uint16_t vlan_id;

    if (dot == NULL || dot == name)
        return config_refuse(error, "a VLAN is named by its port and its id: [vlan wan.100]");
    if (ini_parse_uint16(dot + 1, 1, VLAN_ID_MAX, &vlan_id, error) < 0) {
        config_error_prefix(error, "VLAN id: ");
        return -EINVAL;
    }
    /* A name that this cuts is still too long for a port, and is refused as such. */
    snprintf(port_name, sizeof(port_name), "%.*s", (int)(dot - name), name);
    return open_interface(context, port_name, vlan_id, place, error);
}
