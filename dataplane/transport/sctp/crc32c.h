/* SCTP's checksum (RFC 9260 6.8 and appendix A). Pure functions. */
#pragma once

#include <stdint.h>

/* What a packet's checksum field should hold, raw, whatever it holds now. It has a whole header. */
uint32_t sctp_checksum(const uint8_t *packet, uint32_t size_bytes);
