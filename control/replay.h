/* Rebuilds a new dataplane from the active rows. For control/control.c. */
#pragma once

#include "control/state.h"

/*
 * Reads the ports of this generation and starts each active row anew, but for a source that had
 * finished. The relay must be free. A row that can no longer run becomes notInService.
 */
void replay_rows(struct control *control, uint32_t generation);

/* For relay_hooks.rejected; the argument is the struct control. */
void replay_rejected(void *argument, const struct order *order, uint32_t verdict);
