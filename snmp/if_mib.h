/*
 * IF-MIB (RFC 2863) for the probe's ports and VLANs: the links that its tables show, and its
 * notifications. A process has one, like the agent.
 */
#pragma once

#include "config/config.h"
#include "control/links.h"

#define IF_INTERFACES 1, 3, 6, 1, 2, 1, 2
#define IF_ENTRY IF_INTERFACES, 2, 1
#define IF_MIB 1, 3, 6, 1, 2, 1, 31
#define IF_MIB_OBJECTS IF_MIB, 1
#define IF_X_ENTRY IF_MIB_OBJECTS, 1, 1
#define IF_STACK_ENTRY IF_MIB_OBJECTS, 2, 1

enum if_column {
    IF_INDEX = 1,
    IF_DESCR = 2,
    IF_TYPE = 3,
    IF_MTU = 4,
    IF_SPEED = 5,
    IF_PHYS_ADDRESS = 6,
    IF_ADMIN_STATUS = 7,
    IF_OPER_STATUS = 8,
    IF_LAST_CHANGE = 9,
    IF_IN_OCTETS = 10,
    IF_IN_UCAST_PKTS = 11,
    IF_IN_DISCARDS = 13,
    IF_IN_ERRORS = 14,
    IF_IN_UNKNOWN_PROTOS = 15,
    IF_OUT_OCTETS = 16,
    IF_OUT_UCAST_PKTS = 17,
    IF_OUT_DISCARDS = 19,
    IF_OUT_ERRORS = 20,
};

enum if_status {
    IF_STATUS_UP = 1,
    IF_STATUS_DOWN = 2,
    IF_STATUS_LOWER_LAYER_DOWN = 7,
};

struct variable_list;

/* Sends a notification. `objects` stay the caller's. */
typedef void if_mib_notifier(void *argument, const unsigned long *name, size_t name_length,
                             struct variable_list *objects);

/* Call before the tables are served. All arguments outlive if_mib_stop(). Returns 0 or -ENOMEM. */
int if_mib_start(struct event_base *loop, const struct config *config,
                 const struct dp_channel *channel, if_mib_notifier *notify, void *argument);
void if_mib_stop(void);

/* For the tables. A VLAN has the link of its port. */
const struct link_state *if_mib_link(const struct dp_interface_setup *interface);
enum if_status if_mib_oper_status(const struct dp_interface_setup *interface);
