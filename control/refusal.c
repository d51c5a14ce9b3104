#include "control/refusal.h"

#include <stdarg.h>
#include <stdio.h>

bool refuse(struct refusal *refusal, enum set_error error, unsigned int field, const char *format,
            ...)
{
    va_list arguments;

    refusal->error = error;
    refusal->field = field;
    va_start(arguments, format);
    vsnprintf(refusal->reason, sizeof(refusal->reason), format, arguments);
    va_end(arguments);
    return false;
}
