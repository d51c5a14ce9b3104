"""DNS destinations, against dnsmasq on the probe's loopback, which /etc/resolv.conf names."""
import signal
import struct
import time

import pytest
from scapy.layers.inet import IP, UDP

from harness import wait_until
from harness.servers import NameServer
from harness.wire import PEER, PEER_MAC, wired
from mib import (FALSE, FINISHED, PROBE, RESOLVING, RUNNING, SOURCE, SOURCE_RESULT, TRUE,
                 UNRESOLVED, new_profile, new_source, packed)
from udp_mibs import PROCESS, UDP_GROUP, column, connected

OTHER = "192.0.2.3"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    neighbors = ", ".join(f"{address} {PEER_MAC}" for address in (PEER[4], PEER[6], OTHER))
    with wired(f"neighbors = {neighbors}") as wire:
        yield wire, NameServer(wire.probe.namespace, tmp_path_factory.mktemp("dns"))


@pytest.fixture
def net(site):
    wire, server = site
    wire.probe.local.set(*new_profile())
    yield wire.probe, server, wire.peer()
    server.process.send_signal(signal.SIGCONT)
    wire.probe.ctl("delete", "all")


def named(name, instance=1, frequency=20_000, **values):
    return new_source(instance, address_type=16, address=name.encode(), frequency=frequency,
                      duration=60_000, **values)


def result_when(probe, instance=1, **wanted):
    def read():
        result = SOURCE_RESULT.read(probe.local, instance)
        return result if result.items() >= wanted.items() else None
    return wait_until(read, wanted)


def test_a_source_follows_its_name_and_waits_while_that_fails(net):
    probe, server, peer = net
    server.serve(f"{PEER[4]} moving.test")
    probe.local.set(*named("moving.test"))
    result_when(probe, state=RUNNING, destination=packed(PEER[4]), resolve_failures=0)

    server.serve()
    held = result_when(probe, state=UNRESOLVED, resolve_error=b"there is no such name")
    assert column(probe.local, UDP_GROUP, "endpoints", PROCESS) == {}
    server.serve("203.0.113.1 moving.test")
    result_when(probe, resolve_error=b"203.0.113.1 is not within this probe's peers")
    frames = [frame for frame in peer.drain() if UDP in frame]
    result = SOURCE_RESULT.read(probe.local, 1)
    assert {frame[IP].dst for frame in frames} == {PEER[4]}
    assert held["sent"] <= result["sent"] == len(frames) <= held["sent"] + 10
    assert result["resolve_failures"] >= 2 and result["not_sent"] == held["not_sent"]

    server.serve("203.0.113.1 moving.test", f"{OTHER} moving.test")
    frame = peer.expect(UDP)
    assert (frame[IP].dst, *struct.unpack_from("!I", bytes(frame[UDP]), 8)) == (OTHER, len(frames))
    result_when(probe, state=RUNNING, destination=packed(OTHER), resolve_error=b"")
    assert list(column(probe.local, UDP_GROUP, "endpoints", PROCESS)) == \
        [connected(1, "192.0.2.1", OTHER)]


def test_many_sources_share_one_lookup_a_second_and_outlive_the_dataplane(net):
    probe, server, _ = net
    server.serve(f"{PEER[6]} many.test")
    start = time.monotonic()
    for first in range(1, 61, 15):
        probe.local.set(*(varbind for instance in range(first, first + 15)
                          for varbind in named("many.test", instance, 500_000)))
    result_when(probe, 60, state=RUNNING, destination=packed(PEER[6]))
    probe.kill_dataplane()
    wait_until(lambda: PROBE.get(probe.local, 0, "restarts") == 1, "a new dataplane")
    result_when(probe, 60, state=RUNNING, destination=packed(PEER[6]))
    assert 2 <= server.lookups("many.test") <= 1 + time.monotonic() - start


def test_a_slow_source_sends_no_packet_without_a_lookup_of_its_own(net):
    probe, server, peer = net
    server.serve(f"{PEER[4]} slow.test")
    probe.local.set(*named("slow.test", frequency=2_000_000, count=2))
    assert peer.expect(UDP)[IP].dst == PEER[4]
    server.serve(f"{OTHER} slow.test")
    server.process.send_signal(signal.SIGSTOP)
    assert wait_until(lambda: (result := SOURCE_RESULT.read(probe.local, 1))["state"] in
                      (RESOLVING, UNRESOLVED) and result)["sent"] == 1
    server.process.send_signal(signal.SIGCONT)
    assert peer.expect(UDP)[IP].dst == OTHER
    result_when(probe, state=FINISHED, sent=2)


def test_a_disabled_source_gets_its_address_and_sends_once_enabled(net):
    probe, server, peer = net
    server.serve(f"{PEER[6]} both.test", f"{PEER[4]} both.test")
    probe.local.set(*named("both.test", enabled=FALSE, count=1), *named("none.test", 2))
    result_when(probe, destination=packed(PEER[4]), sent=0)
    assert result_when(probe, 2, state=UNRESOLVED).items() >= \
        dict(sent=0, destination=None, address=None, if_index=None, cpu=None).items()
    probe.local.set(*SOURCE(1, enabled=TRUE))
    assert peer.expect(UDP)[IP].dst == PEER[4]
