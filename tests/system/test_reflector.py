"""The reflector, with scapy's STAMP layer or Linux's sockets as the sender, and tshark to check."""
import calendar
import contextlib
import os
import socket
import struct
import time
from pathlib import Path

import pytest
from scapy.contrib.stamp import ErrorEstimate
from scapy.contrib.stamp import STAMPSessionReflectorTestUnauthenticated as Reply
from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated as Request
from scapy.layers.inet import IP, UDP, IPOption_NOP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Dot1AD, Dot1Q
from scapy.packet import Raw
from scapy.utils import wrpcap

from harness import BUILD, far_reflector, run, shared, veth, wait_until
from harness.far_reflector import CLASS_OF_SERVICE as COS
from harness.far_reflector import HMAC, INTEGRITY, MALFORMED, PADDING, UNRECOGNIZED, sign
from harness.wire import (BROADCAST, NS_PER_S, PEER, PEER_MAC, PROBE, PROBE_LINK_LOCAL, PROBE_MAC,
                          add, drops_of, ether, finished, ip, ntp_of, udp, wired)
from mib import SSPMD
from udp_mibs import PROCESS, UDP_GROUP, column, dotted, listening

PORT = 862
SECOND = {4: "192.0.2.9", 6: "2001:db8::9"}
KEY = "a key; with # marks " + "k" * 235  # as long as a Password, and so hashed first
FAILED = UNRECOGNIZED | INTEGRITY
CLOCK_ERROR_NS = 10**7  # between the lcore's clock and the test's
LINUX = (f"{PEER[4]}/24", f"{PEER[6]}/64")

# scapy's own binding cannot give the layers the UDP length that they need.
pytestmark = pytest.mark.usefixtures("raw_payloads")


@pytest.fixture(scope="module")
def raw_payloads():
    guesses = UDP.payload_guess
    UDP.payload_guess = [guess for guess in guesses if guess[1] not in (Request, Reply)]
    yield
    UDP.payload_guess = guesses


def tlv(kind, value, flags=UNRECOGNIZED):
    """As a sender makes it."""
    return far_reflector.tlv(kind, value, flags)


def cos(dscp1, dscp2=0, ecn=0, rp=0):
    return struct.pack("!HH", dscp1 << 10 | dscp2 << 4 | ecn << 2 | rp, 0)


def request(number=7, ssid=0x1234, size=44, stamp=None):
    sent = (ntp_of(time.time_ns()) if stamp is None else stamp) / 2**32
    base = bytes(Request(seq=number, ts=sent, ssid=ssid,
                         err_estimate=ErrorEstimate(S=1, scale=5, multiplier=3)))
    return base + tlv(PADDING, os.urandom(size - 48)) if size > 44 else base[:size]


def to_reflector(data, version=4, link=None, sport=50000, **fields):
    return (link or ether()) / ip(version, **fields) / udp(sport=sport, dport=PORT) / Raw(data)


def data_of(frame):
    return bytes(frame[UDP].payload)[:frame[UDP].len - 8]


def parsed(data):
    return Reply(data, _parent=UDP(len=len(data) + 8))


def ask(peer, frame):
    peer.send(frame)
    return peer.expect(UDP)


def counts(probe, requests):
    """Once that many requests are accounted for."""
    def settled():
        now = probe.ctl_json("reflector")
        return now["requests"] == requests == now["replies"] + sum(now["refused"].values()) and now
    return wait_until(settled, f"{requests} requests")


@pytest.fixture(scope="module")
def plain():
    with wired("mtu = 9000\n[vlan wan.100]\naddress = 198.51.100.1/24\n"
               f"[reflector]\nport = {PORT}\ncos-dscps = 0, 8-10, 46\n", mtu=9000,
               addresses=", ".join(f"{one[4]}/24, {one[6]}/64" for one in (PROBE, SECOND))) as wire:
        yield wire.probe, wire.peer()


def unix_ns(text):
    """tshark's "Jan  2, 2024 03:04:05.123456789 UTC"."""
    seconds, fraction = text.removesuffix(" UTC").split(".")
    return calendar.timegm(time.strptime(seconds, "%b %d, %Y %H:%M:%S")) * NS_PER_S + int(fraction)


def test_scapy_and_tshark_agree_with_each_field(plain, tmp_path):
    _, peer = plain
    cases = [(version, size) for version in (4, 6) for size in (44, 228, 1472, 8900)]
    exchanges = []
    for number, (version, size) in enumerate(cases):
        data = request(number, size=size)
        marks = {"ttl": 37, "tos": 0xb9} if version == 4 else {"hlim": 37, "tc": 0xb9}
        before_ns = time.time_ns()
        frame = ask(peer, to_reflector(data, version, dst=SECOND[version], **marks))
        exchanges.append((frame, data, before_ns, time.time_ns()))

        reply, header = parsed(data_of(frame)), frame[IP if version == 4 else IPv6]
        assert (frame.src, frame.dst) == (PROBE_MAC, PEER_MAC)
        assert (header.src, header.dst, header.sport, header.dport) == \
            (SECOND[version], PEER[version], PORT, 50000)
        assert ((header.ttl, header.tos) if version == 4 else (header.hlim, header.tc)) == \
            (255, 0xb8)
        assert (reply.seq, reply.seq_sender, reply.ssid, reply.ttl_sender, reply.mbz1, reply.mbz2) \
            == (number, number, 0x1234, 37, 0, 0)
        assert reply.err_estimate.Z == 0 and reply.err_estimate.multiplier != 0
        assert bytes(reply.err_estimate_sender) == data[12:14]
        assert [(one.flags, one.type, one.value) for one in reply.tlv_objects] == \
            ([(0, PADDING, data[48:])] if size > 44 else [])

    wrpcap(str(tmp_path / "replies"), [frame for frame, *_ in exchanges])
    names = ("seq_number sender_seq_number sender_ttl mbz1 mbz2 error_estimate "
             "sender_error_estimate error_estimate.z error_estimate.multiplier padding "
             "sender_timestamp receive_timestamp timestamp")
    lines = run("tshark", "-n", "-r", tmp_path / "replies", f"-dudp.port=={PORT},twamp.test",
                "-o", "udp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE", "-T", "fields",
                "-e_ws.malformed", "-eip.checksum.status", "-eudp.checksum.status", "-eudp.length",
                *(f"-etwamp.test.{name}" for name in names.split()),
                env=dict(os.environ, TZ="UTC")).stdout.splitlines()
    for number, (line, (frame, data, before_ns, after_ns)) in \
            enumerate(zip(lines, exchanges, strict=True)):
        *fields, sent, received, reflected = line.split("\t")
        reply = data_of(frame)
        # It knows only TWAMP: the SSID is its first MBZ, and all after the TTL is padding.
        assert fields == ["", "1" if IP in frame else "", "1", str(len(data) + 8), str(number),
                          str(number), "37", str(0x1234), "0", str(reply[12] << 8 | reply[13]),
                          str(0x8503), "0,0", f"{reply[13]},3",
                          (bytes(4) + data[45:] if data[44:] else bytes(3)).hex()]
        assert abs(ntp_of(unix_ns(sent)) - int.from_bytes(data[4:12], "big")) < 10
        assert before_ns - CLOCK_ERROR_NS <= unix_ns(received) < unix_ns(reflected) <= \
            after_ns + CLOCK_ERROR_NS


@pytest.mark.parametrize("size", [14, 41, 44, 100])
def test_a_twamp_light_sender_gets_a_whole_reply_and_its_padding_back(plain, size):
    data = (request(size=14) + bytes(range(0x80, 0xff)))[:size]
    reply = data_of(ask(plain[1], to_reflector(data, ttl=200)))
    assert (reply[:4], reply[24:44], reply[44:]) == \
        (data[:4], data[:14] + bytes([0, 0, 200, 0, 0, 0]), data[44:])
    assert reply[14:16] == (bytes(2) if size < 44 else data[14:16])


@pytest.mark.parametrize("size", [41, 44, 47, 114])
def test_a_request_of_zeros_alone_is_answered(plain, size):
    reply = data_of(ask(plain[1], to_reflector(bytes(size), ttl=9)))
    assert reply[24:] == bytes(16) + b"\x09" + bytes(max(size, 44) - 41)
    assert bytes(8) != reply[16:24] != reply[4:12]


def test_a_link_local_sender_is_answered(plain):
    frame = ask(plain[1], to_reflector(request(), 6, src="fe80::5", dst=PROBE_LINK_LOCAL))
    assert (frame[IPv6].src, frame[IPv6].dst) == (PROBE_LINK_LOCAL, "fe80::5")


def test_options_as_long_as_a_stripped_tag_do_not_move_the_fields(plain):
    frame = ask(plain[1], to_reflector(request(5), link=ether(7), id=0x4321,
                                       options=[IPOption_NOP()] * 4))
    assert (frame.vlan, frame[IP].id, frame[IP].ihl, parsed(data_of(frame)).seq) == \
        (7, 0x4321, 5, 5)


def test_a_checksum_that_comes_to_0_in_a_request_leaves_a_good_one_in_the_reply(plain):
    def carried(frame):
        return IPv6(bytes(frame[IPv6]))[UDP].chksum

    data = request(ssid=0)
    ssid = struct.pack("!H", carried(to_reflector(data, 6)))
    asked = to_reflector(data[:14] + ssid + data[16:], 6)
    assert carried(asked) == 0xffff
    frame = ask(plain[1], asked)
    ours = frame[UDP].chksum
    del frame[UDP].chksum
    assert ours == carried(frame)


@pytest.mark.parametrize("tags, near, far", [
    (Dot1Q(vlan=100, prio=5), "198.51.100.1", "198.51.100.2"),
    (Dot1Q(vlan=7), PROBE[4], PEER[4]),
    (Dot1AD(vlan=30, prio=1) / Dot1Q(vlan=100), "198.51.100.1", "198.51.100.2")],
    ids=["own", "other", "two"])
def test_the_reply_is_in_the_vlans_that_were_asked(plain, tags, near, far):
    asked = to_reflector(request(), link=ether() / tags, src=far, dst=near)
    frame = ask(plain[1], asked)
    end = bytes(asked).index(b"\x08\x00\x45")
    assert (bytes(frame)[12:end], frame[IP].src) == (bytes(asked)[12:end], near)


@pytest.mark.parametrize("tail, answer, tos", [
    (tlv(COS, cos(46)), tlv(COS, cos(46, 10, 1), 0), 0xb8),
    (tlv(COS, cos(48)), tlv(COS, cos(48, 10, 1, rp=1), 0), 0x28),
    (tlv(200, b"odd", 0) + tlv(COS, cos(8)), tlv(200, b"odd") + tlv(COS, cos(8, 10, 1), 0), 0x20),
    (tlv(COS, b"ab") + tlv(PADDING, b""), tlv(COS, b"ab", MALFORMED) + tlv(PADDING, b""), 0x28),
    (tlv(PADDING, b"cut")[:-1], tlv(PADDING, b"cut", MALFORMED)[:-1], 0x28),
    (tlv(HMAC, bytes(16)), tlv(HMAC, bytes(16)), 0x28)],
    ids=["permitted", "refused", "unknown", "bad length", "cut", "no key"])
def test_tlvs_are_answered_or_flagged(plain, tail, answer, tos):
    frame = ask(plain[1], to_reflector(request() + tail, tos=0x29))
    assert (data_of(frame)[44:], frame[IP].tos) == (answer, tos)


def test_tlvs_behind_an_mbz_that_is_not_zeros_are_answered_if_they_are_whole(plain):
    asked = request()[:43] + b"\1" + tlv(PADDING, b"ab") + bytes(2)
    assert data_of(ask(plain[1], to_reflector(asked)))[44:] == tlv(PADDING, b"ab", 0) + bytes(2)


def reflected(data):
    """As another reflector would, whose clock is years off."""
    return data[:4] + struct.pack("!QHHQ", 5 << 32, 1, 0, 4 << 32) + data[:14] + bytes(6)


def test_each_refusal_is_counted_and_a_sender_on_port_862_is_none(plain):
    probe, peer = plain
    ours = data_of(ask(peer, to_reflector(request(), sport=PORT)))
    refused = [
        ("not_a_peer", to_reflector(request(), src="203.0.113.5")),
        ("not_a_peer", to_reflector(request(), 6, src="2001:db8:1::5")),
        ("group_address", to_reflector(request(), link=ether(dst=BROADCAST))),
        ("group_address", to_reflector(request(), link=ether(src="01:00:5e:00:00:01"))),
        ("group_address", to_reflector(request(), src="192.0.2.255")),
        ("service_port", to_reflector(request(), sport=19)),
        ("too_short", to_reflector(request(size=13))),
        ("loop", to_reflector(ours, sport=7007)),
        ("loop", to_reflector(reflected(ours), sport=PORT)),
    ]
    peer.send(*(frame for _, frame in refused))
    assert parsed(data_of(ask(peer, to_reflector(request(99))))).seq == 99

    reasons = [reason for reason, _ in refused]
    wanted = {reason: reasons.count(reason) for reason in reasons}
    wait_until(lambda: {name: count for name, count in
                        probe.ctl_json("reflector")["refused"].items() if count} == wanted,
               f"the refusals {wanted}")
    assert drops_of(probe) == {f"reflector_{reason}": count for reason, count in wanted.items()}
    assert "not a peer 2" in probe.ctl("reflector").stdout


def test_its_port_is_an_endpoint_that_no_sink_can_have(plain):
    probe, _ = plain
    assert column(probe.reader, UDP_GROUP, "endpoints", PROCESS) == \
        {listening(1, version, PORT): probe.child("sspmd-dataplane") for version in (4, 6)}
    assert column(probe.reader, UDP_GROUP, "ipv4", "1.2") == {dotted("0.0.0.0", PORT): PORT}
    assert column(probe.reader, UDP_GROUP, "ipv6", "1.3") == {dotted("::", PORT, 0): 0}

    def counted_alike():
        now = probe.ctl_json("reflector")
        return probe.reader.get(*(UDP_GROUP.oid(f"HC{way}Datagrams", 0) for way in ("In", "Out"))) \
            == [now["requests"], now["replies"]]
    wait_until(counted_alike, "UDP-MIB's counts")

    refusal = probe.ctl("add", "sink", 1, "--from", PEER[4], "--port", PORT, check=False)
    assert refusal.returncode != 0 and f"UDP port {PORT} is the reflector's" in refusal.stderr


@contextlib.contextmanager
def linux_socket(wire, version):
    with wire.far.entered():
        sender = socket.socket(socket.AF_INET if version == 4 else socket.AF_INET6,
                               socket.SOCK_DGRAM)
    with sender:
        sender.settimeout(20)
        sender.connect((PROBE[version], PORT))
        yield sender


def exchange(sender, data):
    sender.send(data)
    return sender.recv(1 << 16)


def test_a_sender_behind_a_router_is_answered_with_no_route(new_namespace):
    with wired(f"[daemon]\npeers = 198.51.100.0/24\n[reflector]\nport = {PORT}\n",
               linux=LINUX) as wire:
        beyond = new_namespace()
        veth(wire.far, "far1", beyond, "host0", ["198.51.100.1/24"], ["198.51.100.2/24"])
        wire.far.sysctl("net.ipv4.ip_forward", 1)
        beyond.ip("route add default via 198.51.100.1")
        with linux_socket(wire._replace(far=beyond), 4) as sender:
            for size in (41, 1472, 4000):
                data = request(size=14) + b"\xa5" * (size - 14)
                assert exchange(sender, data)[24:] == \
                    data[:14] + bytes([0, 0, 63, 0, 0, 0]) + data[44:]


def digest(text, key=KEY):
    return sign(key.encode(), text)


def signed(number, tlvs=b"", key=KEY):
    base = struct.pack("!I12xQHH68x", number, ntp_of(time.time_ns()), 0x8503, 0x1234)
    return base + digest(base, key) + tlvs


def with_hmac(number, tlvs, flags=UNRECOGNIZED):
    return tlvs + tlv(HMAC, digest(struct.pack("!I", number) + tlvs), flags)


@pytest.fixture(scope="module")
def keyed():
    with wired(f"[reflector]\nport = {PORT}\nkey = {KEY}\nmode = stateful\n"
               "timestamp-format = ptp\n", linux=LINUX) as wire:
        yield wire


@pytest.mark.parametrize("version", [4, 6])
def test_authenticated_mode_agrees_with_pythons_hmac(keyed, version):
    with linux_socket(keyed, version) as sender:
        before_ns = time.clock_gettime_ns(time.CLOCK_TAI) - CLOCK_ERROR_NS
        asked = signed(50)
        reply = exchange(sender, asked)
        after_ns = time.clock_gettime_ns(time.CLOCK_TAI) + CLOCK_ERROR_NS
        out_s, out_ns, error, in_s, in_ns = struct.unpack("!16xIIH6xII", reply[:40])
        assert before_ns <= in_s * NS_PER_S + in_ns < out_s * NS_PER_S + out_ns <= after_ns
        base = struct.pack("!I12xIIHH4xII8xI12x10s6xB15x", 0, out_s, out_ns, error | 0x4000, 0x1234,
                           in_s, in_ns, 50, asked[16:26], 64)
        assert reply == base + digest(base)

        # None of these is answered, or takes a number.
        for bad in (signed(51, key="another"), request(), request(size=112), reply):
            sender.send(bad)
        long = tlv(PADDING, os.urandom(20_000))
        reply = exchange(sender, signed(52, with_hmac(52, tlv(COS, cos(46))) + long))
        assert reply[96:] == digest(reply[:96]) + with_hmac(1, tlv(COS, cos(46), 0), 0) + \
            b"\0" + long[1:]

        assert exchange(sender, signed(53, tlv(PADDING, b"alone")))[112:] == \
            tlv(PADDING, b"alone", 0)
        assert exchange(sender, signed(54, tlv(COS, cos(46))))[112:] == tlv(COS, cos(46), FAILED)
        replayed = with_hmac(1, tlv(COS, cos(46)))
        assert exchange(sender, signed(55, replayed))[112:] == \
            tlv(COS, cos(46), FAILED) + tlv(HMAC, replayed[-16:], FAILED)
        assert exchange(sender, signed(0))[:4] == bytes(4)  # it has started again


def test_the_key_is_shown_nowhere(keyed):
    probe = keyed.probe
    checked = run(BUILD / "sspmd", "--check", "-c", probe.config_path).stdout
    served = b" ".join(value for value in probe.snmp.walk(SSPMD).values() if type(value) is bytes)
    assert "key = ***" in checked and probe.ctl_json("reflector")["authentication"] == "all"
    assert "kkkk" not in checked + probe.log + probe.ctl("reflector").stdout + str(served)


@shared.needs_bpf
def test_linux_is_answered_by_af_xdp_on_each_queue():
    with shared.cabled(f"[reflector]\nport = {PORT}\nmode = stateful\n", queues=2) as wire:
        shared.start(wire)
        for version in (4, 6):
            with linux_socket(wire, version) as sender:
                for number, size in enumerate((44, 1400, 14, 5000) * 40):
                    reply = exchange(sender, request(number + 9, ssid=0, size=size))
                    assert (len(reply), reply[:4]) == (max(size, 44), struct.pack("!I", number))
        assert counts(wire.probe, 320)["sessions"]["opened"] == 2
        assert wire.probe.ctl_json("ports")["ports"][0]["driver"] == "af_xdp"


MEMIF = "".join(f"[port {role}]\ndevice = net_memif{i},socket-abstract=yes,socket=/reflector,"
                f"role={role}\naddress = 198.18.0.{i + 1}/24\n"
                for i, role in enumerate(("server", "client")))


@pytest.mark.parametrize("ports", ["", MEMIF], ids=["built-in", "memif"])
def test_the_probes_own_source_is_answered_on_two_lcores(start_probe, ports):
    cpus = ", ".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
    probe = start_probe(f"[dataplane]\nlcores = {cpus}\n{ports}[reflector]\nport = {PORT}\n")
    add(probe, f"source 1 --to 198.18.0.2 --port {PORT} --size 52 --rate 5000 --count 400")
    finished(probe)
    assert counts(probe, 400)["replies"] == 400
    wait_until(lambda: sum(port["rx"]["packets"] for port in probe.ctl_json("ports")["ports"])
               >= 800, "the replies")


def test_an_lcore_polls_for_a_reflector_alone(start_probe):
    probe = start_probe(f"[dataplane]\npolling = busy\n[reflector]\nport = {PORT}\n")
    tasks = list(Path(f"/proc/{probe.child('sspmd-dataplane')}/task").iterdir())

    def activity():
        """For each thread: the CPU time that it has had, and how often it has slept."""
        return [(int((task / "stat").read_text().split()[13]),
                 (task / "status").read_text().split("\nvoluntary_ctxt_switches:")[1].split()[0])
                for task in tasks]

    seen = [activity()]

    def one_has_run_without_sleep():
        seen.append(activity())
        return any(now[0] >= then[0] + 5 and now[1] == then[1]
                   for earlier in seen for then, now in zip(earlier, seen[-1]))
    wait_until(one_has_run_without_sleep, "an lcore that polls")


def test_it_is_off_without_a_port(start_probe):
    probe = start_probe("[reflector]\nmode = stateful\n")
    assert "[reflector] names no port" in probe.log
    add(probe, f"source 1 --to 198.18.0.2 --port {PORT} --size 52 --rate 1000 --count 3")
    wait_until(lambda: probe.ctl_json("ports")["ports"][1]["drops"]["closed_port"] == 3, "drops")
    shown = probe.ctl_json("reflector")
    assert (shown["enabled"], shown["port"], shown["requests"]) == (False, None, None)
