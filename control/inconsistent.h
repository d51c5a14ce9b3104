/* The usual refusal of the checks that plan a row. For their files, not for a header. */
#pragma once

#include "control/refusal.h"

/* In a function that has a `refusal`. */
#define INCONSISTENT(field, ...) refuse(refusal, SET_INCONSISTENT_VALUE, field, __VA_ARGS__)
