#include "config/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/log.h"

/* A message quotes only so many bytes of a value, which may end within a UTF-8 character. */
static void drop_cut_characters(char *text)
{
    char *out = text;

    for (const char *at = text; *at != '\0';) {
        const unsigned char lead = (unsigned char)*at;
        const int needed = 1 + (lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
        int size = 1;

        while (size < needed && ((unsigned char)at[size] & 0xc0) == 0x80)
            size++;
        if (size == needed) {
            memmove(out, at, (size_t)size);
            out += size;
        }
        at += size;
    }
    *out = '\0';
}

void config_error_set(struct config_error *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error->text, sizeof(error->text), format, arguments);
    va_end(arguments);
    drop_cut_characters(error->text);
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
    drop_cut_characters(error->text);
}

void config_error_log(const struct config_error *error, const char *path)
{
    if (error->line > 0)
        log_error("%s:%u: %s", path, error->line, error->text);
    else
        log_error("%s: %s", path, error->text);
}
