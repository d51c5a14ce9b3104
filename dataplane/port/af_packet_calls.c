/*
 * Two things that DPDK's af_packet driver does to its sockets cannot be taken back. So this program
 * has its own socket() and setsockopt(), which the driver's calls find before the C library's.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

/*
 * The driver's ring would fill with the frames of every interface until it is bound, and with the
 * kernel's own after that. It takes none until af_packet_prepare() replaces this filter.
 */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
int socket(int family, int type, int protocol)
{
    struct sock_filter leave = BPF_STMT(BPF_RET | BPF_K, 0);
    const struct sock_fprog filter = {1, &leave};
    int fd = (int)syscall(SYS_socket, family, type, protocol);

    if (fd < 0 || family != AF_PACKET || protocol != htons(ETH_P_ALL) ||
        setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) == 0)
        return fd;

    int error = errno;
    close(fd);
    errno = error;
    return -1;
}

/* The kernel would join IPv4 fragments for the driver, into one frame that fits no buffer. */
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
