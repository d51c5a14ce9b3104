/*
 * The monitor: the first process of sspmd, and the only one besides the dataplane that keeps its
 * privilege. It reads nothing from the network. For main.c.
 */
#pragma once

#include "config/config.h"
#include "control/monitor_account.h"
#include "dataplane/api/channel.h"

/* What the control process is given. */
struct monitor_handover {
    struct config *config;
    struct dp_channel *channel; /* the dataplane may not be up yet */
    const struct account *account;
    int state_dir_fd;
    int local_socket_fd; /* listening, and not blocking */
};

/*
 * The control process. It starts with the monitor's privilege, to open its sockets, and must call
 * account_assume() before it reads from them. SIGTERM is blocked, and asks it to end. Returns its
 * exit status.
 */
typedef int monitor_control_main(const struct monitor_handover *handover);

/* Returns the exit status, in the monitor and in the control process alike. */
int monitor_run(struct config *config, monitor_control_main *control_main);
