/*
 * libcurl's multi interface still waits in three places, which are all kept from it here: for its
 * resolver's thread, for FTP's reply after a transfer, and for the reply to QUIT. So names are
 * looked up by lookup.c, and for that each redirect is a transfer of its own.
 */
#include "control/fetch.h"

#include <curl/curl.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/lookup.h"
#include "control/url.h"
#include "control/watches.h"

#define MAX_REDIRECTS 5
#define MAX_SOCKETS 4 /* two that race to connect, and FTP's second */
#define FTP_ALREADY_OPEN 125
#define FTP_OPENING 150

/* One URL of a chain of redirects. */
struct transfer {
    char *url;
    struct url_origin origin;
    struct lookup *lookup;
    CURLM *multi;
    CURL *easy;
    struct curl_slist *addresses;
    size_t socket_count;
    int sockets[MAX_SOCKETS];
    bool tried;               /* an address within `peers` */
    struct ip_address barred; /* one that is not */
    bool ftp_data_ended;
    bool too_large;
    size_t size;
};

struct fetch {
    const struct network *network;
    struct fetch_request request;
    struct url_origin first_origin;
    unsigned int redirects;
    struct transfer transfer;
    struct watches watches;
    struct event *curl_timer;
    struct event *end;
    fetch_done *done;
    void *argument;
    bool ended;
    char error[REFUSAL_REASON_BYTES];
    uint8_t bytes[DP_MAX_DOCUMENT_BYTES];
};

bool fetch_library_open(void)
{
    return curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
}

void fetch_library_close(void)
{
    curl_global_cleanup();
}

static void shut_sockets(const struct transfer *transfer, int how)
{
    for (size_t i = 0; i < transfer->socket_count; i++)
        shutdown(transfer->sockets[i], how);
}

static void close_transfer(struct fetch *fetch)
{
    struct transfer *transfer = &fetch->transfer;
    CURL *easy = transfer->easy;

    transfer->easy = NULL;
    shut_sockets(transfer, SHUT_RD);
    if (easy != NULL && transfer->multi != NULL)
        curl_multi_remove_handle(transfer->multi, easy);
    curl_easy_cleanup(easy);
    if (transfer->multi != NULL)
        curl_multi_cleanup(transfer->multi);
    curl_slist_free_all(transfer->addresses);
    lookup_free(transfer->lookup);
    free(transfer->url);
    watches_clear(&fetch->watches);
    if (fetch->curl_timer != NULL)
        event_del(fetch->curl_timer);
    *transfer = (struct transfer){0};
}

static void end_soon(struct fetch *fetch)
{
    fetch->ended = true;
    event_active(fetch->end, EV_TIMEOUT, 0);
}

PRINTF_LIKE(2, 3) static void fail(struct fetch *fetch, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(fetch->error, sizeof(fetch->error), format, arguments);
    va_end(arguments);
    end_soon(fetch);
}

static void on_end(evutil_socket_t fd, short what, void *argument)
{
    struct fetch *fetch = argument;
    size_t size = fetch->transfer.size;

    (void)fd, (void)what;
    if (!fetch->ended)
        fail(fetch, "it took more than %d s", FETCH_LIMIT_S);
    event_del(fetch->end);
    close_transfer(fetch);
    fetch->done(fetch->argument, fetch->error[0] != 0 ? fetch->error : NULL, fetch->bytes, size);
}

static size_t on_bytes(char *bytes, size_t one, size_t size, void *argument)
{
    struct fetch *fetch = argument;
    struct transfer *transfer = &fetch->transfer;

    (void)one;
    transfer->too_large = size > sizeof(fetch->bytes) - transfer->size;
    if (transfer->too_large)
        return 0;
    memcpy(fetch->bytes + transfer->size, bytes, size);
    transfer->size += size;
    return size;
}

/* Every connection comes by here, FTP's second too. */
static curl_socket_t on_open(void *argument, curlsocktype purpose, struct curl_sockaddr *to)
{
    struct fetch *fetch = argument;
    struct transfer *transfer = &fetch->transfer;
    struct ip_address address = lookup_address_of(&to->addr);

    (void)purpose;
    if (!routing_permits(fetch->network, &address)) {
        transfer->barred = address;
        return CURL_SOCKET_BAD;
    }
    transfer->tried = true;
    if (transfer->socket_count == MAX_SOCKETS)
        return CURL_SOCKET_BAD;

    int fd = socket(to->family, to->socktype | SOCK_CLOEXEC, to->protocol);
    if (fd >= 0)
        transfer->sockets[transfer->socket_count++] = fd;
    return fd;
}

static long response_code(const struct transfer *transfer)
{
    long code = 0;

    if (transfer->easy != NULL)
        curl_easy_getinfo(transfer->easy, CURLINFO_RESPONSE_CODE, &code);
    return code;
}

static bool is_ftp(const struct transfer *transfer)
{
    return strcmp(transfer->origin.scheme, "ftp") == 0;
}

static bool was_reset(int fd)
{
    struct tcp_info info;
    socklen_t size = sizeof(info);

    return getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size) < 0 || info.tcpi_state == TCP_CLOSE;
}

static int on_close(void *argument, curl_socket_t fd)
{
    struct fetch *fetch = argument;
    struct transfer *transfer = &fetch->transfer;
    long code = response_code(transfer);

    for (size_t i = 0; i < transfer->socket_count; i++) {
        if (transfer->sockets[i] == fd)
            transfer->sockets[i] = transfer->sockets[--transfer->socket_count];
    }
    /* libcurl now reads the final reply: it gets what has come, and then the end of the stream. */
    if (is_ftp(transfer) && (code == FTP_OPENING || code == FTP_ALREADY_OPEN) &&
        transfer->socket_count > 0) {
        transfer->ftp_data_ended = !was_reset(fd);
        shut_sockets(transfer, SHUT_RD);
    }
    watches_set(&fetch->watches, fd, 0);
    return close(fd);
}

static int on_socket_wish(CURL *easy, curl_socket_t fd, int wish, void *argument, void *own)
{
    short what = (short)((wish == CURL_POLL_IN || wish == CURL_POLL_INOUT ? EV_READ : 0) |
                         (wish == CURL_POLL_OUT || wish == CURL_POLL_INOUT ? EV_WRITE : 0));

    (void)easy, (void)own;
    return watches_set(&((struct fetch *)argument)->watches, fd, what) ? 0 : -1;
}

static int on_timer_wish(CURLM *multi, long wait_ms, void *argument)
{
    struct fetch *fetch = argument;

    (void)multi;
    if (wait_ms < 0)
        event_del(fetch->curl_timer);
    else
        timer_set_in(fetch->curl_timer, wait_ms * NS_PER_MS);
    return 0;
}

/* "*:80:192.0.2.1,[2001:db8::1]": whatever the host, libcurl has nothing to look up. */
static struct curl_slist *list_addresses(const char *port, const struct lookup_answer *answer)
{
    char text[(LOOKUP_MAX_ADDRESSES + 1) * sizeof(struct address_text)];
    char *end = stpcpy(stpcpy(text, "*:"), port);

    for (size_t i = 0; i < answer->count; i++) {
        bool ipv6 = answer->addresses[i].version == IP_V6;

        end = stpcpy(stpcpy(end, i == 0 ? ":" : ","), ipv6 ? "[" : "");
        end = stpcpy(stpcpy(end, ip_format(&answer->addresses[i]).text), ipv6 ? "]" : "");
    }
    return curl_slist_append(NULL, text);
}

static bool set_options(struct fetch *fetch)
{
    const struct transfer *transfer = &fetch->transfer;
    const struct fetch_request *request = &fetch->request;
    const char *ca_file = fetch->network->config->ca_file;
    bool logs_in = (request->username[0] != 0 || request->password[0] != 0) &&
                   url_same_origin(&transfer->origin, &fetch->first_origin);

#define SET(option, value) (curl_easy_setopt(transfer->easy, CURLOPT_##option, value) == CURLE_OK)
    return SET(URL, transfer->url) && SET(PROTOCOLS_STR, URL_SCHEMES) &&
           SET(RESOLVE, transfer->addresses) && SET(PROXY, "") &&
           SET(NETRC, (long)CURL_NETRC_IGNORED) && SET(NOSIGNAL, 1L) && SET(SSL_VERIFYPEER, 1L) &&
           SET(SSL_VERIFYHOST, 2L) && SET(FTP_SKIP_PASV_IP, 1L) &&
           SET(USERAGENT, "sspmd/" SSPMD_VERSION) && SET(WRITEFUNCTION, on_bytes) &&
           SET(WRITEDATA, fetch) && SET(OPENSOCKETFUNCTION, on_open) &&
           SET(OPENSOCKETDATA, fetch) && SET(CLOSESOCKETFUNCTION, on_close) &&
           SET(CLOSESOCKETDATA, fetch) &&
           (ca_file[0] == 0 || (SET(CAINFO, ca_file) && SET(CAPATH, NULL))) &&
           (!logs_in || (SET(USERNAME, request->username) && SET(PASSWORD, request->password)));
#undef SET
}

static void on_resolved(void *argument, const struct lookup_answer *answer)
{
    struct fetch *fetch = argument;
    struct transfer *transfer = &fetch->transfer;

    if (answer->error != NULL) {
        fail(fetch, "its host is not resolved: %s", answer->error);
        return;
    }
    transfer->addresses = list_addresses(transfer->origin.port, answer);
    transfer->easy = curl_easy_init();
    transfer->multi = curl_multi_init();
    if (transfer->addresses == NULL || transfer->easy == NULL || transfer->multi == NULL ||
        !set_options(fetch) ||
        curl_multi_setopt(transfer->multi, CURLMOPT_SOCKETFUNCTION, on_socket_wish) != CURLM_OK ||
        curl_multi_setopt(transfer->multi, CURLMOPT_SOCKETDATA, fetch) != CURLM_OK ||
        curl_multi_setopt(transfer->multi, CURLMOPT_TIMERFUNCTION, on_timer_wish) != CURLM_OK ||
        curl_multi_setopt(transfer->multi, CURLMOPT_TIMERDATA, fetch) != CURLM_OK ||
        curl_multi_add_handle(transfer->multi, transfer->easy) != CURLM_OK)
        fail(fetch, "libcurl cannot be set up");
}

/* `url` may belong to the transfer that this one replaces. */
static void open_transfer(struct fetch *fetch, const char *url)
{
    struct transfer next = {.url = strdup(url)};
    const char *fault = url_parse(url, strlen(url), &next.origin);

    close_transfer(fetch);
    fetch->transfer = next;
    if (fault != NULL) {
        fail(fetch, "%s %s", fetch->redirects == 0 ? "it" : "it redirects to a URL that", fault);
        return;
    }
    fetch->transfer.lookup = lookup_start(fetch->watches.loop, fetch->network->config,
                                          next.origin.host, on_resolved, fetch);
    if (next.url == NULL || fetch->transfer.lookup == NULL)
        fail(fetch, "the probe is out of memory");
}

/* RFC 959 3.4.1: in stream mode, closing the data connection ends the file. */
static bool has_whole_ftp_file(const struct transfer *transfer)
{
    curl_off_t announced = -1;

    curl_easy_getinfo(transfer->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &announced);
    return transfer->ftp_data_ended && (announced < 0 || (size_t)announced == transfer->size);
}

static void judge(struct fetch *fetch, CURLcode result)
{
    const struct transfer *transfer = &fetch->transfer;
    long code = response_code(transfer);
    const char *next_url = NULL;

    if (result == CURLE_RECV_ERROR && has_whole_ftp_file(transfer))
        result = CURLE_OK;
    curl_easy_getinfo(transfer->easy, CURLINFO_REDIRECT_URL, &next_url);
    if (transfer->too_large)
        fail(fetch, "the document has more than %d octets", DP_MAX_DOCUMENT_BYTES);
    else if (!transfer->tried && transfer->barred.version != IP_NONE)
        fail(fetch, "%s is not within this probe's peers", ip_format(&transfer->barred).text);
    else if (result != CURLE_OK)
        fail(fetch, "%s", curl_easy_strerror(result));
    else if (is_ftp(transfer) || code / 100 == 2)
        end_soon(fetch);
    else if (code / 100 != 3 || next_url == NULL)
        fail(fetch, "the server answers with status %ld", code);
    else if (++fetch->redirects > MAX_REDIRECTS)
        fail(fetch, "it redirects more than %d times", MAX_REDIRECTS);
    else
        open_transfer(fetch, next_url);
}

static void on_event(evutil_socket_t fd, short what, void *argument)
{
    struct fetch *fetch = argument;
    CURLM *multi = fetch->transfer.multi;
    int count;

    if (fetch->ended)
        return;

    CURLMcode status = curl_multi_socket_action(
        multi, what & EV_TIMEOUT ? CURL_SOCKET_TIMEOUT : fd,
        (what & EV_READ ? CURL_CSELECT_IN : 0) | (what & EV_WRITE ? CURL_CSELECT_OUT : 0), &count);
    const CURLMsg *message = curl_multi_info_read(multi, &count);
    if (message != NULL && message->msg == CURLMSG_DONE)
        judge(fetch, message->data.result);
    else if (status != CURLM_OK)
        fail(fetch, "%s", curl_multi_strerror(status));
}

struct fetch *fetch_start(struct event_base *loop, const struct network *network,
                          const struct fetch_request *request, fetch_done *done, void *argument)
{
    struct fetch *fetch = calloc(1, sizeof(*fetch));

    if (fetch == NULL)
        return NULL;
    fetch->network = network;
    fetch->request = *request;
    fetch->watches = (struct watches){.loop = loop, .callback = on_event, .argument = fetch};
    fetch->curl_timer = evtimer_new(loop, on_event, fetch);
    fetch->end = evtimer_new(loop, on_end, fetch);
    fetch->done = done;
    fetch->argument = argument;
    if (fetch->curl_timer == NULL || fetch->end == NULL) {
        fetch_free(fetch);
        return NULL;
    }
    timer_set_in(fetch->end, FETCH_LIMIT_S * NS_PER_S);
    open_transfer(fetch, request->url);
    fetch->first_origin = fetch->transfer.origin;
    return fetch;
}

void fetch_free(struct fetch *fetch)
{
    if (fetch == NULL)
        return;
    close_transfer(fetch);
    if (fetch->curl_timer != NULL)
        event_free(fetch->curl_timer);
    if (fetch->end != NULL)
        event_free(fetch->end);
    explicit_bzero(&fetch->request, sizeof(fetch->request));
    free(fetch);
}
