/* Hints to the compiler for the packet path. */
#pragma once

#include "common/macros.h"

#define OUT_OF_LINE __attribute__((noinline))
#define CACHE_ALIGNED __attribute__((aligned(64)))
