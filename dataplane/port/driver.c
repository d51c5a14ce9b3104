#include "dataplane/port/driver.h"

#include <stdio.h>

#include "common/macros.h"

const char *device_argument(const char *arguments, const char *key)
{
    char start[DP_NAME_BYTES];

    snprintf(start, sizeof(start), ",%s=", key);

    const char *found = strstr(arguments, start);
    return found != NULL ? found + strlen(start) : NULL;
}

void device_default(char *arguments, const char *key, unsigned int value)
{
    size_t length = strlen(arguments);

    if (device_argument(arguments, key) == NULL)
        snprintf(arguments + length, DEVICE_ARGUMENTS_BYTES - length, ",%s=%u", key, value);
}

/* Left to itself it receives garbage without end. */
static int complete_null(char *arguments, struct port *port)
{
    (void)port;
    device_default(arguments, "no-rx", 1);
    return 0;
}

const struct driver *driver_of(const struct dp_port_setup *setup)
{
    static const struct driver null = {.prefix = "net_null", .complete = complete_null};
    static const struct driver other = {.one_queue = true};
    static const struct driver *const known[] = {&null, &memif_driver, &af_packet_driver};

    if (setup->kind == DP_DEVICE_BUILTIN)
        return &builtin_driver;
    if (setup->kind == DP_DEVICE_INTERFACE)
        return &xdp_driver;
    if (setup->kind == DP_DEVICE_PCI)
        return &pci_driver;
    for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
        if (strncmp(setup->device, known[i]->prefix, strlen(known[i]->prefix)) == 0)
            return known[i];
    }
    return &other;
}
