/* The kinds of value that any schema of config/ini.h can use. */
#pragma once

#include <stdint.h>

#include "config/ini.h"

extern const struct ini_type ini_text;     /* char[max + 1], of min to max bytes */
extern const struct ini_type ini_uint16;   /* uint16_t, from min to max */
extern const struct ini_type ini_duration; /* uint64_t, in nanoseconds */
extern const struct ini_type ini_enum;     /* an enum; printed as the first choice of its value */

/* A decimal number from `min` to `max`. Returns 0 or config_refuse(). */
int ini_parse_uint16(const char *text, size_t min, size_t max, uint16_t *number,
                     struct config_error *error);

/* "2" or "2-5", up to `max`. It cuts `text` up. Returns 0 or config_refuse(). */
int ini_parse_range(char *text, size_t max, uint16_t *first, uint16_t *last,
                    struct config_error *error);

/* Refuses a name of `size_bytes` or more, or with other than letters, digits and `marks`. */
int ini_check_name(const char *name, size_t size_bytes, const char *marks,
                   struct config_error *error);

/* Refuses one more item for a list that has `count` and room for `max`. */
int ini_check_room(size_t count, size_t max, const char *items, struct config_error *error);

/* Prints item `index` of a list, after a comma where one is due. */
void ini_print_item(size_t index, const char *text, FILE *out);
