#include "benchmarks/checksum_peer.h"

#include <rte_ip.h>

uint64_t PEER_NAME(const uint8_t *data, size_t size_bytes)
{
    return rte_raw_cksum(data, size_bytes);
}
