"""Type sctp-stateless, against tshark, scapy and a Linux router."""
import subprocess
import time
from typing import NamedTuple

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.sctp import SCTP, SCTPChunkAbort, SCTPChunkData, SCTPChunkInit

from harness import run, wait_until
from harness.wire import (PEER, PEER_MAC, add, counted, drops_of, ether, finished, ip, ntp_of,
                          payload, pick, result_of, wired)
from sctp_mib import statistics
from test_wire_router import COUNT, FAR, NEAR, Routed

TAG = 0x5353504d
TYPE = "--type sctp-stateless"
NEIGHBORS = f"neighbors = {PEER[4]} {PEER_MAC}, {PEER[6]} {PEER_MAC}"
EACH = 20
STAMP = ntp_of(time.time_ns())  # a lower number with a later one would be a restart
FIELDS = """sctp.srcport sctp.dstport sctp.verification_tag sctp.checksum.status sctp.chunk_type
    sctp.chunk_flags sctp.chunk_length sctp.chunk_padding sctp.data_tsn_raw sctp.data_sid
    sctp.data_ssn sctp.data_payload_proto_id vlan.id _ws.malformed data.data""".split()


class Stream(NamedTuple):
    version: int
    size: int
    options: str = ""
    fill: bytes | None = b"\0"  # None is random
    frames: int = 1
    first: int = 0
    streams: int = 1
    flags: int = 3
    ppid: int = 0
    vlan: str = ""


STREAMS = dict(enumerate([
    Stream(4, 44),
    Stream(6, 44),
    Stream(4, 45, "--fill 0xff", b"\xff"),
    Stream(6, 46, "--fill random", None),
    Stream(4, 47, "--fill text:hello --vlan 100", b"hello", vlan="100"),
    Stream(6, 1459, "--fill random --vlan 7 --outer-vlan 8", None, frames=2, vlan="7"),
    Stream(4, 1480, "--fill random --dont-fragment", None),
    Stream(4, 1481, "--fill 0xdeadbe", b"\xde\xad\xbe", frames=2),
    Stream(6, 4001, "--fill random", None, frames=3),
    Stream(4, 100, f"--first-sequence {2**32 - 5} --streams 3", first=2**32 - 5, streams=3),
    Stream(6, 100, "--unordered --streams 2 --ppid 1000000", streams=2, flags=7, ppid=1000000),
    Stream(4, 101, "--via 192.0.2.2 --fill 0x01", b"\1"),
    Stream(6, 101, "--via 2001:db8::2 --fill 0x01", b"\1"),
], 1))


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    """What tshark read, by instance, and the sources' results."""
    directory = tmp_path_factory.mktemp("capture")
    path, log = directory / "far0.pcapng", directory / "log"
    with wired(NEIGHBORS) as (probe, far, _), log.open("w") as errors:
        dumpcap = far.start("dumpcap", "-q", "-i", "far0", "-B", 32, "-w", path,
                            "-c", EACH * sum(stream.frames for stream in STREAMS.values()),
                            stdout=subprocess.DEVNULL, stderr=errors)
        wait_until(lambda: "File:" in log.read_text(), "dumpcap")
        for instance, stream in STREAMS.items():
            add(probe, f"source {instance} --to {PEER[stream.version]} {TYPE} --rate 1kpps "
                       f"--count {EACH} --size {stream.size} {stream.options}")
        results = {instance: finished(probe, instance) for instance in STREAMS}
        assert dumpcap.wait(20) == 0, log.read_text()

    packets = {}
    for line in run("tshark", "-n", "-r", path, "-Y", "sctp || _ws.malformed", "-T", "fields",
                    "-o", "sctp.checksum:CRC-32C", "-o", "sctp.tsn_analysis:FALSE",
                    *(f"-e{field}" for field in FIELDS)).stdout.splitlines():
        packet = dict(zip(FIELDS, line.split("\t"), strict=True))
        packets.setdefault(int(packet["sctp.srcport"]) - 49152, []).append(packet)
    return packets, results


@pytest.mark.parametrize("instance", STREAMS)
def test_tshark_finds_each_crc_good_and_each_field_as_asked(capture, instance):
    stream, packets = STREAMS[instance], capture[0][instance]

    assert len(packets) == EACH
    assert pick(capture[1][instance], "sent octets") == (EACH, EACH * stream.size)
    for index, packet in enumerate(packets):
        number = (stream.first + index) % 2**32
        message = bytes.fromhex(packet["data.data"])
        assert [int(packet[field], 0) for field in FIELDS[1:7]] == [
            861, TAG, 1, 0, stream.flags, stream.size - 12]
        assert [int(packet[field], 0) for field in FIELDS[8:12]] == [
            number, index % stream.streams, 0 if stream.flags & 4 else index // stream.streams,
            stream.ppid]
        assert pick(packet, "sctp.chunk_padding vlan.id _ws.malformed") == (
            "00" * (-stream.size % 4), stream.vlan, "")
        assert (message[:4], message[14:16]) == (number.to_bytes(4), instance.to_bytes(2))
        assert stream.fill is None or message[16:] == (stream.fill * stream.size)[:stream.size - 44]
    assert stream.fill or len({packet["data.data"][32:] for packet in packets}) > EACH // 2


def data(number, fill=b"abc", ssid=1, **fields):
    return SCTPChunkData(**{"beginning": 1, "ending": 1, "tsn": number,
                            "data": payload(number, STAMP, ssid=ssid, fill=fill), **fields})


def sctp(version=4, **fields):
    return ether() / ip(version) / SCTP(**{"sport": 50000, "dport": 861, "tag": TAG, **fields})


def changed(counts):
    return {name: count for name, count in counts.items() if count}


@pytest.mark.parametrize("version", [4, 6])
def test_a_sink_measures_what_scapy_makes_and_counts_what_it_refuses(version):
    with wired() as wire:
        probe, peer, good = wire.probe, wire.peer(), sctp(version)
        add(probe, f"sink 1 --from {PEER[version]} {TYPE} --verify text:abc")
        peer.send(
            *(good / data(number) for number in (0, 2, 1, 3, 3)),
            good / data(4, b"abb", unordered=1),
            sctp(version, chksum=1) / data(5),
            good / data(5, ending=0),
            good / data(5) / data(6),
            good / data(5, len=200),
            good / data(5, data=b"short"),
            good / data(5, ssid=2),
            good / data(7))

        sink = counted(probe, 8)
        assert pick(sink, "received lost duplicates reordered damaged") == (6, 2, 1, 1, 1)
        assert (sink["octets"], sink["discarded"]["bad_checksum"]) == (6 * 47, 1)
        assert sink["delay_ns"]["min"] > 0
        wait_until(lambda: statistics(probe.snmp)["InSCTPPacks"] == 13, "the statistics")
        assert changed(statistics(probe.snmp)) == {
            "InSCTPPacks": 13, "InOrderChunks": 6, "InUnorderChunks": 1, "ChecksumErrors": 1}
        assert drops_of(probe) == {
            "bad_sctp_checksum": 1, "bad_sctp_chunk": 3, "no_test_header": 1, "no_sink": 1}
        assert not [frame for frame in peer.drain() if SCTP in frame]


def test_other_sctp_goes_to_the_endpoint_and_so_does_a_closed_port():
    with wired() as wire:
        probe, peer = wire.probe, wire.peer()
        add(probe, f"sink 1 --from {PEER[4]} {TYPE}")
        for frame, tag in ((sctp(tag=TAG + 1) / data(0), TAG + 1),
                           (sctp(tag=0) / SCTPChunkInit(init_tag=9, a_rwnd=1500, n_out_streams=1,
                                                        n_in_streams=1), 9),
                           (sctp(dport=862) / data(0), TAG)):
            peer.send(frame)
            assert peer.expect(SCTPChunkAbort)[SCTP].tag == tag
        peer.send(sctp() / data(1))
        assert pick(counted(probe, 2), "received lost") == (1, 1)


def test_scapy_makes_the_same_crc_and_neither_abort_nor_icmp_stops_the_source():
    with wired(NEIGHBORS) as wire:
        probe, peer = wire.probe, wire.peer()
        add(probe, f"source 1 --to {PEER[4]} {TYPE} --size 333 --fill random --rate 100pps")
        sent = peer.expect(SCTP)
        remade = IP(bytes(sent[IP]))
        del remade[SCTP].chksum
        assert bytes(remade) == sent.original[14:]

        peer.send(sctp(sport=861, dport=sent.sport) / SCTPChunkAbort(TCB=1),
                  ether() / ip() / ICMP(type=3, code=2) / sent.original[14:128])
        source = result_of(probe, "source",
                           until=lambda source: source["icmp_errors"]["unreachable"] == 1)
        result_of(probe, "source", until=lambda later: later["sent"] > source["sent"])
        probe.ctl("stop", "source", 1)
        total = result_of(probe, "source")["sent"]
        wait_until(lambda: changed(statistics(probe.snmp)).items() >= {
            "OutSCTPPacks": total, "OutOrderChunks": total, "OutOfBlues": 1}.items(), "the counts")


def test_loss_and_duplicates_equal_a_routers_counters(new_namespace, start_probe):
    routed, tsn = Routed(new_namespace, start_probe), "@th,128,32"
    for version in (4, 6):
        not_last = f"{tsn} < {COUNT - 1}"
        routed.apply(version, "sctp", **{
            f"outage{version}": (f"{tsn} 400-499", "drop"),
            f"scattered{version}": (f"{not_last} numgen random mod 100 < 5", "drop"),
            f"copied{version}": (f"{not_last} numgen random mod 100 < 3",
                                 f"dup to {FAR[version]} device far")})
        add(routed.far, f"sink {version} --from {NEAR[version]} {TYPE} --verify random")
        add(routed.near, f"source {version} --to {FAR[version]} {TYPE} --rate 20kpps "
                         f"--count {COUNT} --size 201 --fill random")

        sink, truth = counted(routed.far, COUNT, version), routed.counters()
        dropped = truth[f"outage{version}"] + truth[f"scattered{version}"]
        assert all(truth.values())
        assert pick(sink, "lost received duplicates damaged") == (
            dropped, COUNT - dropped, truth[f"copied{version}"], 0)
    assert statistics(routed.far.snmp)["OutSCTPPacks"] == 0


def test_damage_on_purpose_is_counted_alike_at_both_ends(probe):
    add(probe, f"sink 1 --from 198.18.0.1 {TYPE}")
    add(probe, f"source 1 --to 198.18.0.2 {TYPE} --rate max --count 1000 --damage inside "
               "--damage-ratio 10%")

    sink = counted(probe, 1000)
    assert (finished(probe)["damaged"], sink["lost"], sink["discarded"]["bad_checksum"]) == (
        100, 100, 100)
