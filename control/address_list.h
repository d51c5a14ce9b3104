/* SspmdAddressList: addresses as text, with commas between them. Pure functions. */
#pragma once

#include "control/refusal.h"
#include "control/row.h"
#include "dataplane/api/sctp.h"

/* A refusal is wrongValue, and names no field. */
bool address_list_parse(const char *text, size_t size, struct dp_sctp_addresses *addresses,
                        struct refusal *refusal);

/* Of a list that a row holds, which has been checked. */
struct dp_sctp_addresses address_list_of(const struct octets *text);
