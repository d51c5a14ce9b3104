"""What tshark reads in the packets of sources with different profiles that run at once."""
import calendar
import ctypes
import os
import struct
import subprocess
import time
from decimal import Decimal
from typing import NamedTuple

import pytest

from harness import run, wait_until
from harness.wire import NS_PER_S, PEER, PEER_MAC, PROBE, PROBE_MAC, add, finished, pick, wired

COUNT = 100
TEST = "twamp.test"  # the fields of tshark's owamp.test
FIELDS = f"""frame.len frame.time_epoch eth.src eth.dst eth.padding vlan.id vlan.priority vlan.dei
    ip.src ip.dst ip.len ip.dsfield ip.dsfield.dscp ip.ttl ip.flags.df ip.id ip.checksum.status
    ipv6.src ipv6.dst ipv6.plen ipv6.tclass ipv6.tclass.dscp ipv6.hlim ipv6.flow
    udp.srcport udp.dstport udp.length udp.checksum.status _ws.malformed
    {TEST}.seq_number {TEST}.timestamp {TEST}.padding {TEST}.error_estimate.s
    {TEST}.error_estimate.z {TEST}.error_estimate.scale {TEST}.error_estimate.multiplier""".split()
GOOD = 1


class Stream(NamedTuple):
    """The options of a source, and what they are to put on the wire."""
    version: int
    options: str
    size: int = 26
    fill: bytes | None = b"\0"  # None is random
    tos: int = 0
    ttl: int = 64
    flow_label: int = 0
    dont_fragment: int = 0
    tag: tuple | None = None
    port: int = 861
    first: int = 0


STREAMS = {
    1: Stream(4, ""),
    2: Stream(6, ""),
    3: Stream(4, "--size 24", size=24),
    4: Stream(4, "--dscp 46 --ttl 37 --dont-fragment", tos=0xb8, ttl=37, dont_fragment=1),
    5: Stream(6, "--dscp 46 --ttl 255 --flow-label 703710", tos=0xb8, ttl=255, flow_label=0xabcde),
    6: Stream(6, "--tos 255 --ttl 1 --flow-label 1048575", tos=255, ttl=1, flow_label=0xfffff),
    7: Stream(4, "--size 1480 --fill 0xdeadbe --tos 3", size=1480, fill=b"\xde\xad\xbe", tos=3),
    8: Stream(6, "--size 201 --fill text:hello --port 5000", size=201, fill=b"hello", port=5000),
    9: Stream(4, "--size 333 --fill random", size=333, fill=None),
    10: Stream(6, "--size 1460 --fill random --poisson", size=1460, fill=None),
    11: Stream(4, "--size 1480 --vlan 100 --priority 5", size=1480, tag=(100, 5)),
    12: Stream(6, "--size 99 --vlan 4094 --fill 0xff", size=99, fill=b"\xff", tag=(4094, 0)),
    13: Stream(4, "--priority 7", tag=(0, 7)),
    14: Stream(4, "--first-sequence 4294967246", first=2**32 - 50),
    15: Stream(4, "--size 8980 --fill random --dont-fragment", 8980, None, dont_fragment=1),
    65535: Stream(6, "--size 8960 --port 65535 --vlan 1", size=8960, port=65535, tag=(1, 0)),
}
each_stream = pytest.mark.parametrize("instance", STREAMS)


class Capture(NamedTuple):
    packets: dict  # by SSID, in the order of arrival
    results: dict
    began_ns: int
    clocks: tuple  # before and after


def kernel_clock():
    """By adjtimex(2): whether the clock is synchronized, and its error in seconds."""
    timex = ctypes.create_string_buffer(512)
    synchronized = ctypes.CDLL(None).adjtimex(timex) != 5  # TIME_ERROR
    *_, maximum_us, estimated_us = struct.unpack_from("Illll", timex)
    return synchronized, max(estimated_us if synchronized else maximum_us, 1) / 1e6


def dissect(path):
    ports = {stream.port for stream in STREAMS.values()}
    lines = run("tshark", "-n", "-r", path, "-T", "fields",
                "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
                *(f"-dudp.port=={port},owamp.test" for port in ports),
                *(f"-e{field}" for field in FIELDS), env=dict(os.environ, TZ="UTC")).stdout
    return [dict(zip(FIELDS, line.split("\t"), strict=True)) for line in lines.splitlines()]


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    directory = tmp_path_factory.mktemp("capture")
    path, log = directory / "far0.pcapng", directory / "log"
    clock = kernel_clock()
    with wired(f"mtu = 9000\nneighbors = {PEER[4]} {PEER_MAC}, {PEER[6]} {PEER_MAC}",
               mtu=9000) as (probe, far, _), log.open("w") as errors:
        dumpcap = far.start("dumpcap", "-q", "-i", "far0", "-B", 32, "-c", COUNT * len(STREAMS),
                            "-w", path, stdout=subprocess.DEVNULL, stderr=errors)
        for instance, stream in STREAMS.items():
            add(probe, f"source {instance} --to {PEER[stream.version]} --rate 1kpps "
                       f"--count {COUNT} --stopped {stream.options}")
        wait_until(lambda: "File:" in log.read_text(), "dumpcap")
        began_ns = time.time_ns()
        probe.ctl("start", "source", "all")
        results = {instance: finished(probe, instance) for instance in STREAMS}
        assert dumpcap.wait(20) == 0, log.read_text()
    clocks = (clock, kernel_clock())

    packets = {}
    for packet in dissect(path):
        packets.setdefault(int(packet[f"{TEST}.padding"][:4], 16), []).append(packet)
    return Capture(packets, results, began_ns, clocks)


def number(text):
    """Later versions of tshark print a bit as a word."""
    return {"True": 1, "False": 0}[text] if text.isalpha() else int(text, 0)


def frame_bytes(stream):
    return max(14 + (4 if stream.tag else 0) + (20 if stream.version == 4 else 40) + stream.size,
               60)


def headers_of(stream):
    common = {"eth.src": PROBE_MAC, "eth.dst": PEER_MAC, "frame.len": frame_bytes(stream),
              "udp.dstport": stream.port, "udp.length": stream.size, "udp.checksum.status": GOOD,
              "_ws.malformed": "", "vlan.id": ""}
    if stream.tag:
        common |= {"vlan.id": stream.tag[0], "vlan.priority": stream.tag[1], "vlan.dei": 0}
    if stream.version == 4:
        return common | {
            "ip.src": PROBE[4], "ip.dst": PEER[4], "ip.len": 20 + stream.size,
            "ip.dsfield": stream.tos, "ip.dsfield.dscp": stream.tos >> 2, "ip.ttl": stream.ttl,
            "ip.flags.df": stream.dont_fragment, "ip.checksum.status": GOOD}
    return common | {
        "ipv6.src": PROBE[6], "ipv6.dst": PEER[6], "ipv6.plen": stream.size,
        "ipv6.tclass": stream.tos, "ipv6.tclass.dscp": stream.tos >> 2, "ipv6.hlim": stream.ttl,
        "ipv6.flow": stream.flow_label}


def test_the_ssid_is_the_instance_and_what_is_reported_was_on_the_wire(capture):
    assert capture.packets.keys() == STREAMS.keys()
    for instance, packets in capture.packets.items():
        assert pick(capture.results[instance], "sent octets frame_octets") == (
            len(packets), sum(int(packet["udp.length"]) for packet in packets),
            sum(int(packet["frame.len"]) + 4 for packet in packets))


@each_stream
def test_headers_are_as_set_and_checksums_good(capture, instance):
    wanted = headers_of(STREAMS[instance])
    for packet in capture.packets[instance]:
        assert {name: packet[name] if isinstance(value, str) else number(packet[name])
                for name, value in wanted.items()} == wanted


@each_stream
def test_numbers_rise_from_the_first_and_the_fill_is_as_set(capture, instance):
    stream, packets = STREAMS[instance], capture.packets[instance]
    fills = [bytes.fromhex(packet[f"{TEST}.padding"])[2:] for packet in packets]

    assert [int(packet[f"{TEST}.seq_number"]) for packet in packets] == \
        [(stream.first + i) % 2**32 for i in range(COUNT)]
    assert {len(fill) for fill in fills} == {stream.size - 24}
    if stream.fill is not None:
        assert set(fills) == {(stream.fill * stream.size)[:stream.size - 24]}
    else:
        assert len(set(fills)) > COUNT * 0.9
        assert len(set(b"".join(fills))) == 256


def test_a_short_frame_is_padded_with_zeros(capture):
    """The buffers have held other sources' packets before."""
    assert {packet["eth.padding"] for packet in capture.packets[3]} == {"0000"}


def test_packets_that_may_be_fragmented_have_different_ids(capture):
    """RFC 6864 4.3."""
    assert len({packet["ip.id"] for packet in capture.packets[7]}) == COUNT


def test_a_stamp_lies_between_the_start_and_the_packets_capture(capture):
    for packets in capture.packets.values():
        earliest_ns = capture.began_ns
        for packet in packets:
            whole, fraction = packet[f"{TEST}.timestamp"].removesuffix(" UTC").split(".")
            stamp_ns = (calendar.timegm(time.strptime(whole, "%b %d, %Y %H:%M:%S")) * NS_PER_S +
                        int(fraction))
            assert earliest_ns <= stamp_ns <= Decimal(packet["frame.time_epoch"]) * NS_PER_S
            earliest_ns = stamp_ns


def test_the_error_estimate_is_the_kernels(capture):
    """RFC 4656 4.1.2. The kernel's figure moves, so it is held to a factor of two."""
    states, errors = zip(*capture.clocks)
    for packet in sum(capture.packets.values(), []):
        synchronized, ptp, scale, multiplier = (number(packet[f"{TEST}.error_estimate.{part}"])
                                                for part in ("s", "z", "scale", "multiplier"))
        assert synchronized in states and not ptp
        assert min(errors) / 2 <= multiplier * 2.0**(scale - 32) <= max(errors) * 2
