/* A connected socket that never waits, in the clear or under TLS. */
#pragma once

#include <openssl/ssl.h>

#include "config/config.h"

enum stream_result {
    STREAM_DONE,
    STREAM_WANTS_READ,
    STREAM_WANTS_WRITE,
    STREAM_ENDED, /* `error` is an errno, or 0 where the server closed it */
    STREAM_TLS_FAILED,
};

struct stream {
    int fd; /* its owner closes it */
    SSL *tls;
    int error;
};

/*
 * Has what follows go under TLS, once stream_shake_hands() is done, to a server whose certificate
 * is for `host`: a name or an address. False where the certificates to verify by cannot be read, or
 * memory is short.
 */
bool stream_secure(struct stream *stream, const struct config *config, const char *host);
enum stream_result stream_shake_hands(struct stream *stream);

/* Each adds to `*done_bytes` what it moved, from or to that offset. */
enum stream_result stream_read(struct stream *stream, char *bytes, size_t size, size_t *done_bytes);
enum stream_result stream_write(struct stream *stream, const char *bytes, size_t size,
                                size_t *done_bytes);

void stream_close(struct stream *stream);
