"""SSPMD-MIB's columns and results for SCTP, with net-snmp's tools on the built-in ports."""
import pytest

from harness import SnmpError, wait_until
from mib import (ACTIVE, AS_SINK, AS_SOURCE, CREATE_AND_WAIT, DESTROY, FINISHED, NOT_IN_SERVICE,
                 PROBE, PROFILE, SCTP, SCTP_PATH, SCTP_RESULT, SCTP_STATELESS, SINK, SINK_RESULT,
                 SOURCE, SOURCE_RESULT, SSPMD, TRUE, new_profile, new_sink, new_source, packed)

CLOSED, ESTABLISHED = 1, 4
SHUT_DOWN, PEER_SHUT_DOWN, PEER_ABORTED = 1, 2, 4


@pytest.fixture
def snmp(shared_probe):
    yield shared_probe.snmp
    shared_probe.ctl("delete", "all")


def result(snmp, role, instance, *columns):
    return snmp.get(*(SCTP_RESULT.oid(column, role, instance) for column in columns))


def test_a_multi_homed_test_in_one_set(snmp):
    snmp.set(*new_profile(type=SCTP, streams=5, unordered=TRUE, protocol_id=2**32 - 1),
             *new_source(count=50, locals=" 2001:2::1 , 198.18.0.1", remotes="2001:2::2"),
             *new_sink(type=SCTP, locals="2001:2::2", sack_delay=0))
    wait_until(lambda: result(snmp, AS_SINK, 1, "ending") == PEER_SHUT_DOWN)
    wait_until(lambda: SOURCE_RESULT.get(snmp, 1, "state") == FINISHED)
    wait_until(lambda: SINK_RESULT.get(snmp, 1, "received") == 50)
    assert result(snmp, AS_SOURCE, 1, "state", "assoc_id", "streams", "paths", "established",
                  "ending", "acknowledged", "abandoned", "failover_max") == \
        [CLOSED, None, 5, 2, 1, SHUT_DOWN, 50, 0, None]
    assert snmp.get(*(SCTP_PATH.oid(column, AS_SINK, 1, 2)
                      for column in ("address_type", "remote", "local", "if_index"))) == \
        [2, packed("2001:2::1"), packed("2001:2::2"), 2]


def test_a_walk_has_only_the_tests_of_type_sctp_and_gets_next_from_any_index(snmp):
    snmp.set(*new_profile(1), *new_profile(2, type=SCTP), *new_sink(1), *new_source(1),
             *new_sink(2, type=SCTP), *new_sink(65535, type=SCTP), *new_source(65535, profile=2))
    wait_until(lambda: result(snmp, AS_SINK, 65535, "state") == ESTABLISHED)
    state, remote = SCTP_RESULT.oid("state"), SCTP_PATH.oid("remote")
    assert list(snmp.walk(state)) == [f"{state}.{index}" for index in ("1.2", "1.65535", "2.65535")]
    for given, following in (("0.70000.9", "1.65535.1"), ("1.1.9", "1.65535.1"),
                             ("1.65535.1", "2.65535.1"), ("1.4294967295", "2.65535.1")):
        assert snmp.tool("snmpgetnext", f"{remote}.{given}")[0][0] == f"{remote}.{following}"
    assert result(snmp, AS_SINK, 2, "state", "setup", "streams") == [CLOSED, None, None]
    assert snmp.walk(f"{SSPMD}.1.13") == {}


def test_a_lost_association_is_opened_again(snmp):
    snmp.set(*new_profile(type=SCTP), *new_source(), *new_sink(type=SCTP))
    first = wait_until(lambda: result(snmp, AS_SINK, 1, "established") and
                       result(snmp, AS_SOURCE, 1, "setup") and
                       result(snmp, AS_SOURCE, 1, "assoc_id"))
    snmp.set(*SINK(1, status=NOT_IN_SERVICE))
    wait_until(lambda: result(snmp, AS_SOURCE, 1, "ending") == PEER_ABORTED)
    snmp.set(*SINK(1, status=ACTIVE))
    wait_until(lambda: result(snmp, AS_SOURCE, 1, "reopenings") == 1)
    assert result(snmp, AS_SOURCE, 1, "state", "established", "lost") == [ESTABLISHED, 2, 1]
    assert result(snmp, AS_SOURCE, 1, "assoc_id") != first


@pytest.mark.parametrize("table, column, value, words", [
    (SOURCE, "locals", "198.18.0.1,", "item 2 of the list is no IPv4 or IPv6 address"),
    (SOURCE, "remotes", "::2,0::2", "::2 is in the list twice"),
    (SINK, "locals", "::1,::2,::3,::4,::5", "4 addresses at most"),
    (SINK, "sack_delay", 501, "SackDelay must be from 0 to 500"),
    (PROFILE, "streams", 0, "Streams must be from 1 to 256"),
])
def test_a_wrong_value_is_refused_at_once(snmp, table, column, value, words):
    with pytest.raises(SnmpError) as caught:
        snmp.set(*table(1, status=CREATE_AND_WAIT, **{column: value}))
    assert (caught.value.reason, caught.value.oid) == ("wrongValue", table.oid(column, 1))
    assert words.encode() in PROBE.get(snmp, 0, "last_refusal")


def test_a_column_that_the_type_cannot_honour_keeps_the_row_from_starting(snmp):
    snmp.set(*new_profile(type=SCTP_STATELESS), *new_source(rto_min=10, status=CREATE_AND_WAIT))
    assert SOURCE.get(snmp, 1, "reason") == \
        b"RtoMin needs type sctp: sctp-stateless has no association"
    with pytest.raises(SnmpError) as caught:
        snmp.set(*SOURCE(1, status=ACTIVE))
    assert caught.value.reason == "inconsistentValue"
    snmp.set(*SOURCE(1, rto_min=1000))
    assert SOURCE.get(snmp, 1, "reason") == b""
    snmp.set(*SOURCE(1, status=DESTROY))
