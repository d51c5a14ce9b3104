/* What a SACK (6.2.1) or a time-out (6.3.3) says of the DATA that is out, and congestion (7.2). */
#include "dataplane/transport/sctp/parts.h"

#define MISSES_FOR_FAST 3
#define LARGEST_CWND_BYTES (64U << 20)

/* What one SACK has done so far. */
struct tally {
    struct sctp_host *host;
    struct sctp_association *association;
    int64_t now_ns;
    uint32_t newest_end;   /* the place behind the highest flight that it newly acknowledged */
    uint32_t reported_end; /* and behind the highest that it acknowledged at all */
    struct {
        uint32_t flight_before_bytes;
        uint32_t acked_bytes;
        bool answered;
        bool has_earlier; /* a flight that is still out */
        bool restarts_t3;
    } paths[DP_SCTP_MAX_ADDRESSES];
};

static bool is_out(const struct sctp_flight *flight)
{
    return !(flight->flags & (FLIGHT_ACKED | FLIGHT_MARKED));
}

static void begin_tally(struct tally *tally, const struct sctp_visit *visit)
{
    *tally = (struct tally){.host = visit->host,
                            .association = visit->outcome.association,
                            .now_ns = visit->incoming->now_ns};
    for (unsigned int i = 0; i < tally->association->path_count; i++)
        tally->paths[i].flight_before_bytes = tally->association->paths[i].flight_bytes;
}

static void land(struct tally *tally, struct sctp_flight *flight, uint32_t size_bytes)
{
    struct sctp_association *association = tally->association;
    struct sctp_path *path = &association->paths[flight->path];

    association->errors = 0;
    if (!is_out(flight))
        return; /* a marked one may have arrived before its path failed */
    path->flight_bytes -= size_bytes;
    tally->paths[flight->path].acked_bytes += size_bytes;
    tally->paths[flight->path].answered = true;
    tally->paths[flight->path].restarts_t3 |= !tally->paths[flight->path].has_earlier; /* R3 */
    if (flight->flags & FLIGHT_TIMED) {
        sctp_path_measure(association, path, tally->now_ns - flight->sent_ns);
        flight->flags &= (uint8_t)~FLIGHT_TIMED;
        path->timing = false;
    }
}

/* False if the TSN is from a SACK that has been overtaken, or is one that has not been sent. */
static bool advance(struct tally *tally, struct sctp_visit *visit, uint32_t tsn)
{
    struct sctp_association *association = tally->association;
    struct sctp_outbound *out = &association->out;
    uint32_t chunks = tsn + 1 - out->first_tsn - (uint32_t)out->acked_chunks;

    if (chunks > out->sent_chunks - out->acked_chunks) {
        if ((int32_t)chunks > 0)
            visit->outcome.drop = DP_DROP_BAD_SCTP_CHUNK;
        return false;
    }
    association->terms.result->acknowledged +=
        (out->acked_chunks + chunks) / out->pieces - out->acked_chunks / out->pieces;
    out->acked_chunks += chunks;
    out->probing &= chunks == 0;
    while (chunks != 0) {
        struct sctp_flight *flight = sctp_flight_at(out, 0);

        if (UNLIKELY(flight->chunks > chunks)) { /* the peer took a part of the packet */
            uint32_t size_bytes = flight->size_bytes / flight->chunks * chunks;

            land(tally, flight, size_bytes);
            flight->tsn += chunks;
            flight->chunks = (uint16_t)(flight->chunks - chunks);
            flight->size_bytes = (uint16_t)(flight->size_bytes - size_bytes);
            break;
        }
        land(tally, flight, flight->size_bytes);
        chunks -= flight->chunks;
        out->marked -= (flight->flags & FLIGHT_MARKED) != 0;
        out->gap_acked -= (flight->flags & FLIGHT_ACKED) != 0;
        out->scan_from -= out->scan_from != 0;
        out->first++;
        out->count--;
    }
    return true;
}

/* 6.2.1 D iii and 6.3.2 R4: the peer has taken it back. */
static void renege(struct tally *tally, struct sctp_flight *flight)
{
    struct sctp_path *path = &tally->association->paths[flight->path];

    flight->flags &= (uint8_t)~FLIGHT_ACKED;
    flight->misses++;
    tally->association->out.gap_acked--;
    path->flight_bytes += flight->size_bytes;
    if (path->t3_ns == SCTP_NEVER)
        path->t3_ns = tally->now_ns + path->rto_ns;
}

/* A flight counts as acknowledged only if one block holds all of it. Blocks rise. */
static void read_gaps(struct tally *tally, const uint8_t *chunk)
{
    struct sctp_outbound *out = &tally->association->out;
    const uint8_t *block = chunk + SCTP_SACK_BYTES;
    const uint8_t *end = block + 4 * (size_t)load_be16(chunk + 12);
    uint32_t cumulative_tsn = load_be32(chunk + 4);
    uint32_t unseen = out->gap_acked;

    for (uint32_t place = 0; place < out->count && (block != end || unseen != 0); place++) {
        struct sctp_flight *flight = sctp_flight_at(out, place);
        uint32_t first = flight->tsn - cumulative_tsn;
        bool was_acked = flight->flags & FLIGHT_ACKED;

        while (block != end && load_be16(block + 2) < first + flight->chunks - 1)
            block += 4;
        unseen -= was_acked;
        if (place == 0 || block == end || load_be16(block) > first) {
            if (was_acked)
                renege(tally, flight);
            tally->paths[flight->path].has_earlier |= is_out(flight);
            continue;
        }
        tally->reported_end = place + 1;
        if (was_acked)
            continue;
        land(tally, flight, flight->size_bytes);
        out->marked -= (flight->flags & FLIGHT_MARKED) != 0;
        out->gap_acked++;
        flight->flags = (flight->flags & FLIGHT_FAST) | FLIGHT_ACKED;
        flight->misses = 0;
        tally->newest_end = place + 1;
    }
}

/* 7.2.1 and 7.2.2. */
static void open_cwnd(struct sctp_path *path, uint32_t before_bytes, uint32_t acked_bytes)
{
    bool full = before_bytes >= path->cwnd_bytes && path->cwnd_bytes < LARGEST_CWND_BYTES;

    if (path->cwnd_bytes <= path->ssthresh_bytes) {
        path->cwnd_bytes += full ? MIN_OF(acked_bytes, sctp_chunk_room(path)) : 0;
        return;
    }
    path->partial_bytes_acked += acked_bytes;
    if (path->partial_bytes_acked < path->cwnd_bytes)
        return;
    if (!full) {
        path->partial_bytes_acked = path->cwnd_bytes;
        return;
    }
    path->partial_bytes_acked -= path->cwnd_bytes;
    path->cwnd_bytes += sctp_chunk_room(path);
}

/* 7.2.3. */
static void halve_ssthresh(struct sctp_path *path)
{
    path->ssthresh_bytes = MAX_OF(path->cwnd_bytes / 2, 4 * sctp_chunk_room(path));
    path->partial_bytes_acked = 0;
}

static void mark(struct sctp_association *association, uint32_t place, uint8_t reason)
{
    struct sctp_outbound *out = &association->out;
    struct sctp_flight *flight = sctp_flight_at(out, place);
    struct sctp_path *path = &association->paths[flight->path];

    path->flight_bytes -= flight->size_bytes;
    path->timing &= !(flight->flags & FLIGHT_TIMED); /* 6.3.1 C5 */
    flight->flags = (uint8_t)((flight->flags & FLIGHT_FAST) | FLIGHT_MARKED | reason);
    out->rwnd_bytes += MIN_OF(flight->size_bytes, UINT32_MAX - out->rwnd_bytes);
    out->scan_from = out->marked++ == 0 ? place : MIN_OF(out->scan_from, place);
}

/* 7.2.4, for the flights before `end`. */
static void count_misses(struct sctp_association *association, uint32_t end)
{
    struct sctp_outbound *out = &association->out;
    unsigned int struck_paths = 0;

    for (uint32_t place = 0; place < end; place++) {
        struct sctp_flight *flight = sctp_flight_at(out, place);

        if (!is_out(flight) || flight->flags & FLIGHT_FAST || ++flight->misses < MISSES_FOR_FAST)
            continue;
        struck_paths |= 1U << flight->path;
        mark(association, place, FLIGHT_FAST);
    }
    if (struck_paths == 0 || out->recovering)
        return;
    for (unsigned int i = 0; i < association->path_count; i++) {
        struct sctp_path *path = &association->paths[i];

        if (struck_paths >> i & 1) {
            halve_ssthresh(path);
            path->cwnd_bytes = MIN_OF(path->cwnd_bytes, path->ssthresh_bytes);
        }
    }
    out->recovering = out->forced = true;
    out->recovery_tsn = out->first_tsn + (uint32_t)out->sent_chunks - 1;
}

static void settle_paths(struct tally *tally)
{
    struct sctp_association *association = tally->association;
    struct sctp_outbound *out = &association->out;

    if ((int32_t)(out->first_tsn + (uint32_t)out->acked_chunks - out->recovery_tsn) > 0)
        out->recovering = false;
    for (unsigned int i = 0; i < association->path_count; i++) {
        struct sctp_path *path = &association->paths[i];

        if (!tally->paths[i].answered)
            continue;
        if (!out->recovering)
            open_cwnd(path, tally->paths[i].flight_before_bytes, tally->paths[i].acked_bytes);
        path->one_packet = false;
        if (tally->paths[i].restarts_t3)
            path->t3_ns = tally->now_ns + path->rto_ns;
        sctp_path_answered(tally->host, association, i, tally->now_ns);
        sctp_data_got_through(association, i, tally->now_ns);
    }
}

static uint32_t end_tally(struct tally *tally)
{
    struct sctp_association *association = tally->association;
    uint32_t flight_bytes = 0;

    for (unsigned int i = 0; i < association->path_count; i++) {
        struct sctp_path *path = &association->paths[i];

        flight_bytes += path->flight_bytes;
        if (path->flight_bytes == 0)
            path->t3_ns = SCTP_NEVER; /* R2 */
        if (association->out.count == 0)
            path->partial_bytes_acked = 0;
    }
    if (association->out.count == 0)
        sctp_outbound_shrink(tally->host, association);
    return flight_bytes;
}

void sctp_take_sack(struct sctp_visit *visit, const uint8_t *chunk)
{
    struct sctp_association *association = visit->outcome.association;
    struct sctp_outbound *out = &association->out;
    uint64_t acked_before = out->acked_chunks;
    uint32_t window_bytes = load_be32(chunk + 8);
    struct tally tally;

    begin_tally(&tally, visit);
    if (!sctp_sends_data(association) || !advance(&tally, visit, load_be32(chunk + 4)))
        return;
    read_gaps(&tally, chunk);
    settle_paths(&tally);
    count_misses(association, out->recovering && out->acked_chunks != acked_before
                                  ? tally.reported_end
                                  : tally.newest_end);
    out->peer_is_busy = out->probing;
    if (out->probing) /* or the odd lost probe would add up, while the window stays closed */
        sctp_path_answered(visit->host, association, sctp_flight_at(out, 0)->path, tally.now_ns);
    if (out->probing && window_bytes >= sctp_flight_at(out, 0)->size_bytes) {
        out->probing = false; /* the window has opened, and the probe was not taken */
        if (is_out(sctp_flight_at(out, 0)))
            mark(association, 0, 0);
    }

    uint32_t flight_bytes = end_tally(&tally);
    out->rwnd_bytes = window_bytes - MIN_OF(window_bytes, flight_bytes);
}

/* A SHUTDOWN's. 3.3.8: it says nothing of the gaps, but the TSN after it cannot have come. */
void sctp_take_cumulative_ack(struct sctp_visit *visit, uint32_t tsn)
{
    struct sctp_association *association = visit->outcome.association;
    struct sctp_outbound *out = &association->out;
    uint32_t acked_bytes = 0;
    struct tally tally;

    begin_tally(&tally, visit);
    if (!advance(&tally, visit, tsn))
        return;
    if (out->count != 0 && sctp_flight_at(out, 0)->flags & FLIGHT_ACKED)
        renege(&tally, sctp_flight_at(out, 0));
    settle_paths(&tally);
    for (unsigned int i = 0; i < association->path_count; i++)
        acked_bytes += tally.paths[i].acked_bytes;
    end_tally(&tally);
    out->rwnd_bytes += MIN_OF(acked_bytes, UINT32_MAX - out->rwnd_bytes);
}

void sctp_expire_t3(struct sctp_host *host, struct sctp_association *association,
                    unsigned int index, int64_t now_ns)
{
    struct sctp_outbound *out = &association->out;
    struct sctp_path *path = &association->paths[index];
    bool excused = out->probing && out->peer_is_busy; /* 6.1 A */
    int64_t first_sent_ns = now_ns;

    if (!excused && !sctp_count_error(host, association))
        return;
    for (uint32_t place = 0; place < out->count; place++) {
        struct sctp_flight *flight = sctp_flight_at(out, place);

        if (flight->path != index || flight->flags & FLIGHT_ACKED)
            continue;
        first_sent_ns = MIN_OF(first_sent_ns, flight->sent_ns);
        if (is_out(flight))
            mark(association, place, FLIGHT_TIMED_OUT);
        else
            flight->flags |= FLIGHT_TIMED_OUT;
    }
    path->t3_ns = SCTP_NEVER;
    out->forced = true; /* E3 */
    out->peer_is_busy = false;
    sctp_path_back_off(association, path);
    if (excused)
        return;
    association->terms.result->timeouts++;
    halve_ssthresh(path);
    path->cwnd_bytes = sctp_chunk_room(path);
    path->one_packet = true;
    out->recovering = false;
    sctp_path_failed(association, index, first_sent_ns, now_ns);
}
