/*
 * Notifications, as SNMPv3 traps at level authPriv. This engine is the authoritative one for a
 * trap (RFC 3414 1.5.1), so nothing is discovered or waited for.
 */
#include "snmp/agent_parts.h"

#include "common/log.h"
#include "snmp/agent_engine.h"

struct receiver {
    const struct config_receiver *settings;
    void *session; /* NULL until it could be opened */
    bool failing;
};

struct agent_notifier {
    size_t receiver_count;
    struct receiver receivers[CONFIG_MAX_RECEIVERS];
};

static void *open_session(const struct config_receiver *receiver)
{
    netsnmp_transport *transport =
        netsnmp_transport_open_client("snmptrap", config_endpoint_format(&receiver->endpoint).text);
    u_char engine_id[ENGINE_ID_MAX_BYTES];
    netsnmp_session settings;

    if (transport == NULL)
        return NULL;
    evutil_make_socket_nonblocking(transport->sock);
    evutil_make_socket_closeonexec(transport->sock);
    snmp_sess_init(&settings);
    settings.version = SNMP_VERSION_3;
    settings.flags |= SNMP_FLAGS_DONT_PROBE;
    settings.securityModel = SNMP_SEC_MODEL_USM;
    settings.securityLevel = SNMP_SEC_LEVEL_AUTHPRIV;
    settings.securityName = (char *)receiver->user;
    settings.securityNameLen = strlen(receiver->user);
    settings.securityEngineID = settings.contextEngineID = engine_id;
    settings.securityEngineIDLen = settings.contextEngineIDLen =
        snmpv3_get_engineID(engine_id, sizeof(engine_id));
    return snmp_sess_add(&settings, transport, NULL, NULL);
}

/* RFC 3416 4.2.6: sysUpTime.0 and snmpTrapOID.0 come first. */
static netsnmp_pdu *make_trap(const oid *name, size_t name_length, netsnmp_variable_list *objects)
{
    static const oid sys_up_time[] = {1, 3, 6, 1, 2, 1, 1, 3, 0};
    static const oid trap_oid[] = {1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0};
    const u_long ticks = (uint32_t)netsnmp_get_agent_uptime();
    netsnmp_pdu *pdu = snmp_pdu_create(SNMP_MSG_TRAP2);
    netsnmp_variable_list *last = NULL;

    if (pdu != NULL && snmp_pdu_add_variable(pdu, sys_up_time, ARRAY_SIZE(sys_up_time),
                                             ASN_TIMETICKS, &ticks, sizeof(ticks)) != NULL)
        last = snmp_pdu_add_variable(pdu, trap_oid, ARRAY_SIZE(trap_oid), ASN_OBJECT_ID, name,
                                     name_length * sizeof(oid));
    if (last != NULL &&
        (objects == NULL || (last->next_variable = snmp_clone_varbind(objects)) != NULL))
        return pdu;
    snmp_free_pdu(pdu);
    return NULL;
}

/* A receiver that cannot be reached is logged once, not at each flap of a link. */
static void send_trap(struct receiver *receiver, netsnmp_pdu *pdu)
{
    const struct config_receiver *settings = receiver->settings;

    errno = 0;
    if (receiver->session == NULL)
        receiver->session = open_session(settings);
    if (pdu != NULL && receiver->session != NULL && snmp_sess_send(receiver->session, pdu) != 0) {
        snmp_increment_statistic(STAT_SNMPOUTTRAPS);
        snmp_increment_statistic(STAT_SNMPOUTPKTS);
        receiver->failing = false;
        return;
    }
    if (!receiver->failing)
        log_warning("cannot notify %s at %s: %s", settings->name,
                    config_endpoint_format(&settings->endpoint).text,
                    errno != 0 ? strerror(errno) : "net-snmp cannot make the message");
    receiver->failing = true;
    snmp_free_pdu(pdu);
}

void agent_notifier_send(struct agent_notifier *notifier, const oid *name, size_t name_length,
                         netsnmp_variable_list *objects)
{
    for (size_t i = 0; i < notifier->receiver_count; i++)
        send_trap(&notifier->receivers[i], make_trap(name, name_length, objects));
}

struct agent_notifier *agent_notifier_create(const struct config_snmp *snmp)
{
    struct agent_notifier *notifier = calloc(1, sizeof(*notifier));

    if (notifier == NULL) {
        log_error("cannot set up notifications: out of memory");
        return NULL;
    }
    notifier->receiver_count = snmp->receiver_count;
    for (size_t i = 0; i < snmp->receiver_count; i++)
        notifier->receivers[i].settings = &snmp->receivers[i];
    return notifier;
}

void agent_notifier_destroy(struct agent_notifier *notifier)
{
    for (size_t i = 0; notifier != NULL && i < notifier->receiver_count; i++) {
        if (notifier->receivers[i].session != NULL)
            snmp_sess_close(notifier->receivers[i].session);
    }
    free(notifier);
}
