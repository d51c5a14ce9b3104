#include "config/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/log.h"

void config_error_set(struct config_error *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error->text, sizeof(error->text), format, arguments);
    va_end(arguments);
}

void config_error_prefix(struct config_error *error, const char *format, ...)
{
    const struct config_error cause = *error;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error->text, sizeof(error->text), format, arguments);
    va_end(arguments);

    const size_t used = strlen(error->text);
    snprintf(error->text + used, sizeof(error->text) - used, "%s", cause.text);
}

void config_error_log(const struct config_error *error, const char *path)
{
    if (error->line > 0)
        log_error("%s:%u: %s", path, error->line, error->text);
    else
        log_error("%s: %s", path, error->text);
}
