/* RFC 1035 4.1. */
#include "control/applications/dns_answer.h"

#include <arpa/nameser.h>

#include "common/macros.h"

#define AT_FLAGS 2
#define AT_QUESTIONS 4
#define AT_ANSWERS 6
#define FLAG_RESPONSE 0x8000U
#define RCODE_MASK 0xfU

static unsigned int load16(const uint8_t *bytes)
{
    return (unsigned int)bytes[0] << 8 | bytes[1];
}

/* Where the name ends, which is beyond `size` if it does not. A pointer is not followed. */
static size_t skip_name(const uint8_t *message, size_t size, size_t at)
{
    while (at < size && message[at] != 0 && message[at] <= NS_MAXLABEL)
        at += 1U + message[at];
    if (at < size && message[at] == 0)
        return at + 1;
    return at < size && message[at] >= NS_CMPRSFLGS ? at + NS_INT16SZ : size + 1;
}

bool dns_answer_read(const uint8_t *message, size_t size, uint16_t type, struct dns_answer *answer)
{
    size_t at = NS_HFIXEDSZ;

    if (size < at || !(load16(message + AT_FLAGS) & FLAG_RESPONSE))
        return false;
    *answer = (struct dns_answer){.rcode = load16(message + AT_FLAGS) & RCODE_MASK};
    for (unsigned int left = load16(message + AT_QUESTIONS); left > 0 && at <= size; left--)
        at = skip_name(message, size, at) + NS_QFIXEDSZ;
    for (unsigned int left = load16(message + AT_ANSWERS); left > 0; left--) {
        size_t fixed = skip_name(message, size, at);

        at = fixed + NS_RRFIXEDSZ;
        if (at > size)
            return false;
        answer->records += type == ns_t_any || load16(message + fixed) == type;
        at += load16(message + at - NS_INT16SZ);
    }
    return at <= size;
}

const char *dns_rcode_name(unsigned int rcode)
{
    static const char *const names[] = {"NOERROR", "FORMERR", "SERVFAIL", "NXDOMAIN",
                                        "NOTIMP",  "REFUSED", "YXDOMAIN", "YXRRSET",
                                        "NXRRSET", "NOTAUTH", "NOTZONE"};

    return rcode < ARRAY_SIZE(names) ? names[rcode] : "an unknown rcode";
}
