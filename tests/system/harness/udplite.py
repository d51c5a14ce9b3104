"""UDP-Lite from outside the probe: datagrams by RFC 3828's words, and Linux's own sockets."""
import contextlib
import ipaddress
import select
import socket
import struct
import threading

from scapy.layers.l2 import Dot1Q
from scapy.utils import checksum

from .namespace import Namespace, veth
from .wire import PEER, PROBE, Peer, wired

LINUX = (f"{PEER[4]}/24", f"{PEER[6]}/64")


def datagram(version, data, coverage, port=861, protocol=socket.IPPROTO_UDPLITE, source_port=50000):
    """From the far end. The checksum is over all of it where the coverage is 0 or illegal."""
    size = 8 + len(data)
    pseudo = b"".join(ipaddress.ip_address(end[version]).packed for end in (PEER, PROBE)) + \
        struct.pack("!HH", protocol, size)
    header = struct.pack("!HHH", source_port, port, coverage)
    covered = (header + bytes(2) + data)[:coverage if coverage >= 8 else size]
    return header + struct.pack("!H", checksum(pseudo + covered) or 0xffff) + data


def flipped(data, offset, bit=0):
    return data[:offset] + bytes([data[offset] ^ 1 << bit]) + data[offset + 1:]


def linux_socket(namespace, version, protocol=socket.IPPROTO_UDPLITE):
    with namespace.entered():
        made = socket.socket(socket.AF_INET if version == 4 else socket.AF_INET6,
                             socket.SOCK_DGRAM, protocol)
    made.settimeout(20)
    return made


def _switch(trunk, access, vlan, done):
    tag = struct.pack("!HH", 0x8100, vlan)
    while not done.is_set():
        select.select([trunk.socket, access.socket], [], [], 0.05)
        access.send(*(frame.original[:12] + frame.original[16:] for frame in trunk.drain()
                      if Dot1Q in frame and frame[Dot1Q].vlan == vlan))
        trunk.send(*(frame.original[:12] + tag + frame.original[12:] for frame in access.drain()))


@contextlib.contextmanager
def wired_to_linux(vlan=None):
    """
    Gives the probe, and the namespace that has the far end's addresses. With `vlan` a thread
    stands between them as a switch and passes only that VLAN, since a kernel may lack 802.1Q.
    """
    with wired(linux=() if vlan else LINUX) as wire:
        host = wire.far
        if vlan:
            host = wire.stack.enter_context(contextlib.closing(Namespace()))
            veth(wire.far, "access", host, "eth", right_addresses=LINUX)
            access = wire.stack.enter_context(contextlib.closing(Peer(wire.far, "access")))
            done = threading.Event()
            switch = threading.Thread(target=_switch, args=(wire.peer(), access, vlan, done))
            switch.start()
            wire.stack.callback(switch.join)
            wire.stack.callback(done.set)
        for address in PROBE.values():
            host.run("ping", "-n", "-c", "1", "-w", "20", address)
        yield wire.probe, host
