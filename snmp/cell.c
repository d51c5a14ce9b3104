#include "snmp/cell.h"

#include <inttypes.h>
#include <stdarg.h>
#include <sys/param.h>

#include "control/row.h"

bool cell_number(struct cell *cell, int64_t number)
{
    cell->number = number;
    return true;
}

bool cell_truth(struct cell *cell, bool truth)
{
    return cell_number(cell, truth ? TRUTH_TRUE : TRUTH_FALSE);
}

bool cell_bytes(struct cell *cell, const void *bytes, size_t size)
{
    cell->bytes = bytes;
    cell->size = size;
    return true;
}

bool cell_string(struct cell *cell, const char *string)
{
    return cell_bytes(cell, string, strlen(string));
}

bool cell_address(struct cell *cell, const struct ip_address *address)
{
    return cell_number(cell, address->version == IP_V4 ? ADDRESS_IPV4 : ADDRESS_IPV6) &&
           cell_bytes(cell, address->bytes, ip_size_bytes(address->version));
}

bool cell_nanoseconds(struct cell *cell, int64_t time_ns)
{
    return cell_add_item(cell, "%" PRId64, time_ns);
}

bool cell_add_item(struct cell *cell, const char *format, ...)
{
    va_list arguments;

    if (cell->size > 0 && cell->size < sizeof(cell->text) - 1)
        cell->text[cell->size++] = ',';
    va_start(arguments, format);
    vsnprintf(cell->text + cell->size, sizeof(cell->text) - cell->size, format, arguments);
    va_end(arguments);
    return cell_string(cell, cell->text);
}

bool cell_put(const struct cell *cell, u_char type, netsnmp_variable_list *varbind)
{
    uint64_t bits = (uint64_t)cell->number;
    struct counter64 halves = {.high = bits >> 32, .low = bits & UINT32_MAX};

    switch (type) {
    case ASN_OCTET_STR:
    case ASN_OBJECT_ID:
    case ASN_IPADDRESS:
        return snmp_set_var_typed_value(varbind, type, cell->bytes, cell->size) == 0;
    case ASN_COUNTER64:
        return snmp_set_var_typed_value(varbind, type, &halves, sizeof(halves)) == 0;
    case ASN_INTEGER:
        return snmp_set_var_typed_integer(varbind, type,
                                          MAX(INT32_MIN, MIN(INT32_MAX, cell->number))) == 0;
    default:
        return snmp_set_var_typed_integer(varbind, type, (long)halves.low) == 0;
    }
}
