/*
 * What to say to a server that speaks in lines, as a function of what it has said: SMTP and NNTP.
 * No I/O and no clock.
 */
#pragma once

#include <time.h>

#include "control/applications/report.h"
#include "control/applications/request.h"

#define SCRIPT_OUTPUT_BYTES 2048

enum move {
    MOVE_LISTEN, /* the reply goes on */
    MOVE_SEND,
    MOVE_START_TLS, /* and then send */
    MOVE_END,
};

struct script {
    /* The caller fills in these, and leaves the rest 0. */
    const struct request *request;
    const char *sender;      /* empty for none */
    struct ip_address local; /* of the connection */
    time_t date;
    uint64_t message_id;

    unsigned int step;   /* the protocol's own; 0 awaits the greeting */
    unsigned int offers; /* likewise */
    bool told_secret;
    const char *awaited;              /* "the reply to GROUP" */
    int32_t status;                   /* of the latest reply */
    char output[SCRIPT_OUTPUT_BYTES]; /* whole lines; after MOVE_END, a farewell or nothing */
    enum outcome_cause cause;         /* these two after MOVE_END */
    char text[APPLICATION_TEXT_BYTES];
};

/* `line` is without its end. */
typedef enum move script_hear(struct script *script, const char *line);
script_hear smtp_hear, nntp_hear;

/* For those two. */

/* Takes the line's status. False, having ended the script, where it has none. */
bool script_read_status(struct script *script, const char *line, const char *separators);

/* Goes on to `step`, with a command that gets its line end here. */
enum move script_send(struct script *script, unsigned int step, const char *awaited,
                      const char *format, ...) PRINTF_LIKE(4, 5);

/* Ends at the reply `line`, which is quoted unless it could repeat a secret. */
enum move script_end(struct script *script, enum outcome_cause cause, const char *line);
enum move script_end_because(struct script *script, enum outcome_cause cause, const char *reason);
