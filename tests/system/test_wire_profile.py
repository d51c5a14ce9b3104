"""Fragments, source routes, two tags and ICMP errors, with Linux and scapy at the other end."""
import socket
import struct

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptDstLLAddr, IPv6
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q

from harness import Namespace, veth, wait_until
from harness.wire import (PEER, PEER_MAC, PROBE, PROBE_LINK_LOCAL, add, counted, drops_of, ether,
                          finished, ip, payload, pick, result_of, udp, wait_for_link, wired)

LINUX = (f"{PEER[4]}/24", f"{PEER[6]}/64")
LARGEST = {4: 65515, 6: 65535}
BEYOND = {4: "198.51.100.2", 6: "2001:db8:2::2"}
FAMILY = {4: socket.AF_INET, 6: socket.AF_INET6}


def udp_socket(namespace, version, cleanup):
    with namespace.entered():
        made = cleanup.enter_context(socket.socket(FAMILY[version], socket.SOCK_DGRAM))
    made.settimeout(20)
    made.bind(("", 861))
    return made


@pytest.fixture(scope="module")
def linux():
    """A Linux router at the far end, and beyond it a host on a link with a smaller MTU."""
    config = (f"gateway = {PEER[4]}, {PEER[6]}\n"
              "[daemon]\npeers = 192.0.2.0/24, 198.51.100.0/24, 203.0.113.0/24, 2001:db8::/32")
    with wired(config, linux=LINUX) as wire:
        host = Namespace()
        wire.stack.callback(host.close)
        veth(wire.far, "lan", host, "eth", ("198.51.100.1/24", "2001:db8:2::1/64"),
             (f"{BEYOND[4]}/24", f"{BEYOND[6]}/64"), mtu=1400)
        host.ip("route add default via 198.51.100.1", "route add default via 2001:db8:2::1")
        wire.far.sysctl("net.ipv4.ip_forward", 1)
        wire.far.sysctl("net.ipv6.conf.all.forwarding", 1)
        for namespace, link in ((wire.far, "far0"), (host, "eth")):
            namespace.sysctl("net.ipv4.icmp_ratemask", 0)
            namespace.sysctl("net.ipv6.icmp.ratelimit", 0)
            for name in ("all", link):
                namespace.sysctl(f"net.ipv4.conf.{name}.accept_source_route", 1)
                namespace.sysctl(f"net.ipv6.conf.{name}.seg6_enabled", 1)
        yield wire, host


@pytest.fixture
def net(linux):
    wire, host = linux
    yield wire.probe, wire.far, host
    wire.probe.ctl("delete", "all")


def receive(listener, count):
    """The datagrams' numbers and fills. Linux has checked their checksums."""
    datagrams = [listener.recv(1 << 16) for _ in range(count)]
    return [(struct.unpack_from("!I", datagram)[0], datagram[16:]) for datagram in datagrams]


def fill_of(size):
    return (b"abcdefg" * size)[:size - 24]


@pytest.mark.parametrize("version", [4, 6])
def test_linux_reassembles_our_fragments(net, cleanup, version):
    probe, far, _ = net
    listener = udp_socket(far, version, cleanup)
    for instance, size in enumerate((1481, 2968, LARGEST[version]), 1):
        add(probe, f"source {instance} --to {PEER[version]} --size {size} --fill text:abcdefg "
                   "--count 2 --rate 100pps")
        assert receive(listener, 2) == [(0, fill_of(size)), (1, fill_of(size))]
        assert finished(probe, instance)["octets"] == 2 * size


@pytest.mark.parametrize("version", [4, 6])
def test_we_reassemble_the_fragments_of_linux_and_answer_in_fragments(net, cleanup, version):
    probe, far, _ = net
    size = LARGEST[version]
    add(probe, f"sink 1 --from {PEER[version]}")
    far.run("ping", "-n", "-c", "1", "-w", "20", "-s", "30000", PROBE[version])
    sender = udp_socket(far, version, cleanup)
    for number in range(3):
        sender.sendto(payload(number, fill=fill_of(size)), (PROBE[version], 861))

    overhead = {4: 45 * 38, 6: 46 * 66}[version]
    assert pick(counted(probe, 3), "received octets frame_octets") == \
        (3, 3 * size, 3 * (size + overhead))


@pytest.mark.parametrize("size", [100, 5000])
@pytest.mark.parametrize("version", [4, 6])
def test_linux_forwards_our_source_routed_packets(net, cleanup, version, size):
    probe, far, host = net
    listener = udp_socket(host, version, cleanup)
    for namespace, link in ((far, "lan"), (host, "eth")):
        namespace.ip(f"link set {link} mtu 1500")
        cleanup.callback(namespace.ip, f"link set {link} mtu 1400")
    add(probe, f"source 1 --to {BEYOND[version]} --via {PEER[version]} --size {size} "
               "--fill text:abcdefg --count 3 --rate 100pps")

    assert receive(listener, 3) == [(number, fill_of(size)) for number in range(3)]


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("kind, options, words", [
    ("unreachable", "", "port unreachable"),
    ("too_big", "--size 1450 --dont-fragment", ""),
    ("time_exceeded", "--ttl 1", ""),
])
def test_icmp_errors_show_in_the_result_of_their_test(net, version, kind, options, words):
    probe = net[0]
    # These two have the same ports and addresses.
    add(probe, f"source 1 --to {BEYOND[version]} --count 1 --rate 100pps")
    result_of(probe, "source", until=lambda source: source["icmp_errors"]["unreachable"])
    add(probe, f"source 16385 --to {BEYOND[version]} --count 3 --rate 100pps {options}")

    errors = result_of(probe, "source", 16385,
                       lambda source: source["icmp_errors"][kind] == 3)["icmp_errors"]
    assert sum(pick(errors, "unreachable too_big time_exceeded parameter_problem")) == 3
    assert errors["path_mtu"] == (1400 if kind == "too_big" else None)
    assert words in errors["last"]
    assert errors["last"].endswith((BEYOND if kind == "unreachable" else PEER)[version])
    assert result_of(probe, "source")["icmp_errors"]["unreachable"] == 1


def test_an_error_that_quotes_only_the_ports_finds_its_test():
    with wired(f"neighbors = {PEER[4]} {PEER_MAC}") as wire:
        probe, peer = wire.probe, wire.peer()
        add(probe, f"source 20000 --to {PEER[4]} --count 1")
        quote = bytes(peer.expect(UDP)[IP])[:28]
        other_port = quote[:23] + b"\0" + quote[24:]
        peer.send(*(ether() / ip() / ICMP(type=3, code=13) / part for part in (other_port, quote)))

        source = result_of(probe, "source", 20000, lambda it: it["icmp_errors"]["unreachable"])
        assert source["icmp_errors"]["unreachable"] == 1


def two_tags(inner=100):
    return ether() / Dot1AD(vlan=300, prio=2) / Dot1Q(vlan=inner)


def tags_of(frame):
    outer = frame.payload
    return frame.type, outer.vlan, outer.prio, outer.type, outer.payload.vlan


@pytest.mark.parametrize("version", [4, 6])
def test_an_outer_tag_is_on_questions_answers_and_packets(version):
    tags = (0x88a8, 300, 2, 0x8100, 100)
    with wired() as wire:
        probe, peer = wire.probe, wire.peer()
        add(probe, f"sink 1 --from {PEER[version]}")
        add(probe, f"source 1 --to {PEER[version]} --vlan 100 --outer-vlan 300 --outer-priority 2 "
                   "--size 3000 --count 1")
        assert tags_of(peer.expect(ARP if version == 4 else ICMPv6ND_NS)) == tags
        answer = (ARP(op=2, hwsrc=PEER_MAC, psrc=PEER[4], pdst=PROBE[4]) if version == 4 else
                  ip(6, hlim=255) / ICMPv6ND_NA(tgt=PEER[6]) /
                  ICMPv6NDOptDstLLAddr(lladdr=PEER_MAC))
        peer.send(ether(100) / answer, two_tags() / ip(version) / udp() / payload())
        counted(probe, 1)
        assert result_of(probe, "source")["state"] == "waiting"  # that answer was of another LAN

        peer.send(two_tags() / answer)
        frames = [peer.expect(lambda frame: frame.dst == PEER_MAC) for _ in range(3)]
        assert {tags_of(frame) for frame in frames} == {tags}
        assert finished(probe)["frame_octets"] == sum(len(frame) + 4 for frame in frames)

        peer.send(two_tags() / ARP(hwsrc=PEER_MAC, psrc=PEER[4], pdst=PROBE[4]))
        assert tags_of(peer.expect(lambda frame: ARP in frame and frame[ARP].op == 2)) == tags
        assert drops_of(probe) == {}


def test_a_test_rides_through_a_link_flap_and_a_new_mac_of_its_next_hop(cleanup):
    with wired(linux=LINUX) as (probe, far, _):
        def received():
            return int(far.run("nstat", "-asz", "UdpNoPorts").stdout.split()[2])

        add(probe, f"source 1 --to {PEER[4]} --rate 1kpps --duration 60s")
        wait_until(received, "packets")
        far.ip("link set far0 down")
        wait_for_link(probe, up=False)
        result_of(probe, "source", until=lambda source: source["not_sent"])
        before = received()
        far.ip("link set far0 address 02:00:00:00:00:77", "link set far0 up")
        wait_until(lambda: received() > before, "packets to the new address")
        assert result_of(probe, "source")["state"] == "running"


def test_a_zone_chooses_the_link_of_a_source_and_of_a_sink():
    config = (f"neighbors = fe80::2 {PEER_MAC}\n[vlan wan.100]\naddress = 198.51.100.1/24\n"
              f"neighbors = fe80::2 {PEER_MAC}\n[vlan wan.200]\naddress = 203.0.113.1/24")
    with wired(config) as wire:
        probe, peer = wire.probe, wire.peer()
        add(probe, "source 1 --to fe80::2%wan.100 --count 1")
        frame = peer.expect(UDP)
        assert (frame[Dot1Q].vlan, frame[IPv6].src) == (100, PROBE_LINK_LOCAL)

        add(probe, "sink 1 --from fe80::2%wan")
        add(probe, "sink 2 --from fe80::2%wan.100 --ssid 1")
        peer.send(*(ether(vlan) / ip(6, src="fe80::2", dst=PROBE_LINK_LOCAL) / udp() / payload(n)
                    for vlan, n in ((200, 0), (None, 0), (100, 0), (100, 1))))
        assert pick(counted(probe, 2, instance=2), "received duplicates") == (2, 0)
        assert pick(counted(probe, 1), "received duplicates") == (1, 0)
        wait_until(lambda: drops_of(probe) == {"no_sink": 1}, "the packet of VLAN 200")


def test_a_jumbo_frame_follows_the_longest_static_route():
    config = (f"mtu = 9000\ngateway = 192.0.2.9\nneighbors = {PEER[4]} {PEER_MAC}\n"
              f"routes = 198.51.0.0/16 via 192.0.2.8, 198.51.100.0/24 via {PEER[4]}\n"
              f"[daemon]\npeers = {BEYOND[4]}")
    with wired(config, mtu=9000) as wire:
        peer = wire.peer()
        add(wire.probe, f"source 1 --to {BEYOND[4]} --size 8980 --dont-fragment --count 1")
        frame = peer.expect(UDP)
        assert (frame.dst, frame[IP].len, frame[IP].flags) == (PEER_MAC, 9000, "DF")
