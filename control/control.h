/*
 * The control process's state: the rows, the relay to the dataplane, and the results. One thread,
 * on one event loop.
 */
#pragma once

#include <event2/event.h>

#include "config/config.h"
#include "dataplane/api/channel.h"

struct control;
struct rows;

/*
 * The dataplane must have been up once, and config->dataplane.channel holds the channel's
 * descriptors. All three outlive the result, which is NULL on failure.
 */
struct control *control_create(struct event_base *loop, const struct config *config,
                               struct dp_channel *channel);
void control_destroy(struct control *control);

const struct config *control_config(const struct control *control);

/* For reading; control/transaction.h changes them. */
const struct rows *control_rows(const struct control *control);
