/*
 * Each lookup has a c-ares channel of its own. So it can be given up alone, asks from a new port,
 * and sees /etc/resolv.conf as it is now.
 */
#include "control/lookup.h"

#include <ares.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/system_clock.h"
#include "control/watches.h"

#define LIMIT_NS (3 * NS_PER_S)
#define FIRST_TRY_MS 700 /* c-ares doubles it for the second */
#define TRIES 2

struct lookup {
    ares_channel channel;
    struct watches watches;
    struct event *timer;
    int64_t deadline_ns;
    bool answered;
    struct lookup_answer answer;
    lookup_done *done;
    void *argument;
};

static const char *error_of(int status)
{
    switch (status) {
    case ARES_ENOTFOUND:
        return "there is no such name";
    case ARES_SUCCESS:
    case ARES_ENODATA:
        return "the name has no address";
    case ARES_ETIMEOUT:
    case ARES_ECANCELLED:
        return "no name server answered in time";
    case ARES_ECONNREFUSED:
        return "the name servers are unreachable, or refuse or fail to answer";
    default:
        return ares_strerror(status);
    }
}

static void on_answer(void *argument, int status, int timeouts, struct ares_addrinfo *info)
{
    struct lookup *lookup = argument;
    struct lookup_answer *answer = &lookup->answer;

    (void)timeouts;
    for (const struct ares_addrinfo_node *node = info != NULL ? info->nodes : NULL;
         node != NULL && answer->count < LOOKUP_MAX_ADDRESSES; node = node->ai_next)
        answer->addresses[answer->count++] = lookup_address_of(node->ai_addr);
    if (info != NULL)
        ares_freeaddrinfo(info);
    answer->error = answer->count == 0 ? error_of(status) : NULL;
    lookup->answered = true;
}

/* A socket that cannot be watched ends in the time-out. */
static void on_socket_state(void *argument, ares_socket_t fd, int readable, int writable)
{
    watches_set(&((struct lookup *)argument)->watches, fd,
                (short)((readable ? EV_READ : 0) | (writable ? EV_WRITE : 0)));
}

static void set_timer(struct lookup *lookup)
{
    int64_t wait_ns = lookup->answered ? 0 : lookup->deadline_ns - monotonic_ns();
    struct timeval retry;

    if (wait_ns > 0 && ares_timeout(lookup->channel, NULL, &retry) != NULL)
        wait_ns = MIN(wait_ns, retry.tv_sec * NS_PER_S + retry.tv_usec * NS_PER_US);
    timer_set_in(lookup->timer, wait_ns);
}

static void on_event(evutil_socket_t fd, short what, void *argument)
{
    struct lookup *lookup = argument;

    if (!lookup->answered)
        ares_process_fd(lookup->channel, what & EV_READ ? fd : ARES_SOCKET_BAD,
                        what & EV_WRITE ? fd : ARES_SOCKET_BAD);
    if (!lookup->answered && monotonic_ns() >= lookup->deadline_ns)
        ares_cancel(lookup->channel);
    if (!lookup->answered) {
        set_timer(lookup);
        return;
    }
    event_del(lookup->timer);
    watches_clear(&lookup->watches);
    lookup->done(lookup->argument, &lookup->answer);
}

static int use_name_servers(ares_channel channel, const struct config *config)
{
    char list[CONFIG_MAX_NAME_SERVERS * sizeof(struct config_endpoint_text)];
    char *end = list;

    for (size_t i = 0; i < config->name_server_count; i++)
        end = stpcpy(stpcpy(end, i == 0 ? "" : ","),
                     config_endpoint_format_bare(&config->name_servers[i]).text);
    return end == list ? ARES_SUCCESS : ares_set_servers_ports_csv(channel, list);
}

static void ask(struct lookup *lookup, const struct config *config, const char *name)
{
    /* Its sorting would go by the kernel's routes, which are not the ports'. */
    const struct ares_addrinfo_hints hints = {.ai_family = AF_UNSPEC, .ai_flags = ARES_AI_NOSORT};
    struct ares_options options = {
        .timeout = FIRST_TRY_MS,
        .tries = TRIES,
        .sock_state_cb = on_socket_state,
        .sock_state_cb_data = lookup,
    };
    int status = ares_init_options(&lookup->channel, &options,
                                   ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB);

    if (status == ARES_SUCCESS)
        status = use_name_servers(lookup->channel, config);
    if (status == ARES_SUCCESS)
        ares_getaddrinfo(lookup->channel, name, NULL, &hints, on_answer, lookup);
    else
        on_answer(lookup, status, 0, NULL);
}

struct lookup *lookup_start(struct event_base *loop, const struct config *config, const char *name,
                            lookup_done *done, void *argument)
{
    struct lookup *lookup = malloc(sizeof(*lookup));

    if (lookup == NULL)
        return NULL;
    *lookup = (struct lookup){
        .watches = {.loop = loop, .callback = on_event, .argument = lookup},
        .timer = evtimer_new(loop, on_event, lookup),
        .deadline_ns = monotonic_ns() + LIMIT_NS,
        .done = done,
        .argument = argument,
    };
    if (lookup->timer == NULL) {
        free(lookup);
        return NULL;
    }
    lookup->answered = ip_parse(name, &lookup->answer.addresses[0]) == 0;
    if (lookup->answered)
        lookup->answer.count = 1;
    else
        ask(lookup, config, name);
    set_timer(lookup);
    return lookup;
}

void lookup_free(struct lookup *lookup)
{
    if (lookup == NULL)
        return;
    if (lookup->channel != NULL)
        ares_destroy(lookup->channel);
    watches_clear(&lookup->watches);
    event_free(lookup->timer);
    free(lookup);
}

struct ip_address lookup_address_of(const struct sockaddr *socket_address)
{
    if (socket_address->sa_family == AF_INET)
        return ip_from_bytes(IP_V4, &((const struct sockaddr_in *)socket_address)->sin_addr);

    const struct in6_addr *address = &((const struct sockaddr_in6 *)socket_address)->sin6_addr;
    return IN6_IS_ADDR_V4MAPPED(address)
               ? ip_from_bytes(IP_V4, address->s6_addr + IPV6_BYTES - IPV4_BYTES)
               : ip_from_bytes(IP_V6, address);
}
