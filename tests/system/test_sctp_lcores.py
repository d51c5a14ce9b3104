"""Associations on a probe with two lcores."""
import os
from collections import Counter

import pytest

from harness import veth, wait_until
from harness.sctp import port_section, wait_for_links
from harness.wire import PEER, PROBE, add, counted, dataplane_paused, finished, pick, result_of
from mib import ACTIVE, DESTROY, NOT_IN_SERVICE, SOURCE
from sctp_mib import ASSOC, column, established, statistics

CPUS = sorted(os.sched_getaffinity(0))[-2:]
TWO_LCORES = f"[dataplane]\nlcores = {', '.join(map(str, CPUS))}\n"
NEAR, FAR = "198.18.0.1", "198.18.0.2"
PATIENT = "--rto-initial 30s --rto-min 30s"  # no stall of the machine causes a retransmission

pytestmark = pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")


def lcore_of(association_id):
    return int(association_id) >> 16 & 31


def association_of(probe, kind, instance):
    return result_of(probe, kind, instance,
                     lambda result: result["sctp"]["state"] == "established")["sctp"]["id"]


def test_both_lcores_open_and_accept_and_the_mib_adds_them_up(start_probe):
    probe = start_probe(TWO_LCORES)
    count = 300
    # Instance: port, options, and DATA chunks for each message. A port's sinks share an lcore.
    tests = {1: (861, "--size 128", 1), 2: (862, "--size 128 --unordered", 1),
             3: (862, "--size 4000", 3), 4: (861, "--size 1000 --streams 5", 1)}
    for instance, (port, _, _) in tests.items():
        add(probe, f"sink {instance} --type sctp --from {NEAR} --port {port} {PATIENT}")
    for instance, (port, _, _) in tests.items():
        add(probe, f"source {instance + 10} --type sctp --to {FAR} --port {port} --rate 1pps "
                   f"{PATIENT}")

    # Four that last, to see the table and the gauge.
    wait_until(lambda: len(established(probe.reader)) == 8, "the associations")
    assert statistics(probe.reader)["CurrEstab"] == 8
    ports = {index: (port, ASSOC.get(probe.reader, index, "RemPort"))
             for index, port in column(probe.reader, ASSOC, "LocalPort").items()}
    lcores = {pair: lcore_of(index) for index, pair in ports.items()}
    assert {(lcore, lcores[remote, local]) for (local, remote), lcore in lcores.items()
            if remote in (861, 862)} == {(0, 0), (0, 1), (1, 0), (1, 1)}
    probe.snmp.set(*(varbind for instance in tests
                     for varbind in SOURCE(instance + 10, status=DESTROY)))
    wait_until(lambda: (now := statistics(probe.reader))["Shutdowns"] == 8 and not now["CurrEstab"])
    before = statistics(probe.reader)

    for instance, (port, options, _) in tests.items():
        add(probe, f"source {instance} --type sctp --to {FAR} --port {port} --rate 5kpps "
                   f"--count {count} {options} {PATIENT}")
    assert {finished(probe, instance)["cpu"] for instance in tests} == set(CPUS)
    for instance in tests:
        assert pick(counted(probe, count, instance), "received lost duplicates reordered") == \
            (count, 0, 0, 0)
    wait_until(lambda: (now := statistics(probe.reader))["Shutdowns"] == 16 and
               now["InSCTPPacks"] == now["OutSCTPPacks"] and not now["CurrEstab"], "the shutdowns")

    grown = statistics(probe.reader) - before
    unordered = count
    ordered = count * sum(chunks for _, _, chunks in tests.values()) - unordered
    assert grown.pop("InSCTPPacks") == grown.pop("OutSCTPPacks") > 3 * count
    assert grown.pop("InCtrlChunks") == grown.pop("OutCtrlChunks") > 7 * len(tests)
    assert grown == Counter(ActiveEstabs=4, PassiveEstabs=4, Shutdowns=8, OutOrderChunks=ordered,
                            InOrderChunks=ordered, OutUnorderChunks=unordered,
                            InUnorderChunks=unordered, FragUsrMsgs=count, ReasmUsrMsgs=count)
    assert column(probe.reader, ASSOC, "State") == {}


def test_a_source_that_starts_on_another_lcore_leaves_no_association_behind(start_probe,
                                                                            new_namespace):
    near, far = new_namespace(), new_namespace()
    veth(near, "wan", far, "wan")
    probe = start_probe(TWO_LCORES + port_section("wan", f"{PROBE[4]}/24").replace(
        "iface=wan", "iface=wan,qpairs=2"), near)
    peer = start_probe(port_section("wan", f"{PEER[4]}/24"), far)
    for one in (probe, peer):
        wait_for_links(one)
    add(peer, f"sink 1 --type sctp --from {PROBE[4]}")
    add(probe, f"source 1 --type sctp --to {PEER[4]} --rate 10pps {PATIENT}")
    old = association_of(probe, "source", 1)

    with dataplane_paused(peer):
        probe.snmp.set(*SOURCE(1, status=NOT_IN_SERVICE))
        add(probe, f"source 2 --to {PEER[4]} --rate 100pps")  # takes its place on the lcore
        probe.snmp.set(*SOURCE(1, status=ACTIVE))
        assert ASSOC.get(probe.reader, old, "State") is None
    assert lcore_of(association_of(probe, "source", 1)) != lcore_of(old)
    assert pick(result_of(probe, "source")["sctp"], "open established lost") == (1, 1, 0)
