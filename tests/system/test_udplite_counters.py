"""What each datagram adds to the MIBs' counters, with frames made here and tshark as a judge."""
import random
import socket
import time
from collections import Counter
from pathlib import Path

import pytest
from scapy.layers.inet import ICMP, IP, fragment
from scapy.layers.inet6 import ICMPv6DestUnreach, IPv6, IPv6ExtHdrFragment, fragment6
from scapy.layers.l2 import ARP
from scapy.utils import wrpcap

from harness import run, wait_until
from harness.udplite import datagram, flipped
from harness.wire import (BROADCAST, PEER, PEER_MAC, PROBE, dataplane_paused, ether, ip, payload,
                          wired)
from mib import (ANYWHERE, DESTROY, FINISHED, ILLEGAL_COVERAGE, INSIDE, OUTSIDE, PROFILE, SOURCE,
                 SOURCE_RESULT, UDP, UDPLITE, ZERO_CHECKSUM, new_profile, new_sink, new_source)
from udp_mibs import Meter, listening, udp_counts, udplite_counts

LITE = socket.IPPROTO_UDPLITE
CASES = [line.split("\t") for line in Path(__file__).with_name("udplite.tsv").read_text()
         .splitlines() if line[0].isdigit()]
MINIMUMS = (0, 8, 24, 100)
UDP_PORT, CLOSED_PORT = 861, 9


def port_for(minimum):
    return 1000 + minimum


def sink_for(version, minimum):
    return 1000 * version + minimum


@pytest.fixture(scope="module")
def shared_link():
    """For each IP version, a UDP sink and a UDP-Lite sink for each minimum coverage."""
    with wired(f"neighbors = {PEER[4]} {PEER_MAC}, {PEER[6]} {PEER_MAC}") as wire:
        for version, sender in PEER.items():
            wire.probe.snmp.set(*new_sink(version, sender), *(
                varbind for minimum in MINIMUMS for varbind in new_sink(
                    sink_for(version, minimum), sender, type=UDPLITE, port=port_for(minimum),
                    min_coverage=minimum)))
        yield wire.probe, wire.peer()


@pytest.fixture
def link(shared_link):
    shared_link[1].drain()
    return shared_link


def frame_of(version, data, protocol=LITE, **fields):
    return ether(**fields) / ip(version, **{"proto" if version == 4 else "nh": protocol}) / data


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(case[:5]))
def test_each_case_counts_in_both_layouts(link, version, case):
    """Once as a packet of the sink's test, and once as a datagram of other software."""
    probe, peer = link
    size, coverage, minimum = map(int, case[:3])
    damage, listener, names = case[3:]
    sink = sink_for(version, minimum)
    meter = Meter(probe.reader, listening(sink, version, port_for(minimum)))
    for data in (payload(ssid=sink, fill=bytes(size - 24)), b"x" * (size - 8)):
        sent = datagram(version, data, coverage,
                        port_for(minimum) if listener == "yes" else CLOSED_PORT)
        if damage == "zero":
            sent = sent[:6] + bytes(2) + sent[8:]
        elif damage != "-":
            sent = flipped(sent, int(damage))
        peer.send(frame_of(version, sent))

    meter.expect(udplite_counts(**dict.fromkeys(names.split(), 2)))


def random_datagram(choose, version):
    """Its protocol, its bytes, and the counters that it is to raise."""
    lite, minimum = choose.random() < 0.7, choose.choice(MINIMUMS)
    size = choose.choice((choose.randint(8, 130), choose.randint(8, 130), choose.randint(8, 3000)))
    port = choose.choice((CLOSED_PORT, *[port_for(minimum) if lite else UDP_PORT] * 3))
    ssid = choose.choice((0, sink_for(version, minimum) if lite else version))
    data = (payload(choose.getrandbits(32), ssid=ssid) + choose.randbytes(size))[:size - 8]
    field = choose.choice((0, size, size + 1, choose.randint(1, 7),
                           *[choose.randint(8, size) if lite else size] * 6))
    protocol = LITE if lite else socket.IPPROTO_UDP
    sent = datagram(version, data, field, port, protocol)
    covered = field or (size if lite else 0)
    hit = choose.randrange(6, size) if choose.random() < 0.25 else None
    if hit is not None:
        sent = flipped(sent, hit, choose.randrange(8))

    if choose.random() < 0.05:
        sent, names = sent[:choose.randint(1, 7)], "InErrors"
    elif not 8 <= covered <= size:
        names = "InErrors InBadCoverage" if lite else "InErrors"
    elif hit is not None and hit < covered:
        names = "InErrors InBadChecksum" if lite else "InErrors"
    elif port == CLOSED_PORT:
        names = "NoPorts"
    elif covered == size:
        names = "InDatagrams"
    else:
        names = "InDatagrams InPartialCov" if 0 < minimum <= covered else "InErrors"
    if not lite and version == 4 and sent[6:8] == bytes(2):  # the flip made it "no checksum"
        return random_datagram(choose, version)
    counts = udplite_counts if lite else udp_counts
    return protocol, sent, counts(**dict.fromkeys(names.split(), 1))


def frames_of(version, data, protocol, number, vlan):
    if len(data) <= 1400:
        return [frame_of(version, data, protocol, vlan=vlan)]
    pieces = (fragment(ip(proto=protocol, id=number) / data, 1000) if version == 4 else
              fragment6(ip(6) / IPv6ExtHdrFragment(nh=protocol, id=number) / data, 1280))
    return [ether(vlan) / piece for piece in pieces]


@pytest.mark.parametrize("seed", [1, 2])
def test_each_datagram_is_delivered_or_an_error_or_for_no_port(link, seed):
    probe, peer = link
    choose, meter, expected, sent = random.Random(seed), Meter(probe.reader), Counter(), Counter()
    for batch in range(4):
        for number in range(100 * batch, 100 * batch + 100):
            version = choose.choice((4, 6))
            protocol, data, counts = random_datagram(choose, version)
            peer.send(*frames_of(version, data, protocol, number, choose.choice((None, 7))))
            expected += counts
            sent.update(("rfc", "draft") if protocol == LITE else ("udp",))
        meter.expect(expected)

    rise = meter.rise()
    for layout, count in sent.items():
        parts = [rise[f"{layout} {name}"] for name in ("InDatagrams", "InErrors", "NoPorts")]
        assert sum(parts) == count and all(parts)


def all_sent(peer):
    """What the probe has sent: its answer to an ARP request of ours comes after that."""
    frames = []
    peer.send(ether() / ARP(hwsrc=PEER_MAC, psrc=PEER[4], pdst=PROBE[4]))
    peer.expect(lambda frame: ARP in frame or frames.append(frame))
    return frames


@pytest.mark.parametrize("version", [4, 6])
def test_a_flood_at_a_closed_port_is_counted_whole_and_answered_in_part(link, version):
    probe, peer = link
    meter, data = Meter(probe.reader), datagram(version, b"hello", 0, CLOSED_PORT)
    with dataplane_paused(probe):
        peer.send(*[bytes(frame_of(version, data))] * 800)
        time.sleep(0.5)  # which fills the bucket
        began = time.monotonic()
    meter.expect(udplite_counts(NoPorts=800))
    allowed = 50 + 100 * (time.monotonic() - began)

    answers = all_sent(peer)
    assert 50 <= len(answers) <= allowed
    for answer in answers:
        error = answer[ICMP if version == 4 else ICMPv6DestUnreach]
        assert (error.type, error.code) == {4: (3, 3), 6: (1, 4)}[version]
        assert answer.original.endswith(data)


def test_neither_a_broadcast_nor_a_damaged_datagram_is_answered(link):
    probe, peer = link
    meter, data = Meter(probe.reader), datagram(4, b"hello", 0, CLOSED_PORT)
    time.sleep(0.1)  # so that it is not for the rate limit
    peer.send(frame_of(4, data, dst=BROADCAST), frame_of(4, flipped(data, 9)),
              frame_of(4, datagram(4, b"again", 0, CLOSED_PORT)))

    meter.expect(udplite_counts(NoPorts=2, InErrors=1, InBadChecksum=1))
    assert [answer.original[-5:] for answer in all_sent(peer)] == [b"again"]


COUNT = 8
HALF = {"damage_ratio": 500_000_000}
PROFILES = [
    *({"size": 101, "coverage": coverage} for coverage in (0, *range(8, 28), 100, 101)),
    {"size": 24}, {"size": 1400, "coverage": 1399, "tag": 5},
    *({"size": 4001, "coverage": coverage, "tag": 5} for coverage in (0, 21, 1481)),
    *({"size": size, "coverage": 51, "damage": damage, **HALF} for size in (101, 2001)
      for damage in (INSIDE, OUTSIDE, ANYWHERE, ILLEGAL_COVERAGE, ZERO_CHECKSUM)),
    {"type": UDP, "size": 101}, {"type": UDP, "size": 2001, "damage": INSIDE, **HALF},
]


def capture(probe, peer, version):
    """Runs a source for each profile, to the far end's port 1008. Gives their frames."""
    rows = [new_profile(instance, **{"type": UDPLITE, **values}, fill_type=1,
                        parameter=b"%d" % port_for(8)) +
            new_source(instance, PEER[version], profile=instance, count=COUNT)
            for instance, values in enumerate(PROFILES, 1)]
    frames = []
    for first in range(0, len(rows), 7):  # snmpset takes 128 varbinds
        batch = range(first + 1, min(first + 7, len(rows)) + 1)
        probe.snmp.set(*sum(rows[first:first + 7], []))
        wait_until(lambda: set(probe.reader.get(
            *(SOURCE_RESULT.oid("state", instance) for instance in batch))) == {FINISHED})
        frames += all_sent(peer)
    return frames


def dissect(path):
    """By source: whether tshark finds each datagram good, and the coverage that it reads."""
    lines = run("tshark", "-n", "-r", path, "-Y", "udp or udplite", "-T", "fields",
                "-o", "udp.check_checksum:TRUE", "-o", "udplite.check_checksum:TRUE",
                "-o", "udplite.ignore_checksum_coverage:FALSE", "-eudp.srcport",
                "-eudp.checksum.status", "-eudp.checksum_coverage").stdout
    found = {}
    for port, status, coverage in (line.split("\t") for line in lines.splitlines()):
        found.setdefault(int(port) - 49152, []).append((status == "1", int(coverage or 0)))
    return found


def turned_round(frame):
    """Swapping the addresses changes no checksum."""
    header = frame[IP if IP in frame else IPv6]
    size = 4 if IP in frame else 16
    at = len(frame.original) - len(header.original) + (12 if IP in frame else 8)
    data = frame.original
    return data[6:12] + data[:6] + data[12:at] + data[at + size:at + 2 * size] + \
        data[at:at + size] + data[at + 2 * size:]


@pytest.mark.parametrize("version", [4, 6])
def test_tshark_agrees_on_each_checksum_that_we_send_and_check(link, cleanup, tmp_path, version):
    probe, peer = link
    instances = range(1, len(PROFILES) + 1)
    cleanup.callback(probe.snmp.set, *(varbind for table in (SOURCE, PROFILE) for one in instances
                                       for varbind in table(one, status=DESTROY)))
    meter = Meter(probe.reader)
    frames = capture(probe, peer, version)
    wrpcap(str(tmp_path / "sent.pcap"), frames)
    found = dissect(tmp_path / "sent.pcap")

    lite = Counter()
    for instance, values in zip(instances, PROFILES):
        good = [coverage for is_good, coverage in found[instance] if is_good]
        damage, bad = values.get("damage"), COUNT - len(good)
        assert len(found[instance]) == COUNT
        if damage == ANYWHERE:
            assert bad <= COUNT // 2
        else:
            assert bad == (0 if damage in (None, OUTSIDE) else COUNT // 2), values
        if values.get("type") != UDP:
            coverage = values.get("coverage", values["size"])
            assert set(good) == {coverage}, values
            lite.update({"good": len(good), "partial": len(good) * (0 < coverage < values["size"]),
                         "coverage" if damage == ILLEGAL_COVERAGE else "checksum": bad})
    meter.expect(udp_counts(OutDatagrams=2 * COUNT) + udplite_counts(
        OutDatagrams=(len(PROFILES) - 2) * COUNT, OutPartialCov=lite["partial"]))

    meter = Meter(probe.reader)
    peer.send(*map(turned_round, frames))
    meter.expect(udp_counts(NoPorts=COUNT + COUNT // 2, InErrors=COUNT // 2) + udplite_counts(
        InDatagrams=lite["good"], InPartialCov=lite["partial"], InBadChecksum=lite["checksum"],
        InBadCoverage=lite["coverage"], InErrors=lite["checksum"] + lite["coverage"]))
