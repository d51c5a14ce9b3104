"""Frames made by scapy: each bad kind raises its own counter, and reaches no sink."""
from collections import Counter

import pytest
from scapy.layers.inet import ICMP, TCP, IPOption_LSRR, IPOption_NOP, fragment
from scapy.layers.inet6 import (HBHOptUnknown, ICMPv6EchoRequest, ICMPv6ND_NA, ICMPv6ND_NS,
                                ICMPv6ND_RA, ICMPv6NDOptSrcLLAddr, IPv6ExtHdrDestOpt,
                                IPv6ExtHdrFragment, IPv6ExtHdrHopByHop, IPv6ExtHdrRouting)
from scapy.layers.l2 import ARP, Dot1Q
from scapy.utils import RawPcapWriter

from harness import wait_until
from harness.udplite import datagram, flipped
from harness.wire import (BROADCAST, PEER, PEER_MAC, PROBE, add, counted, dataplane_paused,
                          drops_of, ether, ip, packet, payload, pick, port_of, udp, wired)
from mib import UDPLITE, new_sink

DATA = payload(0)
DATAGRAM = udp() / DATA
SINK = {4: 1, 6: 2}


def arp(**fields):
    return ether() / ARP(**{"hwsrc": PEER_MAC, "psrc": PEER[4], "pdst": PROBE[4], **fields})


def solicitation(hlim=255, **fields):
    return ether() / ip(6, hlim=hlim) / ICMPv6ND_NS(**{"tgt": PROBE[6], **fields})


def damaged(frame):
    return bytes(frame)[:-1] + bytes([bytes(frame)[-1] ^ 1])


def lite(coverage, version=4, change=bytes):
    header = ip(proto=136) if version == 4 else ip(6, nh=136)
    return ether() / header / change(datagram(version, DATA, coverage))


BAD = {
    "oversize": {
        "by one byte": ether() / ip() / udp() / DATA.ljust(1473, b"\0"),
        "by one byte, tagged": ether(5) / ip() / udp() / DATA.ljust(1473, b"\0"),
        "jumbo": ether() / ip() / udp() / DATA.ljust(8972, b"\0"),
    },
    "other_mac": {"unicast": ether(dst="02:00:00:00:00:99") / ip() / DATAGRAM},
    "bad_vlan": {
        "reserved id": ether(4095) / ip() / DATAGRAM,
        "three tags": ether(5) / Dot1Q(vlan=6) / Dot1Q(vlan=7) / ip() / DATAGRAM,
    },
    "unknown_ethertype": {
        "experimental": ether(type=0x88b5) / ip() / DATAGRAM,
        "a length": ether(type=46) / ip() / DATAGRAM,
    },
    "bad_arp": {
        "short": bytes(arp())[:-1],
        "hardware type": arp(hwtype=6, hwlen=6),
        "operation": arp(op=9),
        "group sender": arp(hwsrc="01:00:5e:00:00:01"),
    },
    "bad_ip_header": {
        "version 5": ether() / ip(version=5) / DATAGRAM,
        "header of 16 bytes": ether() / ip(ihl=4) / DATAGRAM,
        "short": bytes(packet())[:14 + 19],
        "IPv4 as IPv6": ether(type=0x86dd) / ip() / DATAGRAM,
        "short IPv6": bytes(packet(version=6))[:14 + 39],
        "option that must be known": ether() / ip(6) / IPv6ExtHdrDestOpt(
            options=[HBHOptUnknown(otype=0x5e, optdata=b"1234")]) / DATAGRAM,
        "late hop-by-hop": ether() / ip(6) / IPv6ExtHdrDestOpt() / IPv6ExtHdrHopByHop() / DATAGRAM,
    },
    "bad_ip_length": {
        "beyond the frame": ether() / ip(len=47) / DATAGRAM,
        "within the header": ether() / ip(len=19) / DATAGRAM,
        "IPv6": ether() / ip(6, plen=27) / DATAGRAM,
        "extension header": ether() / ip(6) / IPv6ExtHdrDestOpt(len=200) / DATAGRAM,
    },
    "bad_ip_checksum": {"wrong": ether() / ip(chksum=0x1234) / DATAGRAM},
    "bad_source_address": {
        "multicast": ether() / ip(src="224.0.0.1") / DATAGRAM,
        "loopback": ether() / ip(src="127.0.0.1") / DATAGRAM,
        "IPv6 multicast": ether() / ip(6, src="ff02::1") / DATAGRAM,
        "ping from a group MAC": ether(src="01:00:5e:00:00:01") / ip() / ICMP(),
    },
    "other_address": {
        "IPv4": ether() / ip(dst="192.0.2.9") / DATAGRAM,
        "broadcast": ether(dst=BROADCAST) / ip(dst="192.0.2.255") / DATAGRAM,
        "IPv6": ether() / ip(6, dst="2001:db8::9") / DATAGRAM,
        "all nodes": ether(dst="33:33:00:00:00:01") / ip(6, dst="ff02::1") / DATAGRAM,
        "in another VLAN": ether(100) / ip() / DATAGRAM,
        "segments left": ether() / ip(6) / IPv6ExtHdrRouting(addresses=["2001:db8::9"]) / DATAGRAM,
        "hops left": ether() / ip(options=[IPOption_LSRR(routers=["192.0.2.9"])]) / DATAGRAM,
        "ARP": arp(pdst="192.0.2.9"),
        "solicitation": solicitation(tgt="2001:db8::9"),
    },
    "bad_fragment": {
        "no whole units": ether() / ip(6) / IPv6ExtHdrFragment(m=1) / DATAGRAM,
        "beyond 64 KiB": ether() / ip(6) / IPv6ExtHdrFragment(offset=8191) / DATAGRAM,
    },
    "unknown_protocol": {
        "TCP": ether() / ip() / TCP(dport=861) / DATA,
        "ICMP on IPv6": ether() / ip(6, nh=1) / bytes(ICMP()),
    },
    "bad_icmp": {
        "checksum": ether() / ip() / ICMP(chksum=0x1234),
        "IPv6 checksum": damaged(ether() / ip(6) / ICMPv6EchoRequest(data=b"ping")),
        "short": ether() / ip(proto=1) / b"\x08\x00\xf7\xff",
        "error about another's packet": ether() / ip() / ICMP(type=3, code=3) / ip() / DATAGRAM,
        "routed solicitation": solicitation(hlim=254),
        "option of no length": solicitation() / ICMPv6NDOptSrcLLAddr(len=0, lladdr=PEER_MAC),
        "solicited advertisement to all":
            ether() / ip(6, dst="ff02::1", hlim=255) / ICMPv6ND_NA(S=1, tgt=PEER[6]),
    },
    "unhandled_icmp": {
        "error about TCP": ether() / ip() / ICMP(type=3, code=3) / ip() / TCP(),
        "router advertisement": ether() / ip(6, src="fe80::2", dst="ff02::1") / ICMPv6ND_RA(),
    },
    "bad_udp_length": {
        "beyond the packet": ether() / ip() / udp(len=27) / DATA,
        "into the padding": ether() / ip(len=45) / DATAGRAM,
        "within the header": ether() / ip() / udp(len=7) / DATA,
        "short": ether() / ip(6, nh=17) / bytes(7),
    },
    "bad_udp_checksum": {
        "IPv4": damaged(packet()),
        "IPv6": damaged(packet(version=6)),
        "the last of many bytes": damaged(packet(fill=bytes(1455))),
        "none on IPv6": ether() / ip(6) / udp(chksum=0) / DATA,
    },
    "bad_udplite_length": {"short": lite(0, change=lambda data: data[:7])},
    "bad_coverage": {"within the header": lite(7), "beyond the packet": lite(27, 6)},
    "bad_udplite_checksum": {
        "the last covered byte": lite(25, change=lambda data: flipped(data, 24)),
        "none": lite(0, change=lambda data: data[:6] + bytes(2) + data[8:]),
    },
    "low_coverage": {"by one byte": lite(24)},
    "closed_port": {
        "UDP": ether() / ip() / udp(dport=862) / DATA,
        "open for UDP and for IPv4": lite(0, 6),
    },
    "no_test_header": {"15 bytes": ether() / ip() / udp() / DATA[:15]},
    "no_sink": {
        "SSID": packet(ssid=3),
        "SSID 0": packet(ssid=0),
        "type": lite(0),
        "source": ether() / ip(src="192.0.2.3") / DATAGRAM,
        "version": packet(version=6, ssid=SINK[4]),
    },
}

ODD_BUT_GOOD = {
    "no checksum on IPv4": (4, ether() / ip() / udp(chksum=0)),
    "IPv4 options": (4, ether() / ip(options=[IPOption_NOP()] * 8) / udp()),
    "a tag with no section": (4, ether(7, priority=6) / ip() / udp()),
    "a priority tag": (4, ether(0, priority=3) / ip() / udp()),
    "a VLAN's own address": (4, ether(100, priority=1) / ip(dst="198.51.100.1") / udp()),
    "an atomic fragment": (6, ether() / ip(6) / IPv6ExtHdrFragment() / udp()),
    "extension headers": (6, ether() / ip(6) / IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt() / udp()),
}


@pytest.fixture(scope="module")
def shared_wire():
    with wired("[vlan wan.100]\naddress = 198.51.100.1/24", mtu=9000) as wire:
        for version, instance in SINK.items():
            add(wire.probe, f"sink {instance} --from {PEER[version]}")
        wire.probe.snmp.set(*new_sink(9, PEER[4], type=UDPLITE, min_coverage=25))
        yield wire.probe, wire.peer()


@pytest.fixture
def link(shared_wire):
    """The probe with its sinks at 0, the far end, and a function that gives the drops since."""
    probe, peer = shared_wire
    probe.ctl("stop", "sink", "all")
    probe.ctl("start", "sink", "all")
    peer.drain()
    before = Counter(drops_of(probe))
    return probe, peer, lambda: Counter(drops_of(probe)) - before


@pytest.mark.parametrize("reason, frame", [pytest.param(reason, frame, id=f"{reason}: {name}")
                                           for reason, frames in BAD.items()
                                           for name, frame in frames.items()])
def test_a_bad_frame_raises_its_counter_and_nothing_else(link, reason, frame):
    probe, peer, new_drops = link
    # The bad frame holds number 0. Once number 1 is counted, it has been dealt with.
    peer.send(frame, packet(1))

    assert pick(counted(probe, 2), "received lost duplicates") == (1, 1, 0)
    assert new_drops() == {reason: 1}
    if reason == "closed_port":
        assert peer.expect(lambda answer: answer.original.endswith(DATA))
    assert peer.drain() == []


def test_each_reason_has_a_test(link):
    elsewhere = {"runt", "reply_rate_limit", "reply_queue_full", "reassembly_timeout",
                 "reassembly_full"}
    sctp_inputs = {"bad_sctp_checksum", "bad_sctp_length", "bad_sctp_tag", "bad_sctp_chunk",
                   "bad_sctp_cookie", "sctp_out_of_the_blue", "sctp_no_listener", "sctp_not_a_peer"}
    in_unit_tests = {"stale_sctp_cookie", "sctp_full", "sctp_beyond_window", "sctp_handover_full"}
    # test_reflector.py has the reflector's.
    reasons = {name for name in port_of(link[0])["drops"] if not name.startswith("reflector_")}
    assert reasons == BAD.keys() | elsewhere | sctp_inputs | in_unit_tests


@pytest.mark.parametrize("version, headers", ODD_BUT_GOOD.values(), ids=ODD_BUT_GOOD)
def test_an_odd_but_good_packet_is_measured(link, version, headers):
    probe, peer, new_drops = link
    frame = bytes(headers / payload(ssid=SINK[version])) + b"trailer"
    peer.send(frame)

    sink = counted(probe, 1, SINK[version])
    assert pick(sink, "received octets frame_octets") == (1, 26, len(frame) + 4)
    assert new_drops() == {}


def test_ipv4_fragments_are_joined_in_any_order(link):
    probe, peer, new_drops = link
    peer.send(*reversed(fragment(packet(fill=bytes(3976)), 400)))

    assert pick(counted(probe, 1), "received octets") == (1, 4000)
    assert new_drops() == {}


def test_a_flood_of_pings_is_limited_and_leaves_arp_answered(link):
    probe, peer, new_drops = link
    sent_before = port_of(probe)["tx"]["packets"]
    with dataplane_paused(probe):
        peer.send(*[bytes(ether() / ip() / ICMP())] * 1000, arp(), packet(0))
    counted(probe, 1)

    drops = new_drops()
    assert drops.keys() == {"reply_rate_limit"}
    answers = 1001 - drops.total()
    wait_until(lambda: port_of(probe)["tx"]["packets"] - sent_before == answers, "the replies")
    assert peer.expect(ARP).op == 2


@pytest.fixture
def drops_from_file(start_probe, tmp_path):
    """For frames that Linux would not hand over as they are. The probe has no sink."""
    def replay(frames):
        with RawPcapWriter(str(tmp_path / "in.pcap"), linktype=1) as file:
            for frame in frames:
                file.write(bytes(frame))
        probe = start_probe(f"[port file]\ndevice = net_pcap0,rx_pcap={tmp_path}/in.pcap\n"
                            f"address = {PROBE[4]}/24\n")
        wait_until(lambda: sum(drops_of(probe).values()) >= len(frames), "each frame to count")
        return Counter(drops_of(probe))
    return replay


def test_runts_and_ipv4_fragments_are_counted(drops_from_file):
    tagged = bytes(ether(5, dst=BROADCAST))
    assert drops_from_file([
        tagged[:1], tagged[:13], tagged[:17],
        ether(dst=BROADCAST) / ip(flags="MF") / DATAGRAM,
        *(ether(dst=BROADCAST) / ip(frag=3, id=number) / DATAGRAM for number in range(66)),
    ]) == {"runt": 2, "bad_vlan": 1, "bad_fragment": 1, "reassembly_full": 2,
           "reassembly_timeout": 64}


def test_no_cut_or_flipped_bit_gets_as_far_as_the_search_for_a_sink(drops_from_file):
    good = bytes(ether(dst=BROADCAST) / ip() / udp() / payload(stamp=1, fill=b"some fill"))
    frames = [good[:size] for size in range(1, len(good))]
    frames += [good[:at] + bytes([good[at] ^ 1 << bit]) + good[at + 1:]
               for at in range(12, len(good)) for bit in range(8)]

    drops = drops_from_file([*frames, good])
    assert (drops["closed_port"], drops.total()) == (1, len(frames) + 1)
