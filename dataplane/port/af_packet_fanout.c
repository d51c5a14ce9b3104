/*
 * DPDK's af_packet driver asks the kernel to join IPv4 fragments for it, which then come as one
 * frame that fits no buffer, and a socket cannot take that back. So this program has its own
 * setsockopt(), which the driver's call finds before the C library's.
 */
#include <linux/if_packet.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
int setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
    unsigned int fanout;

    if (level == SOL_PACKET && name == PACKET_FANOUT && size == sizeof(fanout)) {
        memcpy(&fanout, value, sizeof(fanout));
        fanout &= ~((unsigned int)PACKET_FANOUT_FLAG_DEFRAG << 16);
        value = &fanout;
    }
    return (int)syscall(SYS_setsockopt, fd, level, name, value, size);
}
