/* The sizes that control and the dataplane agree on. */
#pragma once

/* Raised with any change to the files of this directory; checked at attach. */
#define DP_API_VERSION 1

#define DP_MAX_LCORES 32
#define DP_MAX_PORTS 16
#define DP_MAX_INTERFACES 256 /* ports and their VLANs together */
#define DP_MAX_ADDRESSES 16   /* of one interface */
#define DP_MAX_INSTANCE 65535 /* RFC 4149: instances run from 1 */

#define DP_NAME_BYTES 32
#define DP_DEVICE_BYTES 256
#define DP_PATH_BYTES 108

#define DP_MIN_MTU_BYTES 576
#define DP_DEFAULT_MTU_BYTES 1500
#define DP_MAX_MTU_BYTES 9600
#define DP_MAX_PATTERN_BYTES 255
