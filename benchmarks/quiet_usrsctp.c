/*
 * Preloaded into tsctp. Debian builds it to trace every packet, which no option turns off, and
 * which would make it a slower peer than it is.
 */
#include <stdint.h>

int usrsctp_sysctl_set_sctp_debug_on(uint32_t what);

int usrsctp_sysctl_set_sctp_debug_on(uint32_t what)
{
    (void)what;
    return 0;
}
