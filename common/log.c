#include "common/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define MESSAGE_MAX_BYTES 1024
#define ESCAPE_BYTES 4

static const char *program_name = "sspmd";
static enum log_level level_threshold = LOG_LEVEL_INFO;

void log_init(const char *program, enum log_level threshold)
{
    program_name = program;
    level_threshold = threshold;
}

/* C0 controls, DEL, and the lead byte of a C1 control in UTF-8. */
static int is_control(const unsigned char *text)
{
    return text[0] < 0x20 || text[0] == 0x7f ||
           (text[0] == 0xc2 && text[1] >= 0x80 && text[1] < 0xa0);
}

static void escape(const char *message, char *out)
{
    for (const unsigned char *at = (const unsigned char *)message; *at != 0; at++) {
        if (is_control(at))
            out += snprintf(out, ESCAPE_BYTES + 1, "\\x%02x", *at);
        else
            *out++ = (char)*at;
    }
    *out = '\0';
}

void log_write(enum log_level level, const char *format, ...)
{
    static const char *const labels[] = {
        [LOG_LEVEL_ERROR] = "error: ",
        [LOG_LEVEL_WARNING] = "warning: ",
        [LOG_LEVEL_INFO] = "",
        [LOG_LEVEL_DEBUG] = "debug: ",
    };
    char message[MESSAGE_MAX_BYTES];
    char escaped[MESSAGE_MAX_BYTES * ESCAPE_BYTES];
    int saved_errno = errno;
    va_list arguments;

    if (level > level_threshold)
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    size_t length = strlen(message);
    while (length > 0 && message[length - 1] == '\n')
        message[--length] = '\0';
    escape(message, escaped);
    fprintf(stderr, "%s: %s%s\n", program_name, labels[level], escaped);
    errno = saved_errno;
}
