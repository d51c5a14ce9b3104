/* An ICMP error in words. A pure function. */
#pragma once

#include "dataplane/api/counters.h"

struct icmp_text {
    char text[128];
};

/* The latest of at least one error: "port unreachable from 192.0.2.1". */
struct icmp_text icmp_text_of(const struct dp_icmp_errors *errors);
