/* The daemon's configuration, read and checked. docs/configuration.md describes the file. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "common/address.h"
#include "common/log.h"
#include "config/error.h"
#include "dataplane/api/setup.h"

#define CONFIG_MAX_LISTENERS 16
#define CONFIG_MAX_USERS 64
#define CONFIG_MAX_NAME_SERVERS 8
#define CONFIG_MAX_RECEIVERS 16

#define CONFIG_NAME_BYTES 33  /* RFC 3414: a usmUserName has up to 32 octets */
#define CONFIG_TEXT_BYTES 256 /* RFC 2579: a DisplayString has up to 255 */

#define CONFIG_SOCKET_NAME "sspmd.sock" /* in run-dir, which is dataplane.run_dir */

enum config_switch {
    CONFIG_OFF,
    CONFIG_ON,
};

/* What control knows of an interface beyond its dp_interface_setup, which has the same index. */
struct config_interface {
    char name[DP_NAME_BYTES]; /* "wan", "wan.100" */
    enum config_switch link_traps;
};

/* An address and a port, in host order. */
struct config_endpoint {
    struct ip_address address;
    uint16_t port;
};

enum config_access {
    CONFIG_ACCESS_READ,
    CONFIG_ACCESS_WRITE,
    CONFIG_ACCESS_NONE, /* for notifications only */
};

enum config_auth {
    CONFIG_AUTH_SHA224,
    CONFIG_AUTH_SHA256,
    CONFIG_AUTH_SHA384,
    CONFIG_AUTH_SHA512,
};

enum config_priv {
    CONFIG_PRIV_AES128,
    CONFIG_PRIV_AES192,
    CONFIG_PRIV_AES256,
};

struct config_user {
    char name[CONFIG_NAME_BYTES];
    enum config_access access;
    enum config_auth auth;
    enum config_priv priv;
    char auth_password[CONFIG_TEXT_BYTES];
    char priv_password[CONFIG_TEXT_BYTES];
};

/* A [notify] section: whom notifications go to. */
struct config_receiver {
    char name[CONFIG_NAME_BYTES];
    struct config_endpoint endpoint;
    char user[CONFIG_NAME_BYTES];
};

struct config_snmp {
    size_t listener_count;
    struct config_endpoint listeners[CONFIG_MAX_LISTENERS];
    char sys_contact[CONFIG_TEXT_BYTES];
    char sys_name[CONFIG_TEXT_BYTES];
    char sys_location[CONFIG_TEXT_BYTES];
    size_t user_count;
    struct config_user users[CONFIG_MAX_USERS];
    size_t receiver_count;
    struct config_receiver receivers[CONFIG_MAX_RECEIVERS];
};

/* Where the host's time daemons answer. */
struct config_time {
    struct config_endpoint chrony;    /* its port is 0 for none */
    char ptp4l_socket[DP_PATH_BYTES]; /* empty for none */
    uint16_t ptp_domain;
};

struct config {
    char state_dir[PATH_MAX];
    char account[CONFIG_NAME_BYTES]; /* [daemon] user; empty where the file names none */
    enum log_level log_level;
    /* RFC 2579: a row left notReady or notInService this long is removed. 0: never. */
    uint64_t idle_row_timeout_ns;
    char ca_file[PATH_MAX];   /* for TLS; empty for the system's certificates */
    size_t name_server_count; /* 0 for the system's resolver */
    struct config_endpoint name_servers[CONFIG_MAX_NAME_SERVERS];
    uint16_t max_transactions;         /* of application tests, in flight */
    char mail_from[CONFIG_TEXT_BYTES]; /* empty for the null sender */

    struct dp_setup dataplane; /* the monitor adds the channel */
    struct config_interface interfaces[DP_MAX_INTERFACES];

    struct config_snmp snmp;
    struct config_time time;
};

/*
 * Reads and checks the file, or gives the defaults if `path` is NULL. Returns 0, or a negative
 * errno with the line and the cause in `error`. Warnings go to the log.
 */
int config_load(const char *path, struct config **config, struct config_error *error);
void config_free(struct config *config);

/* Wipes the passwords and the key, for a process that has no more use for them. */
void config_forget_secrets(struct config *config);

/* Every setting in force, in the file's own syntax, with the secrets hidden. */
void config_print(const struct config *config, FILE *out);

/* "udp:192.0.2.1:161" or "udp6:[2001:db8::1]:161", as net-snmp writes an endpoint too. */
struct config_endpoint_text {
    char text[72];
};
struct config_endpoint_text config_endpoint_format(const struct config_endpoint *endpoint);

/* "192.0.2.1:53" or "[2001:db8::1]:53". */
struct config_endpoint_text config_endpoint_format_bare(const struct config_endpoint *endpoint);
