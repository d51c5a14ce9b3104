/* The reflector as all lcores share it: its rules, its rate limit and its sessions. */
#pragma once

#include "dataplane/net/packet.h"
#include "dataplane/probe/reflection.h"
#include "dataplane/probe/reflector_sessions.h"

struct reflector {
    const struct dp_setup *setup;
    struct reflection_rules rules;
    int64_t gap_ns; /* between replies at the limit; 0 for no limit */
    int64_t burst;
    _Atomic int64_t full_at_ns CACHE_ALIGNED; /* as in struct rate_limit */
    struct sessions sessions CACHE_ALIGNED;
};

/* Before the lcores start. False, with errno set, on a failure. */
bool reflector_init(struct reflector *reflector, const struct dp_setup *setup);

/* Whether datagrams with these addresses and ports are answered at all. */
enum dp_drop reflector_admit(const struct reflector *reflector, const struct packet *datagram);

/* How many of `wanted` replies the rate limit allows now. Give back those that are not made. */
uint32_t reflector_take_allowance(struct reflector *reflector, int64_t now_ns, uint32_t wanted);
void reflector_give_back(struct reflector *reflector, uint32_t unused);
