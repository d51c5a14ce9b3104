"""A probe on a veth, the far end of that cable, and frames that scapy makes for it."""
import contextlib
import os
import select
import signal
import socket
import struct
import time
from typing import NamedTuple

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Dot1Q, Ether

from .namespace import Namespace, veth
from .probe import Probe
from .process import wait_until

PROBE_MAC, PEER_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"
BROADCAST = "ff:ff:ff:ff:ff:ff"
PROBE = {4: "192.0.2.1", 6: "2001:db8::1"}
PEER = {4: "192.0.2.2", 6: "2001:db8::2"}
PROBE_LINK_LOCAL = "fe80::ff:fe00:1"
NS_PER_S = 10**9

ETH_P_ALL, ETH_P_ARP = 0x0003, 0x0806
SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 263, 8, 0x10
AUXDATA = struct.Struct("IIIHHHH")


class Peer:
    """A raw socket on an interface, for the frames of one ethertype or of all."""

    def __init__(self, namespace, interface, ethertype=ETH_P_ALL):
        with namespace.entered():
            self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self.socket.bind((interface, ethertype))

    def close(self):
        self.socket.close()

    def send(self, *frames):
        for frame in frames:
            self.socket.send(bytes(frame))

    def fileno(self):
        return self.socket.fileno()

    def read(self, timeout=0):
        """The next frame that came in, or None. The kernel hands a tag over beside the frame."""
        while select.select([self.socket], [], [], max(timeout, 0))[0]:
            data, [(_, _, beside)], _, address = self.socket.recvmsg(
                1 << 16, socket.CMSG_SPACE(AUXDATA.size))
            status, *_, tag, tag_type = AUXDATA.unpack(beside)
            if status & TP_STATUS_VLAN_VALID:
                data = data[:12] + struct.pack("!HH", tag_type, tag) + data[12:]
            if address[2] != socket.PACKET_OUTGOING:
                return data
        return None

    def _receive(self, timeout):
        data = self.read(timeout)
        return None if data is None else Ether(data)

    def drain(self):
        """The frames that have come and were not read yet."""
        return list(iter(lambda: self._receive(0), None))

    def expect(self, wanted):
        """Skips to the first frame that has the scapy layer, or that the function accepts."""
        accepts = (lambda frame: wanted in frame) if isinstance(wanted, type) else wanted
        deadline = time.monotonic() + 20
        while True:
            frame = self._receive(deadline - time.monotonic())
            assert frame is not None and time.monotonic() < deadline, f"waited for {wanted}"
            if accepts(frame):
                return frame


class Wire(NamedTuple):
    """The probe's port is `near0` in its own namespace. The cable ends at `far0` in `far`."""
    probe: Probe
    far: Namespace
    stack: contextlib.ExitStack

    def peer(self, ethertype=ETH_P_ALL):
        return self.stack.enter_context(contextlib.closing(Peer(self.far, "far0", ethertype)))


@contextlib.contextmanager
def wired(config="", device="", addresses=f"{PROBE[4]}/24, {PROBE[6]}/64", linux=(), mtu=1500):
    """
    Gives a Wire. `config` goes on after the probe's [port wan], and `device` after its arguments.
    With addresses in `linux` the kernel speaks at the far end. `mtu` is the cable's.
    """
    with contextlib.ExitStack() as stack:
        near, far = (stack.enter_context(contextlib.closing(Namespace())) for _ in range(2))
        veth(near, "near0", far, "far0", right_addresses=linux, mtu=mtu)
        near.ip(f"link set near0 address {PROBE_MAC}")
        far.ip(f"link set far0 address {PEER_MAC}")
        probe = stack.enter_context(contextlib.closing(Probe(
            near, f"[port wan]\ndevice = net_af_packet0,iface=near0{device}\n"
                  f"address = {addresses}\n{config}\n")))
        wait_for_link(probe.start())
        yield Wire(probe, far, stack)


def port_of(probe):
    return probe.ctl_json("ports")["ports"][0]


def wait_for_link(probe, up=True):
    wait_until(lambda: port_of(probe)["link_up"] == up, "the link")


def drops_of(probe):
    """The reasons for which the first port has dropped frames."""
    return {reason: count for reason, count in port_of(probe)["drops"].items() if count}


def add(probe, words):
    """add(probe, "sink 1 --from 192.0.2.2")."""
    probe.ctl("add", *words.split())


def result_of(probe, kind, instance=1, until=lambda result: True):
    """The results of a "source" or "sink", once they satisfy `until`."""
    seen = []

    def read():
        seen[:] = probe.ctl_json("results", kind, instance)[f"{kind}s"]
        return until(seen[0])

    try:
        wait_until(read, f"{kind} {instance}")
    except AssertionError as error:
        raise AssertionError(f"{error}; the last results: {seen}") from None
    return seen[0]


def finished(probe, instance=1):
    return result_of(probe, "source", instance, lambda source: source["state"] == "finished")


def counted(probe, numbers, instance=1):
    """A sink's results, once it has received or lost that many sequence numbers."""
    return result_of(probe, "sink", instance,
                     lambda sink: sink["received"] + sink["lost"] >= numbers)


def pick(result, names):
    return tuple(result[name] for name in names.split())


@contextlib.contextmanager
def dataplane_paused(probe):
    pid = probe.child("sspmd-dataplane")
    os.kill(pid, signal.SIGSTOP)
    try:
        wait_until(lambda: probe.is_paused("sspmd-dataplane"), "the dataplane to pause")
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def ntp_of(unix_ns):
    """RFC 5905 6: seconds since 1900 and their fraction, 32 bits each."""
    return ((unix_ns + 2208988800 * NS_PER_S << 32) // NS_PER_S) % 2**64


def payload(number=0, stamp=None, ssid=1, error=0x0001, fill=b"\0\0"):
    """RFC 8762 4.2.1, with the SSID of RFC 8972 3."""
    stamp = ntp_of(time.time_ns()) if stamp is None else stamp
    return struct.pack("!IQHH", number, stamp, error, ssid) + fill


def ether(vlan=None, priority=0, **fields):
    """From the far end to the probe, unless `fields` say otherwise."""
    header = Ether(**{"src": PEER_MAC, "dst": PROBE_MAC, **fields})
    return header if vlan is None else header / Dot1Q(vlan=vlan, prio=priority)


def ip(version=4, /, **fields):
    return (IP if version == 4 else IPv6)(**{"src": PEER[version], "dst": PROBE[version], **fields})


def udp(**fields):
    return UDP(**{"sport": 50000, "dport": 861, **fields})


def packet(number=0, version=4, **header):
    """A good test packet."""
    return ether() / ip(version) / udp() / payload(number, **header)
