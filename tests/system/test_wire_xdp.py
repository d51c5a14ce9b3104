"""Which frames of a shared interface go to the probe and which to the kernel, by either driver."""
import contextlib
import os
import socket
import threading

import pytest
from scapy.layers.inet import ICMP, IP, UDP, IPOption_LSRR
from scapy.layers.inet6 import (ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptDstLLAddr, IPv6,
                                IPv6ExtHdrSegmentRouting)
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q
from scapy.packet import Raw

from harness.shared import (KERNEL, KERNEL_LINK_LOCAL, SHARED_LINK_LOCAL, WITHOUT_BPF, cabled,
                            needs_bpf, start)
from harness.wire import (BROADCAST, PEER, PEER_MAC, PROBE, Peer, add, counted, drops_of, ether,
                          finished, ip, packet, payload, pick, port_of, result_of, udp)

FAMILY = {4: socket.AF_INET, 6: socket.AF_INET6}
ON_VLAN = "198.51.100.1"
NOBODY = {4: "192.0.2.77", 6: "2001:db8::77"}
TAGS = {"none": lambda header: header,
        "one": lambda header: header / Dot1Q(vlan=7, prio=5),
        "two": lambda header: header / Dot1AD(vlan=300) / Dot1Q(vlan=7)}


@pytest.fixture(scope="module",
                params=[pytest.param("af_xdp", marks=needs_bpf), "af_packet (no AF_XDP)"])
def started(request):
    with cabled(f"[vlan wan.100]\naddress = {ON_VLAN}/24", queues=4) as wire:
        start(wire, () if request.param == "af_xdp" else WITHOUT_BPF)
        assert port_of(wire.probe)["driver"] == request.param
        yield wire


@pytest.fixture
def wire(started, cleanup):
    yield started._replace(stack=cleanup)
    started.probe.ctl("delete", "all")


def seen_by_the_kernel(wire):
    """A packet socket gets what XDP has passed on."""
    return wire.stack.enter_context(contextlib.closing(Peer(wire.probe.namespace, "near0")))


def open_socket(namespace, version, kind, cleanup):
    with namespace.entered():
        made = cleanup.enter_context(socket.socket(FAMILY[version], kind))
    made.settimeout(20)
    return made


@pytest.mark.parametrize("version", [4, 6])
def test_a_tcp_transfer_of_the_kernel_goes_on_while_tests_run_both_ways(wire, cleanup, version):
    probe, far, _ = wire
    server = open_socket(probe.namespace, version, socket.SOCK_STREAM, cleanup)
    server.bind((KERNEL[version], 0))
    server.listen()
    client = open_socket(far, version, socket.SOCK_STREAM, cleanup)
    client.connect(server.getsockname())
    accepted = cleanup.enter_context(server.accept()[0])
    accepted.settimeout(20)
    tester = open_socket(far, version, socket.SOCK_DGRAM, cleanup)
    tester.bind(("", 861))
    add(probe, f"sink 1 --from {PEER[version]}")
    add(probe, f"source 1 --to {PEER[version]} --rate 2kpps --duration 60s")
    tester.recv(100)
    drops = drops_of(probe)

    blocks = [os.urandom(1 << 16) for _ in range(64)]

    def send():
        for number, block in enumerate(blocks):
            client.sendall(block)
            tester.sendto(payload(number), (PROBE[version], 861))
        client.shutdown(socket.SHUT_WR)

    sender = threading.Thread(target=send)
    sender.start()
    received = b"".join(iter(lambda: accepted.recv(1 << 20), b""))
    sender.join()

    assert received == b"".join(blocks)
    assert pick(counted(probe, 64), "received lost duplicates") == (64, 0, 0)
    assert result_of(probe, "source")["state"] == "running"
    assert drops_of(probe) == drops


def test_each_address_is_answered_for_once_and_by_its_owner(wire):
    probe, far, _ = wire
    far.ip("neighbor flush all")

    def kernel_echoes():
        lines = probe.namespace.run("nstat", "-asz", "IcmpInEchos", "Icmp6InEchos").stdout
        return sum(int(line.split()[1]) for line in lines.splitlines()[1:])

    for addresses, by_kernel in (((*KERNEL.values(), f"{KERNEL_LINK_LOCAL}%far0"), 3),
                                 ((*PROBE.values(), f"{SHARED_LINK_LOCAL}%far0"), 0)):
        before = kernel_echoes()
        for address in addresses:  # in fragments
            far.run("ping", "-n", "-c", "1", "-w", "20", "-s", "5000", address)
        assert kernel_echoes() - before == by_kernel


def test_every_queue_is_served(wire):
    probe, peer = wire.probe, wire.peer()
    add(probe, f"sink 1 --from {PEER[4]}")
    # The far end picks a queue by the UDP ports.
    peer.send(*(ether() / ip() / udp(sport=50000 + number) / payload(number)
                for number in range(100)))

    assert pick(counted(probe, 100), "received lost") == (100, 0)
    if port_of(probe)["driver"] == "af_xdp":
        counters = probe.namespace.run("ethtool", "-S", "near0").stdout
        for queue in range(4):
            assert int(counters.split(f"rx_queue_{queue}_xdp_redirect:")[1].split()[0]) > 0


def solicitation(target):
    return ip(6, dst="ff02::1:ff00:1", hlim=255) / ICMPv6ND_NS(tgt=target)


@pytest.mark.parametrize("tags", ["one", "two"])
def test_tagged_frames_reach_the_probe_with_their_tags(wire, tags):
    probe, peer, tag = wire.probe, wire.peer(), TAGS[tags]
    for version in (4, 6):
        add(probe, f"sink {version} --from {PEER[version]}")
        peer.send(tag(ether()) / ip(version) / udp() / payload(ssid=version))
    peer.send(tag(ether(dst=BROADCAST)) / ARP(hwsrc=PEER_MAC, psrc=PEER[4], pdst=PROBE[4]))
    assert peer.expect(lambda it: ARP in it and it.type != 0x0806).vlan == tag(ether()).vlan
    peer.send(tag(ether(dst="33:33:ff:00:00:01")) / solicitation(PROBE[6]))
    assert peer.expect(lambda it: ICMPv6ND_NA in it and it.type != 0x86dd).vlan == tag(ether()).vlan
    for version in (4, 6):
        assert counted(probe, 1, version)["received"] == 1

    peer.send(ether(100, dst=BROADCAST) / ARP(hwsrc=PEER_MAC, psrc="198.51.100.2", pdst=ON_VLAN))
    assert peer.expect(lambda it: ARP in it and it.psrc == ON_VLAN).vlan == 100


def test_source_routed_packets_and_icmp_errors_reach_the_probe(wire):
    probe = wire.probe
    for version in (4, 6):
        add(probe, f"sink {version} --from {PEER[version]}")
        add(probe, f"source {version} --to {PEER[version]} --count 1")
    spent = IPOption_LSRR(pointer=8, routers=[PROBE[4]])
    wire.peer().send(ether() / ip(4, options=[spent]) / udp() / payload(ssid=4),
                     ether() / ip(6) / IPv6ExtHdrSegmentRouting(addresses=[PROBE[6]], segleft=0) /
                     udp() / payload(ssid=6))
    for version in (4, 6):
        assert counted(probe, 1, version)["received"] == 1
        result_of(probe, "source", version, lambda source: source["icmp_errors"]["unreachable"])


def test_other_frames_stay_with_the_kernel_and_are_not_counted(wire):
    probe, peer = wire.probe, wire.peer()
    kernel = seen_by_the_kernel(wire)
    others = [tag(header) / rest for tag in TAGS.values() for header, rest in (
        (ether(), ip(4, dst=NOBODY[4]) / udp() / payload()),
        (ether(), ip(6, dst=NOBODY[6]) / udp() / payload()),
        (ether(), ip(6, dst="2001:db9::1") / udp() / payload()),
        (ether(), ip(4, src=PROBE[4], dst=NOBODY[4]) / ICMP()),
        (ether(dst="02:00:00:00:00:99"), ip(4) / udp() / payload()),
        (ether(dst=BROADCAST), ARP(hwsrc=PEER_MAC, psrc=PEER[4], pdst=NOBODY[4])),
        (ether(dst="33:33:ff:00:00:01"), solicitation("2001:db8::2:0:1")),
        (ether(dst="33:33:00:00:00:01"), ip(6, dst="ff02::1") / udp() / payload()))]
    others += [ether(type=kind) / Raw(b"\x45") for kind in (0x0800, 0x0806, 0x86dd, 0x88cc)]
    add(probe, f"sink 1 --from {PEER[4]}")
    drops = drops_of(probe)

    peer.send(*others, packet())
    missing = {bytes(frame) for frame in others}
    kernel.expect(lambda frame: missing.discard(bytes(frame)) or not missing)
    assert pick(counted(probe, 1), "received duplicates") == (1, 0)
    assert drops_of(probe) == drops


@pytest.mark.parametrize("version, tags, options", [(4, "none", ""), (6, "one", "--vlan 7")])
def test_an_announcement_is_heard_by_the_probe_and_the_kernel(wire, version, tags, options):
    probe, peer, mac, who = wire.probe, wire.peer(), "02:00:00:00:00:77", NOBODY[version]
    kernel = seen_by_the_kernel(wire)
    add(probe, f"source 1 --to {who} --count 1 {options}")
    peer.expect(lambda it: ARP in it and it.pdst == who or ICMPv6ND_NS in it and it.tgt == who)

    announcement = TAGS[tags](ether(src=mac, dst=BROADCAST if version == 4 else
                                    "33:33:00:00:00:01")) / (
        ARP(hwsrc=mac, psrc=who, pdst=who) if version == 4 else
        IPv6(src=who, dst="ff02::1") / ICMPv6ND_NA(tgt=who) / ICMPv6NDOptDstLLAddr(lladdr=mac))
    peer.send(announcement)
    kernel.expect(lambda frame: frame.src == mac)
    assert peer.expect(UDP).dst == mac


@pytest.mark.parametrize("version", [4, 6])
def test_linux_takes_our_full_frames_and_fragments(wire, cleanup, version):
    probe, far, _ = wire
    listener = open_socket(far, version, socket.SOCK_DGRAM, cleanup)
    listener.bind(("", 861))
    add(probe, f"source 1 --to {PEER[version]} --size 65000 --fill text:x --count 1")
    assert listener.recv(1 << 16)[16:] == b"x" * (65000 - 24)


def test_a_frame_of_the_full_mtu_with_two_tags_leaves(wire):
    probe, peer = wire.probe, wire.peer()
    add(probe, f"source 1 --to {NOBODY[4]} --size 3000 --vlan 7 --outer-vlan 300 --count 1")
    peer.expect(lambda frame: ARP in frame and frame.pdst == NOBODY[4])
    peer.send(TAGS["two"](ether()) / ARP(op=2, hwsrc=PEER_MAC, psrc=NOBODY[4], pdst=PROBE[4]))
    assert [peer.expect(lambda it: IP in it and it[IP].dst == NOBODY[4])[IP].frag > 0
            for _ in range(3)] == [False, True, True]
    finished(probe)
