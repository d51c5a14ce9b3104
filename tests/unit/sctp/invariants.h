/* What must hold of an SCTP host whatever it has been sent. Each aborts if that is not so. */
#pragma once

#include "dataplane/transport/sctp/sctp.h"

/* Of one that is sent, read without the product's parser. */
void check_packet(const struct sctp_packet *packet);
void check_way(const struct sctp_association *association, const struct sctp_packet *packet,
               int way);

/* Of one that is not closed, once it has sent all that it had to. */
void check_association(const struct sctp_association *association);

/* Once all its associations are released. */
void check_empty_host(const struct sctp_host *host);
