/*
 * The log: one line a message, on standard error. Any thread but an lcore may call it.
 * Control characters are escaped, so text from a user cannot forge a line or steer a terminal.
 */
#pragma once

#include "common/macros.h"

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
};

/* `program` starts each line and must outlive the log. Levels past `threshold` are left out. */
void log_init(const char *program, enum log_level threshold);

void log_write(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);

#define log_error(...) log_write(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_write(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_write(LOG_LEVEL_DEBUG, __VA_ARGS__)
