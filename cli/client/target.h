/* Where a probe is and how to log in to it, from the options and the environment. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "cli/arguments.h"

#define TARGET_DEFAULT_SOCKET "/run/sspmd/sspmd.sock"
#define TARGET_COMMUNITY "local"
#define TARGET_PASSWORD_BYTES 1024

/* Where a password is kept: the first line of `file` if there is one, else in `variable`. */
struct secret {
    const char *file;
    const char *variable;
    const char *option; /* that names the file */
};

struct target {
    const char *name;  /* as the user gave it */
    char address[320]; /* as net-snmp takes it */
    bool is_socket;    /* SNMPv2c on the local socket; else SNMPv3 with the rest */
    const char *user;
    const char *auth;
    const char *priv;
    struct secret auth_password;
    struct secret priv_password;
    uint64_t timeout_ns; /* for one request, with its retries */
};

extern const struct option_group target_options;
extern const struct option_group far_target_options;

enum outcome target_from_options(const struct arguments *arguments, struct target *target);

/* The probe at the other end of a test. Credentials that it is not given are the near probe's. */
bool far_target_given(const struct arguments *arguments);
enum outcome far_target_from_options(const struct arguments *arguments, struct target *target);

/* Whether the user has said where the password is. */
bool secret_given(const struct secret *secret);
enum outcome secret_read(const struct secret *secret, char password[TARGET_PASSWORD_BYTES]);

/* The same for one that is given and is not SNMP's. The most is TARGET_PASSWORD_BYTES - 2. */
enum outcome secret_read_within(const struct secret *secret, size_t min_bytes, size_t max_bytes,
                                char password[TARGET_PASSWORD_BYTES]);
