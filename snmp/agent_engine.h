/* The SNMP engine's lasting identity, in the file `engine` of state-dir. For snmp/agent.c. */
#pragma once

#include <stdint.h>

#define ENGINE_FILE "engine"
#define ENGINE_ID_MAX_BYTES 32 /* RFC 3411: SnmpEngineID */

struct engine {
    char id_hex[ENGINE_ID_MAX_BYTES * 2 + 1];
    int32_t boots;
};

/*
 * Counts one more boot, or makes a new engine, and has that on disk before it returns 0. Gives
 * -EBADMSG for a damaged file, which is left as it is, or another negative errno.
 */
int engine_boot(int state_dir_fd, struct engine *engine);
