"""The probe as a host on a link: beside the Linux stack, and in VLANs beside scapy."""
import json

import pytest
from scapy.layers.inet import ICMP, UDP
from scapy.layers.inet6 import (ICMPv6EchoReply, ICMPv6EchoRequest, ICMPv6ND_NA, ICMPv6ND_NS,
                                ICMPv6NDOptDstLLAddr, ICMPv6NDOptSrcLLAddr, IPv6)
from scapy.layers.l2 import ARP, Dot1Q

from harness import wait_until
from harness.wire import (BROADCAST, ETH_P_ARP, PEER, PEER_MAC, PROBE, PROBE_LINK_LOCAL, PROBE_MAC,
                          add, counted, drops_of, ether, finished, ip, packet, pick, port_of,
                          result_of, wired)

OTHER_MAC = "02:00:00:00:00:03"
SECOND = {4: "192.0.2.11", 6: "2001:db8::11"}
IN_VLAN = {4: "198.51.100.1", 6: "2001:db8:100::1"}
VLAN_PEER = {4: "198.51.100.2", 6: "2001:db8:100::2"}
GATEWAY = {4: "192.0.2.254", 6: "fe80::fe"}
BEYOND = {4: "203.0.113.5", 6: "2001:db8:ffff::5"}
STATIC = {4: "192.0.2.7", 6: "2001:db8::7"}
ADDRESSES = f"{PROBE[4]}/24, {SECOND[4]}/24, {PROBE[6]}/64, {SECOND[6]}/64"
CONFIG = f"""gateway = {GATEWAY[4]}, {GATEWAY[6]}
neighbors = {STATIC[4]} {OTHER_MAC}, {STATIC[6]} {OTHER_MAC}
[vlan wan.100]
address = {IN_VLAN[4]}/24, {IN_VLAN[6]}/64
[daemon]
peers = 192.0.2.0/24, 198.51.100.0/24, 203.0.113.0/24, 2001:db8::/32, fe80::/64
"""
each_version = pytest.mark.parametrize("version", [4, 6])


@pytest.fixture(scope="module")
def linux_wire():
    with wired(addresses=ADDRESSES, linux=(f"{PEER[4]}/24", f"{PEER[6]}/64", "fe80::2/64")) as wire:
        yield wire


@pytest.fixture
def linux(linux_wire):
    """The probe, and the namespace of a kernel that knows no neighbour."""
    linux_wire.far.ip("neighbor flush dev far0")
    yield linux_wire.probe, linux_wire.far
    linux_wire.probe.ctl("delete", "all")


@pytest.fixture(scope="module")
def scapy_wire():
    with wired(CONFIG, addresses=ADDRESSES) as wire:
        yield wire.probe, wire.peer()


@pytest.fixture
def link(scapy_wire):
    """The probe, and a far end that says only what the test makes it say."""
    probe, peer = scapy_wire
    peer.drain()
    yield scapy_wire
    probe.ctl("delete", "all")


def tag_of(frame):
    return (frame[Dot1Q].vlan, frame[Dot1Q].prio) if Dot1Q in frame else None


def question_of(frame):
    """The address that an ARP request or a solicitation asks for, else None."""
    if ICMPv6ND_NS in frame:
        return frame[ICMPv6ND_NS].tgt
    return frame[ARP].pdst if ARP in frame and frame[ARP].op == 1 else None


def answer(address, to, mac=PEER_MAC, **tag):
    if ":" not in address:
        return ether(src=mac, **tag) / ARP(op=2, hwsrc=mac, psrc=address, hwdst=PROBE_MAC, pdst=to)
    return (ether(src=mac, **tag) / ip(6, src=address, dst=to, hlim=255) /
            ICMPv6ND_NA(tgt=address, R=0, S=1, O=1) / ICMPv6NDOptDstLLAddr(lladdr=mac))


def announcement(address, mac, override=1):
    if ":" not in address:
        return ether(src=mac, dst=BROADCAST) / ARP(hwsrc=mac, psrc=address, pdst=address)
    return (ether(src=mac, dst="33:33:00:00:00:01") / ip(6, src=address, dst="ff02::1", hlim=255) /
            ICMPv6ND_NA(tgt=address, R=0, S=0, O=override) / ICMPv6NDOptDstLLAddr(lladdr=mac))


def frames_up_to_a_ping(peer):
    """All that the probe sends until it has dealt with what it was sent so far."""
    frames = []
    peer.send(ether() / ip() / ICMP())
    peer.expect(lambda frame: ICMP in frame or frames.append(frame))
    return frames


def number_of(frame):
    return int.from_bytes(bytes(frame[UDP].payload)[:4], "big")


def with_fresh_checksum(frame):
    copy = frame.copy()
    del copy[UDP].chksum
    return bytes(copy)


def udp_to_closed_ports(namespace, names=("UdpNoPorts", "Udp6NoPorts")):
    """Linux counts these only if the MAC address, the IP address and the checksum are right."""
    counters = json.loads(namespace.run("nstat", "-asjz", *names).stdout)
    return sum(counters["kernel"].values())


@pytest.mark.parametrize("address", [*PROBE.values(), *SECOND.values(), PROBE_LINK_LOCAL])
def test_linux_resolves_and_pings_each_address(linux, address):
    _, far = linux
    scope = "%far0" if address == PROBE_LINK_LOCAL else ""
    size = 1452 if ":" in address else 1472  # fills the MTU
    output = far.run("ping", "-n", "-c", 1, "-w", 20, "-s", size, "-p", "a55a01",
                     address + scope).stdout

    assert f"{size + 8} bytes from {address}{scope}: icmp_seq=1 ttl=64" in output
    assert not any(word in output for word in ("wrong data", "BAD CHECKSUM", "DUP", "DIFFERENT"))
    [neighbor] = json.loads(far.run("ip", "-j", "neighbor", "show", address).stdout)
    assert pick(neighbor, "lladdr state") == (PROBE_MAC, ["REACHABLE"])


def test_linux_finds_that_the_probes_ipv6_address_is_taken(linux, cleanup):
    _, far = linux
    far.sysctl("net.ipv6.conf.far0.accept_dad", 1)
    far.sysctl("net.ipv6.conf.far0.router_solicitation_delay", 0)
    far.sysctl("net.ipv6.conf.far0.dad_transmits", 20)
    far.ip(f"address add {SECOND[6]}/128 dev far0")
    cleanup.callback(far.ip, f"address del {SECOND[6]}/128 dev far0")
    cleanup.callback(far.sysctl, "net.ipv6.conf.far0.accept_dad", 0)

    wait_until(lambda: SECOND[6] in far.ip("address show dev far0 dadfailed"), "the conflict")


@pytest.mark.parametrize("to", [PEER[4], PEER[6], "fe80::2 --interface wan"])
def test_the_probe_resolves_linux_which_accepts_each_packet(linux, to):
    probe, far = linux
    before = udp_to_closed_ports(far)
    add(probe, f"source 1 --to {to} --rate 10kpps --count 200 --size 101 --fill random")

    assert finished(probe)["sent"] == 200
    assert udp_to_closed_ports(far) - before == 200


@pytest.mark.parametrize("address", ["192.0.2.50", "2001:db8::50"])
def test_a_source_waits_for_its_neighbor_and_then_runs_in_full(linux, address):
    probe, far = linux
    before = udp_to_closed_ports(far)
    add(probe, f"source 1 --to {address} --rate 1kpps --duration 200ms")
    assert pick(result_of(probe, "source"), "state sent not_sent") == ("waiting", 0, 0)

    far.ip(f"address add {address}/{64 if ':' in address else 24} dev far0")
    source = finished(probe)
    assert source["sent"] + source["not_sent"] == 200
    assert udp_to_closed_ports(far) - before == source["sent"] > 0


@each_version
def test_only_questions_leave_while_a_source_waits(link, version):
    probe, peer = link
    add(probe, f"source 1 --to {PEER[version]} --rate 10kpps --count 5 --first-sequence 7")
    first, again = (peer.expect(lambda frame: True) for _ in range(2))

    assert first == again and question_of(first) == PEER[version]
    if version == 4:
        assert (first.dst, first.hwsrc, first.psrc) == (BROADCAST, PROBE_MAC, PROBE[4])
    else:
        assert (first.dst, first[IPv6].dst, first[IPv6].src, first.hlim, first.lladdr) == \
            ("33:33:ff:00:00:02", "ff02::1:ff00:2", PROBE[6], 255, PROBE_MAC)
    assert pick(result_of(probe, "source"), "state sent not_sent elapsed_ns") == \
        ("waiting", 0, 0, 0)

    peer.send(answer(PEER[version], PROBE[version]))
    assert [number_of(peer.expect(UDP)) for _ in range(5)] == [7, 8, 9, 10, 11]


@each_version
@pytest.mark.parametrize("vlan, own, other, options", [
    (100, IN_VLAN, VLAN_PEER, "--priority 5"),
    (7, PROBE, PEER, "--vlan 7 --priority 5"),
], ids=["with a section", "without"])
def test_a_neighbor_in_a_vlan_is_matched_by_the_id(link, version, vlan, own, other, options):
    probe, peer = link
    add(probe, f"source 1 --to {other[version]} --count 1 {options}")
    assert tag_of(peer.expect(lambda frame: question_of(frame) == other[version]))[0] == vlan

    for elsewhere in (None, 0, 8):
        peer.send(answer(other[version], own[version], OTHER_MAC, vlan=elsewhere))
    assert not any(UDP in frame for frame in frames_up_to_a_ping(peer))
    peer.send(answer(other[version], own[version], vlan=vlan, priority=2))

    frame = peer.expect(UDP)
    assert (frame.dst, tag_of(frame), frame[UDP].underlayer.src) == \
        (PEER_MAC, (vlan, 5), own[version])


@each_version
def test_a_priority_tag_is_the_untagged_network(link, version):
    probe, peer = link
    add(probe, f"source 1 --to {PEER[version]} --count 1")
    peer.expect(question_of)
    peer.send(answer(PEER[version], PROBE[version], vlan=0, priority=6))

    frame = peer.expect(UDP)
    assert (frame.dst, tag_of(frame)) == (PEER_MAC, None)


@pytest.mark.parametrize("vlan, own, other", [(100, IN_VLAN, VLAN_PEER), (7, SECOND, PEER)])
def test_questions_and_pings_are_answered_in_their_vlan(link, vlan, own, other):
    _, peer = link
    tagged = ether(vlan, priority=3)
    peer.send(ether(vlan, 3, dst=BROADCAST) / ARP(hwsrc=PEER_MAC, psrc=other[4], pdst=own[4]),
              tagged / ip(6, src=other[6], dst=own[6], hlim=255) / ICMPv6ND_NS(tgt=own[6]) /
              ICMPv6NDOptSrcLLAddr(lladdr=PEER_MAC),
              tagged / ip(4, src=other[4], dst=own[4]) / ICMP(id=1, seq=2) / b"odd",
              tagged / ip(6, src=other[6], dst=own[6]) / ICMPv6EchoRequest(id=3, data=b"odd"))

    back = ether(vlan, priority=3, src=PROBE_MAC, dst=PEER_MAC)
    for wanted in (
            back / ARP(op=2, hwsrc=PROBE_MAC, psrc=own[4], hwdst=PEER_MAC, pdst=other[4]),
            back / ip(6, src=own[6], dst=other[6], hlim=255) /
            ICMPv6ND_NA(tgt=own[6], R=0, S=1, O=1) / ICMPv6NDOptDstLLAddr(lladdr=PROBE_MAC),
            back / ip(4, src=own[4], dst=other[4], id=0, flags="DF") /
            ICMP(type="echo-reply", id=1, seq=2) / b"odd",
            back / ip(6, src=own[6], dst=other[6]) / ICMPv6EchoReply(id=3, data=b"odd")):
        assert peer.expect(lambda frame: True).original == bytes(wanted).ljust(60, b"\0")


@each_version
def test_another_subnet_is_reached_through_the_gateway(link, version):
    probe, peer = link
    add(probe, f"source 1 --to {BEYOND[version]} --count 1")
    assert question_of(peer.expect(question_of)) == GATEWAY[version]
    peer.send(answer(GATEWAY[version], PROBE[version], OTHER_MAC))

    frame = peer.expect(UDP)
    assert (frame.dst, frame.payload.src, frame.payload.dst) == \
        (OTHER_MAC, PROBE[version], BEYOND[version])


@each_version
def test_a_static_neighbor_is_not_asked_for_and_not_replaced(link, version):
    probe, peer = link
    add(probe, f"source 1 --to {STATIC[version]} --rate 50pps --count 1000")
    frames = [peer.expect(lambda frame: True)]
    peer.send(announcement(STATIC[version], PEER_MAC))
    frames += [*frames_up_to_a_ping(peer), peer.expect(lambda frame: True)]

    assert {(UDP in frame, frame.dst) for frame in frames} == {(True, OTHER_MAC)}


@each_version
def test_a_changed_mac_address_is_followed_by_each_source(link, version):
    probe, peer = link
    for instance in (1, 2):
        add(probe, f"source {instance} --to {PEER[version]} --rate 50pps --count 1000")
    peer.send(answer(PEER[version], PROBE[version]))
    assert peer.expect(UDP).dst == PEER_MAC
    if version == 6:
        # RFC 4861 7.2.5: without the override flag, a known address stays.
        peer.send(announcement(PEER[6], OTHER_MAC, override=0))
        frames_up_to_a_ping(peer)
        assert peer.expect(UDP).dst == PEER_MAC

    peer.send(announcement(PEER[version], OTHER_MAC))
    frames_up_to_a_ping(peer)
    ports = set()
    while len(ports) < 2:
        frame = peer.expect(UDP)
        assert frame.dst == OTHER_MAC and frame.original == with_fresh_checksum(frame)
        ports.add(frame.sport)


def test_a_mac_address_that_changes_unannounced_is_found_by_asking_again(link):
    probe, peer = link
    for version in (4, 6):
        add(probe, f"source {version} --to {PEER[version]} --rate 20pps --count 1000")
    known, following = set(), set()
    while len(following) < 2:
        frame = peer.expect(lambda frame: True)
        if asked := question_of(frame):
            peer.send(answer(asked, PROBE[6 if ":" in asked else 4],
                             OTHER_MAC if asked in known else PEER_MAC))
        elif frame.dst == PEER_MAC:
            assert number_of(frame) < 400, "not asked in 20 s"
            known.add(frame.payload.dst)
        else:
            assert frame.dst == OTHER_MAC
            following.add(frame.payload.dst)


def test_tests_ride_through_a_flap_after_which_linux_has_another_mac_address():
    """As when a router's line card is swapped. Linux announces nothing."""
    with wired(linux=(f"{PEER[4]}/24", f"{PEER[6]}/64")) as (probe, far, _):
        def each_arrives():
            for counter in ("UdpNoPorts", "Udp6NoPorts"):
                before = udp_to_closed_ports(far, [counter])
                wait_until(lambda: udp_to_closed_ports(far, [counter]) > before + 20, counter)

        for version in (4, 6):
            add(probe, f"source {version} --to {PEER[version]} --rate 1kpps --duration 2min")
        each_arrives()
        far.ip("link set far0 down")
        down = result_of(probe, "source", 4, lambda source: source["state"] == "link_down")
        result_of(probe, "source", 4, lambda source: source["not_sent"] > down["not_sent"])
        far.ip(f"link set far0 address {OTHER_MAC} up")
        far.ip(f"address replace {PEER[6]}/64 dev far0 nodad")
        each_arrives()

        for version in (4, 6):
            probe.ctl("stop", "source", version)
            source = result_of(probe, "source", version)
            assert source["sent"] + source["not_sent"] == \
                pytest.approx(source["elapsed_ns"] / 1_000_000, abs=1)


def test_each_arp_request_is_answered_at_full_load():
    with wired(f"neighbors = {PEER[4]} {PEER_MAC}") as wire:
        probe, peer = wire.probe, wire.peer(ETH_P_ARP)
        add(probe, f"sink 1 --from {PEER[4]}")
        add(probe, f"source 1 --to {PEER[4]} --rate max --duration 60s")
        sent = result_of(probe, "source", until=lambda source: source["sent"])["sent"]
        for host in range(100, 150):
            asker = f"192.0.2.{host}"
            peer.send(ether(dst=BROADCAST) / ARP(hwsrc=PEER_MAC, psrc=asker, pdst=PROBE[4]),
                      packet(host - 100))
            assert peer.expect(ARP).pdst == asker

        assert pick(counted(probe, 50), "received lost") == (50, 0)
        source = result_of(probe, "source", until=lambda source: source["sent"] > sent)
        assert source["state"] == "running"
        assert drops_of(probe) == {} and port_of(probe)["tx"]["errors"] == 0
