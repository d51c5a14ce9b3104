"""
Two probes that reflect, and one request in the name of the other's reflector. The test is the link
between them, so it sees each datagram, and knows by a later one's reply that no more will come.
"""
import contextlib

import pytest
from scapy.data import ETH_P_IP
from scapy.layers.inet import UDP

from harness import wait_until
from harness.wire import PEER, PEER_MAC, PROBE, ether, ip, payload, udp, wired

MARK_PORT = 50001


@pytest.fixture(scope="module")
def reflectors():
    """Each has the same MAC address, on a cable of its own."""
    with contextlib.ExitStack() as stack:
        def start(address, port, settings):
            wire = stack.enter_context(wired(f"[reflector]\nport = {port}\n{settings}",
                                             addresses=f"{address}/24"))
            return wire.probe, wire.peer(ETH_P_IP), address, port

        yield {"stateless": start(PROBE[4], 862, ""),
               "stateful": start(PEER[4], 862, "mode = stateful"),
               "other port": start("192.0.2.3", 4000, "mode = stateful\ntimestamp-format = ptp")}


def answers_of(reflector, packet):
    _, cable, address, port = reflector
    mark = ip(src="192.0.2.77", dst=address) / udp(sport=MARK_PORT, dport=port) / payload()
    cable.send(ether() / packet, ether() / mark)
    frames = []
    while (frame := cable.expect(UDP)).dport != MARK_PORT:
        assert frame.dst == PEER_MAC
        frames.append(frame.payload)
    return frames


@pytest.mark.parametrize("fill", [b"", bytes(28), b"\xa5" * 200], ids=["short", "zeros", "padding"])
@pytest.mark.parametrize("first, second, replies", [
    ("stateless", "stateful", 1), ("stateful", "stateless", 1),
    ("stateless", "other port", 2), ("other port", "stateful", 2)])
def test_the_exchange_ends(reflectors, first, second, replies, fill):
    """They share a clock, so the second already refuses unless its times have another format."""
    ends = [reflectors[first], reflectors[second]]
    (*_, address, port), (*_, far_address, far_port) = ends

    def loops():
        return ends[replies % 2][0].ctl_json("reflector")["refused"]["loop"]

    before = loops()
    packet = ip(src=far_address, dst=address) / udp(sport=far_port, dport=port) / \
        payload(stamp=0, fill=fill)
    for turn in range(replies):
        packet, = answers_of(ends[turn % 2], packet)
    assert answers_of(ends[replies % 2], packet) == []
    wait_until(lambda: loops() == before + 1, "the refusal")
