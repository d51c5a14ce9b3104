/* Why a file was refused, and where. The text never holds a secret. */
#pragma once

#include <errno.h>

#include "common/macros.h"

struct config_error {
    unsigned int line; /* from 1; 0 where the cause is the file as a whole */
    char text[512];
};

/* Both leave `line` as it is. The second puts its text before the present one. */
void config_error_set(struct config_error *error, const char *format, ...) PRINTF_LIKE(2, 3);
void config_error_prefix(struct config_error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* For `return config_refuse(...)`. */
#define config_refuse(error, ...) (config_error_set(error, __VA_ARGS__), -EINVAL)
#define config_refuse_at(error, number, ...)                                                       \
    ((error)->line = (number), config_refuse(error, __VA_ARGS__))

/* Logs "FILE:LINE: cause". */
void config_error_log(const struct config_error *error, const char *path);
