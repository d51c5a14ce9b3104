/* What one instance holds in the file system: its directories, their locks and the local socket. */
#pragma once

#include "config/config.h"
#include "control/monitor_account.h"

/* Descriptors, all close-on-exec; -1 for one that is not open. */
struct monitor_files {
    int state_dir;
    int state_lock;
    int run_dir;
    int run_lock;
    int local_socket;
};

/* Logs the cause of a failure, and leaves nothing open then. Returns 0 or a negative errno. */
int monitor_files_open(const struct config *config, const struct account *account,
                       struct monitor_files *files);

/* Removes the local socket too. For the monitor alone. */
void monitor_files_close(struct monitor_files *files);
