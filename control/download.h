/*
 * One transfer of libcurl on control's loop. Each has a multi handle of its own, and so shares no
 * connection, name or TLS session with another. It uses no proxy and no netrc, follows no redirect,
 * and verifies certificates.
 */
#pragma once

#include <curl/curl.h>

#include "config/config.h"
#include "control/watches.h"

/* Called once, from the loop. It may close the download. */
typedef void download_done(void *argument, CURLcode result);

/* All zeros is a closed one. */
struct download {
    CURL *easy;
    CURLM *multi;
    struct watches watches;
    struct event *timer;
    const struct config *config;
    int64_t tls_began_ns; /* 0 until the handshake begins */
    int64_t work_ns;      /* for which libcurl has held the loop */
    bool lacks_trust;     /* the certificates to verify by cannot be read */
    download_done *done;
    void *argument;
};

/* Around all downloads. False on failure. */
bool download_library_open(void);
void download_library_close(void);

/*
 * The owner then sets its own options, and must give libcurl the addresses, as its resolver waits
 * for a thread. Both return false where memory or descriptors are short.
 */
bool download_open(struct download *download, struct event_base *loop, const struct config *config,
                   download_done *done, void *argument);
bool download_start(struct download *download);

#define DOWNLOAD_SET(download, option, value)                                                      \
    (curl_easy_setopt((download)->easy, CURLOPT_##option, value) == CURLE_OK)

/* HTTP's status or FTP's reply; 0 where none has come. */
long download_status(const struct download *download);

/* At any time but within libcurl's callbacks. */
void download_close(struct download *download);
