/* The process's limit on open files, against what transactions need. */
#pragma once

#include <stdint.h>

/* Raises it for `wanted` transactions in flight. Returns as many as leave the agent its own. */
uint32_t descriptors_provide(uint32_t wanted);
