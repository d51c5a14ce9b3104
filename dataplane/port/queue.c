#include "dataplane/port/queue.h"

#include "dataplane/net/ethernet.h"

bool queue_post(struct queue *queue, const uint8_t *frame, uint16_t size_bytes)
{
    if (queue->posted_count == QUEUE_POSTED)
        return false;

    struct rte_mbuf *buffer = rte_pktmbuf_alloc(queue->tx_pool);
    if (buffer == NULL)
        return false;

    uint8_t *bytes = rte_pktmbuf_mtod(buffer, uint8_t *);
    memset(bytes, 0, ETHERNET_MIN_BYTES);
    memcpy(bytes, frame, size_bytes);
    buffer->data_len = size_bytes > ETHERNET_MIN_BYTES ? size_bytes : ETHERNET_MIN_BYTES;
    buffer->pkt_len = buffer->data_len;
    *queue_buffer_mark(buffer) = 0;
    queue->posted[queue->posted_count++] = buffer;
    queue_flush(queue);
    return true;
}

void queue_flush(struct queue *queue)
{
    uint16_t sent =
        rte_eth_tx_burst(queue->device, queue->index, queue->posted, queue->posted_count);

    queue->posted_count -= sent;
    for (uint16_t i = 0; sent != 0 && i < queue->posted_count; i++)
        queue->posted[i] = queue->posted[i + sent];
}
