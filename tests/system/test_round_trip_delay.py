"""
A link with a known delay, between two ports of one probe: a relay that holds each packet, and
notes when it let go. However loaded the machine, a round trip is no shorter than it was held, and
no longer than from our time in the packet to when the probe is seen to have had the reply.
"""
import contextlib
import itertools
import statistics
import time

import pytest
from scapy.data import ETH_P_IP
from scapy.layers.l2 import ARP, Ether

from harness import Namespace, Probe, veth, wait_until
from harness.far_reflector import ns_of
from harness.wire import BROADCAST, ETH_P_ARP, NS_PER_S, PEER, PEER_MAC, PROBE, Peer, add, finished

OUT_S, BACK_S, COUNT = 0.03, 0.01, 4
CLOCK_ERROR_NS = 10**6  # between the lcore's clock and the test's
TIME_AT = 14 + 20 + 8 + 4  # in a frame of either type
MACS = {"left": "02:00:00:00:00:0a", "right": "02:00:00:00:00:0b"}


@pytest.fixture(scope="module")
def link():
    with contextlib.ExitStack() as stack:
        home, relay = (stack.enter_context(contextlib.closing(Namespace())) for _ in range(2))
        config = "[reflector]\nport = 862\n"
        for (name, own), (other, far) in itertools.permutations([("left", PROBE), ("right", PEER)]):
            veth(home, name, relay, name)
            home.ip(f"link set {name} address {MACS[name]}")
            config += (f"[port {name}]\ndevice = net_af_packet_{name},iface={name}\n"
                       f"address = {own[4]}/24\nneighbors = {far[4]} {MACS[other]}\n")
        probe = stack.enter_context(contextlib.closing(Probe(home, config))).start()
        wait_until(lambda: all(port["link_up"] for port in probe.ctl_json("ports")["ports"]))
        yield probe, relay


def hold(entrance, way_out, seconds):
    """Passes one frame on; returns it, and a time that it was held for at least."""
    frame = entrance.read(20)
    began_ns = time.monotonic_ns()
    time.sleep(seconds)
    held_ns = time.monotonic_ns() - began_ns
    way_out.send(frame)
    return frame, held_ns


def assert_between(least_ns, figures_ns, most_ns):
    for of, figure_ns in zip((min, statistics.mean, max), figures_ns, strict=True):
        assert of(least_ns) - CLOCK_ERROR_NS <= figure_ns <= of(most_ns) + CLOCK_ERROR_NS


@pytest.mark.parametrize("instance, kind", [(1, "stamp"), (2, "icmp")])
def test_a_known_delay_measures_as_that_delay(link, cleanup, instance, kind):
    probe, relay = link
    near, far, arp = (cleanup.enter_context(contextlib.closing(Peer(relay, name, ethertype)))
                      for name, ethertype in (("left", ETH_P_IP), ("right", ETH_P_IP),
                                              ("left", ETH_P_ARP)))
    question = bytes(Ether(src=PEER_MAC, dst=BROADCAST) /
                     ARP(hwsrc=PEER_MAC, psrc="192.0.2.9", pdst=PROBE[4]))
    out_ns, back_ns, most_ns = [], [], []

    add(probe, f"source {instance} --type {kind} --to {PEER[4]} --count {COUNT} --rate 10pps "
               "--reply-timeout 1min")
    for _ in range(COUNT):
        request, held_ns = hold(near, far, OUT_S)
        out_ns.append(held_ns)
        back_ns.append(hold(far, near, BACK_S)[1])
        near.send(question)  # it is behind the reply in the port's queue
        while Ether(arp.read(20))[ARP].pdst != "192.0.2.9":
            pass
        most_ns.append(time.time_ns() - ns_of(int.from_bytes(request[TIME_AT:TIME_AT + 8], "big")))

    source = finished(probe, instance)
    assert source["received"] == COUNT and min(out_ns) >= OUT_S * NS_PER_S
    assert_between([*map(sum, zip(out_ns, back_ns))],
                   [source["delay_ns"][key] for key in ("min", "mean", "max")], most_ns)
    if kind == "stamp":
        for way, own_ns, other_ns in ("forward", out_ns, back_ns), ("backward", back_ns, out_ns):
            assert_between(own_ns,
                           [source[way][f"delay_{key}_ns"] for key in ("min", "mean", "max")],
                           [whole - other for whole, other in zip(most_ns, other_ns)])
