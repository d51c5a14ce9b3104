"""The SCTP-MIB, live. test_snmp_mib.py has its types, and test_guest.py holds it against Linux."""
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from scapy.layers import sctp

from harness import SnmpError, veth, wait_until
from harness.wire import (PEER, PEER_MAC, PROBE, PROBE_LINK_LOCAL, add, dataplane_paused, ether,
                          finished, ip, wired)
from mib import (DESTROY, FALSE, PROFILE, SCTP, SINK, SOURCE, TRUE, new_profile, new_sink,
                 new_source, packed)
from sctp_mib import (ASSOC, COOKIE_WAIT, DELETE_TCB, ESTABLISHED, LOCAL, LOOKUP, PARAMS, REMOTE,
                      SCTP_ROOT, STATS, column, established, statistics)
from udp_mibs import inet

SYS_UP_TIME, SYS_OR_ID = "1.3.6.1.2.1.1.3.0", "1.3.6.1.2.1.1.9.1.2"
NEAR, FAR = ("198.18.0.1", "2001:2::1"), ("198.18.0.2", "2001:2::2")
SOURCE_PORT = 49153


def ends(probe, count=2):
    """The ids by local port, once so many associations are established."""
    wait_until(lambda: len(established(probe.reader)) == count, "the associations")
    return {port: int(index) for index, port in column(probe.reader, ASSOC, "LocalPort").items()}


def start_pair(probe, **source):
    probe.snmp.set(*new_sink(type=SCTP), *new_profile(type=SCTP), *new_source(**source))


def test_an_idle_probe_has_zeros_and_the_defaults_of_rfc_9260(probe):
    assert SCTP_ROOT in probe.reader.walk(SYS_OR_ID).values()
    assert list(probe.reader.walk(SCTP_ROOT).values()) == \
        [0] * 18 + [2, 1000, 60000, 1000, 65535, 60000, 8]
    assert PARAMS.get(probe.reader, 1, "RtoMin") is None


def test_each_table_shows_both_ends_of_a_multi_homed_association(probe):
    before = probe.reader.get(SYS_UP_TIME)
    probe.snmp.set(*new_sink(type=SCTP, locals=FAR[1], heartbeat=0, rto_initial=20_000,
                             rto_min=20_000),
                   *new_profile(type=SCTP, streams=7),
                   *new_source(locals=NEAR[1], heartbeat=12_000, rto_initial=15_000, rto_min=15_000,
                               path_retransmits=3, association_retransmits=4, frequency=100_000))
    ids = ends(probe)
    after = probe.reader.get(SYS_UP_TIME)
    source, sink = ids[SOURCE_PORT], ids[861]

    def assert_made_now(table, name, indexes):
        found = column(probe.reader, table, name)
        assert found.keys() == set(indexes)
        assert all(before - 1 <= ticks <= after + 1 for ticks in found.values())

    alike = {"RemHostName": b"", "RemPrimAddrType": 1, "State": ESTABLISHED, "T1expireds": 0,
             "T2expireds": 0, "RtxChunks": 0, "DiscontinuityTime": 0,
             "PrimProcess": probe.child("sspmd-dataplane")}
    for index, row in {
        source: {"RemPort": 861, "RemPrimAddr": packed(FAR[0]), "HeartBeatInterval": 12_000,
                 "OutStreams": 7, "MaxRetr": 4},
        sink: {"RemPort": SOURCE_PORT, "RemPrimAddr": packed(NEAR[0]), "HeartBeatInterval": 0,
               "InStreams": 7, "MaxRetr": 10},
    }.items():
        assert ASSOC.read(probe.reader, index, *alike, *row) == alike | row
    assert ASSOC.get(probe.reader, source, "InStreams") == \
        ASSOC.get(probe.reader, sink, "OutStreams")

    remotes = [(source, inet(at)) for at in FAR] + [(sink, inet(at)) for at in NEAR]
    for (index, address), expected in zip(remotes, 2 * [(TRUE, TRUE, 15_000, 3, 0)] +
                                          2 * [(TRUE, FALSE, 20_000, 5, 0)]):
        assert tuple(REMOTE.read(probe.reader, f"{index}.{address}").values())[:-1] == expected

    assert_made_now(ASSOC, "StartTime", [str(source), str(sink)])
    assert_made_now(LOCAL, "StartTime", [f"{source}.{inet(at)}" for at in NEAR] +
                    [f"{sink}.{inet(at)}" for at in FAR])
    assert_made_now(REMOTE, "StartTime", [f"{index}.{address}" for index, address in remotes])
    assert_made_now(LOOKUP, "LocalPort", [f"{SOURCE_PORT}.{source}", f"861.{sink}"])
    assert_made_now(LOOKUP, "RemPort", [f"861.{source}", f"{SOURCE_PORT}.{sink}"])
    assert_made_now(LOOKUP, "RemHostName", [f"0.{source}", f"0.{sink}"])
    assert_made_now(LOOKUP, "RemPrimIPAddr",
                    [f"{inet(FAR[0])}.{source}", f"{inet(NEAR[0])}.{sink}"])
    assert_made_now(LOOKUP, "RemIPAddr", [f"{address}.{index}" for index, address in remotes])
    assert list(probe.reader.walk(SCTP_ROOT)) == list(probe.reader.walk(SCTP_ROOT, bulk=False))


def test_an_unanswered_init_to_a_link_local_address_counts_and_can_be_deleted():
    with wired(f"neighbors = fe80::2 {PEER_MAC}") as (probe, *_):
        add(probe, "source 1 --to fe80::2%wan --type sctp --rto-initial 200ms --rto-min 200ms")
        [index] = wait_until(lambda: column(probe.reader, ASSOC, "State"))
        wait_until(lambda: ASSOC.get(probe.reader, index, "T1expireds") >= 2)
        row = {"State": COOKIE_WAIT, "StartTime": 0, "RemPrimAddrType": 4,
               "RemPrimAddr": packed("fe80::2") + b"\0\0\0\1"}
        assert ASSOC.read(probe.reader, index, *row) == row
        assert list(column(probe.reader, LOCAL, "StartTime")) == \
            [f"{index}.{inet(f'{PROBE_LINK_LOCAL}%1')}"]
        assert STATS.get(probe.reader, 0, "CurrEstab") == 0
        probe.snmp.set(*ASSOC(index, State=DELETE_TCB))
        assert ASSOC.get(probe.reader, index, "State") is None


def test_a_silent_peer_shows_in_the_timers_counters_and_paths(new_namespace, start_probe):
    near, far = new_namespace(), new_namespace()
    veth(near, "cable", far, "cable")
    probe, peer = (start_probe(f"[port wan]\ndevice = net_af_packet0,iface=cable\n"
                               f"address = {address}/24\n", namespace=namespace)
                   for namespace, address in ((near, PROBE[4]), (far, PEER[4])))
    peer.snmp.set(*new_sink(1, PROBE[4], type=SCTP))
    timers = dict(rto_initial=100, rto_min=10, rto_max=100, path_retransmits=2,
                  association_retransmits=254)
    probe.snmp.set(*new_profile(type=SCTP), *new_source(1, PEER[4], **timers),
                   *new_source(2, PEER[4], frequency=3_600_000_000, **timers))
    ids = ends(probe)
    busy, idle = ids[SOURCE_PORT], ids[SOURCE_PORT + 1]
    path = f"{busy}.{inet(PEER[4])}"
    wait_until(lambda: statistics(probe.reader)["OutOrderChunks"] > 500)

    with dataplane_paused(peer):
        wait_until(lambda: REMOTE.read(probe.reader, path, "Active", "RTO") ==
                   {"Active": FALSE, "RTO": 100})
        assert REMOTE.get(probe.reader, path, "Rtx") >= 2
        assert ASSOC.get(probe.reader, busy, "RtxChunks") >= 2
        probe.snmp.set(*SOURCE(2, status=DESTROY))
        wait_until(lambda: ASSOC.get(probe.reader, idle, "T2expireds"))
    wait_until(lambda: REMOTE.get(probe.reader, path, "Active") == TRUE)


def test_stateless_packets_count_as_packets_and_chunks_of_no_association(probe):
    def send(count, options=""):
        before = statistics(probe.reader)
        add(probe, f"source 1 --to {FAR[0]} --type sctp-stateless --count {count} {options}")
        finished(probe)
        probe.snmp.set(*SOURCE(1, status=DESTROY), *PROFILE(1, status=DESTROY))
        return before

    def expect(before, **counts):
        wait_until(lambda: statistics(probe.reader) - before >= Counter(counts), "the counters")
        assert statistics(probe.reader) - before == Counter(counts)

    add(probe, f"sink 1 --from {NEAR[0]} --type sctp-stateless")
    expect(send(9), OutSCTPPacks=9, OutOrderChunks=9, InSCTPPacks=9, InOrderChunks=9)
    expect(send(8, "--unordered --size 4000"),
           OutSCTPPacks=8, OutUnorderChunks=8, InSCTPPacks=8, InUnorderChunks=8)
    # Each is answered with an ABORT, which is out of the blue in its turn.
    expect(send(3, "--port 9"),
           OutSCTPPacks=6, OutOrderChunks=3, OutCtrlChunks=3, InSCTPPacks=6, OutOfBlues=6)
    probe.ctl("delete", "sink", 1)
    add(probe, "sink 1 --from 198.18.0.9 --type sctp-stateless")
    expect(send(5), OutSCTPPacks=5, OutOrderChunks=5, InSCTPPacks=5)
    assert column(probe.reader, ASSOC, "State") == {}


def test_a_wrong_checksum_counts_as_that_and_as_a_packet():
    with wired() as wire:
        wire.peer().send(*(ether() / ip(version) / sctp.SCTP(dport=861, tag=1, chksum=1) /
                           sctp.SCTPChunkCookieAck() for version in (4, 6, 6)))
        wait_until(lambda: statistics(wire.probe.reader)["InSCTPPacks"] == 3)
        assert +statistics(wire.probe.reader) == {"InSCTPPacks": 3, "ChecksumErrors": 3}


def test_only_delete_tcb_can_be_set_and_it_aborts(probe):
    start_pair(probe, frequency=100_000)
    ids = ends(probe)
    index, state = ids[861], ASSOC.oid("State")
    delete = ASSOC(index, State=DELETE_TCB)
    missing = (0, index + (1 << 21), index + (1 << 16), 65535, 2**32 - 1, f"{index}.0")
    for varbinds, reason in [
        *((ASSOC(index, State=value), "wrongValue") for value in (-1, *range(9), 10)),
        *((ASSOC(other, State=DELETE_TCB), "noCreation") for other in missing),
        ([(state, "i", DELETE_TCB)], "noCreation"),
        (ASSOC(0, State=ESTABLISHED), "wrongValue"),
        ([(f"{state}.{index}", "u", DELETE_TCB)], "wrongType"),
        (delete + ASSOC(0, State=DELETE_TCB), "noCreation"),
        (delete + PROFILE(1, status=DESTROY), "inconsistentValue"),
    ]:
        with pytest.raises(SnmpError) as caught:
            probe.snmp.set(*varbinds)
        assert (caught.value.reason, caught.value.oid) == (reason, varbinds[-1][0])
    with pytest.raises(SnmpError, match="noAccess"):
        probe.reader.set(*delete)
    probe.snmp.set(*new_profile(2))
    assert ends(probe) == ids

    probe.snmp.set(*delete)
    assert ASSOC.get(probe.reader, index, "State") is None
    expected = {"Aborteds": 2, "Shutdowns": 0, "ActiveEstabs": 2, "CurrEstab": 2}
    wait_until(lambda: STATS.read(probe.reader, 0, *expected) == expected, "the next association")
    assert not set(ends(probe).values()) & set(ids.values())


def test_the_totals_go_on_through_a_restart_and_the_rows_do_not(probe):
    start_pair(probe)
    probe.snmp.set(*new_sink(2, type=SCTP), *new_source(2, count=20))
    wait_until(lambda: statistics(probe.reader)["Shutdowns"] == 2)
    old, readings = ends(probe), [statistics(probe.reader)]
    probe.kill_dataplane()

    def is_back():
        readings.append(statistics(probe.reader))
        return readings[-1] >= Counter(ActiveEstabs=3, PassiveEstabs=3, CurrEstab=2)

    wait_until(is_back)
    for earlier, later in zip(readings, readings[1:]):
        assert earlier - later <= Counter(CurrEstab=2) and later["DiscontinuityTime"] == 0
    assert not set(ends(probe).values()) & set(old.values())
    assert len(column(probe.reader, LOOKUP, "RemIPAddr")) == 2


def test_ten_thousand_associations_are_walked_in_order_while_some_come_and_go(probe):
    sources, at_once = 5000, 25
    probe.snmp.set(*new_sink(type=SCTP), *new_profile(type=SCTP))
    for first in range(1, sources, at_once):
        probe.local.set(*(varbind for instance in range(first, first + at_once)
                          for varbind in new_source(instance, frequency=3_600_000_000)))
    wait_until(lambda: STATS.get(probe.local, 0, "CurrEstab") == 2 * sources, timeout=60)
    ids = wait_until(lambda: len(found := established(probe.local)) == 2 * sources and found)
    doomed = random.Random(1).sample(ids, 2000)

    def walk():
        return [column(probe.local, LOOKUP, name) for name in ("RemPort", "RemIPAddr")]

    deleted = 0
    with ThreadPoolExecutor() as pool:
        walks = pool.submit(walk)
        while doomed and not (deleted and walks.done()):
            try:
                probe.local.set(*ASSOC(doomed.pop(), State=DELETE_TCB))
                deleted += 1
            except SnmpError as error:
                assert error.reason == "noCreation"  # its other end went first
    for rows in walks.result():
        seen = {int(index.rpartition(".")[2]) for index in rows}
        assert len(set(ids) - seen) <= 2 * deleted

    probe.snmp.set(*SINK(1, status=DESTROY))
    wait_until(lambda: not probe.local.walk(LOOKUP.oid("LocalPort", 861)))
