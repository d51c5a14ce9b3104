/* Selects a news group, by RFC 3977, with RFC 4642's STARTTLS and RFC 4643's AUTHINFO. */
#include "control/applications/script.h"

enum step {
    AT_GREETING,
    AT_MODE,
    AT_STARTTLS,
    AT_USER,
    AT_PASS,
    AT_GROUP,
};

enum status {
    POSTING_ALLOWED = 200,
    POSTING_PROHIBITED = 201,
    GROUP_SELECTED = 211,
    LOGGED_IN = 281,
    PASSWORD_REQUIRED = 381,
    CONTINUE_WITH_TLS = 382,
    UNAVAILABLE_FOR_NOW = 400,
    LOGIN_REQUIRED = 480,
    UNAVAILABLE = 502,
};

static enum move send_group(struct script *script)
{
    return script_send(script, AT_GROUP, "the reply to GROUP", "GROUP %s",
                       script->request->parameter);
}

static enum move log_in(struct script *script)
{
    if (script->request->username[0] == 0)
        return send_group(script);
    return script_send(script, AT_USER, "the reply to AUTHINFO", "AUTHINFO USER %s",
                       script->request->username);
}

/* RFC 3977 5.3: these two close the connection. A server that needs no switch may say anything. */
static enum move after_mode(struct script *script, const char *line)
{
    if (script->status == UNAVAILABLE_FOR_NOW || script->status == UNAVAILABLE)
        return script_end(script, CAUSE_STATUS, line);
    if (script->request->security == SECURITY_STARTTLS)
        return script_send(script, AT_STARTTLS, "the reply to STARTTLS", "STARTTLS");
    return log_in(script);
}

static enum move after_login(struct script *script, const char *line)
{
    if (script->status == LOGGED_IN)
        return send_group(script);
    if (script->step == AT_PASS || script->status != PASSWORD_REQUIRED)
        return script_end(script, CAUSE_AUTHENTICATION, line);
    script->told_secret = true;
    return script_send(script, AT_PASS, "the reply to AUTHINFO", "AUTHINFO PASS %s",
                       script->request->password);
}

enum move nntp_hear(struct script *script, const char *line)
{
    if (!script_read_status(script, line, " "))
        return MOVE_END;
    switch ((enum step)script->step) {
    case AT_GREETING:
        /* First, as it may follow neither STARTTLS nor AUTHINFO. */
        return script->status == POSTING_ALLOWED || script->status == POSTING_PROHIBITED
                   ? script_send(script, AT_MODE, "the reply to MODE READER", "MODE READER")
                   : script_end(script, CAUSE_STATUS, line);
    case AT_MODE:
        return after_mode(script, line);
    case AT_STARTTLS:
        if (script->status != CONTINUE_WITH_TLS)
            return script_end(script, CAUSE_TLS, line);
        log_in(script);
        return MOVE_START_TLS;
    case AT_USER:
    case AT_PASS:
        return after_login(script, line);
    default:
        if (script->status == LOGIN_REQUIRED)
            return script_end(script, CAUSE_AUTHENTICATION, line);
        return script_end(script, script->status == GROUP_SELECTED ? CAUSE_SUCCESS : CAUSE_STATUS,
                          line);
    }
}
