"""
The guest's kernel as the host at the far end of a probe's cable, for UDP-Lite: this machine's own
kernel may have none.
"""
import contextlib
import functools
import pickle
import select
import socket
import struct
import threading
from pathlib import Path

from .guest import Guest
from .namespace import Namespace
from .wire import PEER, PROBE, wired

SERVER = Path(__file__).with_name("socket_server.py")
NIC = "virtio-net-pci,bus=pcie.0,addr=b"
OUTSIDE = "10.0.2.2"  # the loopback of QEMU's namespace, as the guest sees it
LENGTH = struct.Struct("!I")  # before each frame on QEMU's stream socket


class GuestSocket(contextlib.AbstractContextManager):
    """Has the methods of a socket.socket, and raises what they raise."""

    def __init__(self, call):
        self._call = call

    def __getattr__(self, method):
        return functools.partial(self._call, method)

    def __exit__(self, *_):
        self.close()


def _relay(peer, cable, done):
    while not done.is_set():
        if cable in select.select([peer.socket, cable], [], [], 0.05)[0]:
            length, = LENGTH.unpack(cable.recv(LENGTH.size, socket.MSG_WAITALL))
            peer.send(cable.recv(length, socket.MSG_WAITALL))
        for frame in peer.drain():
            cable.sendall(LENGTH.pack(len(frame.original)) + frame.original)


class GuestHost:
    """What it makes is closed with `stack`."""

    def __init__(self, stack, directory):
        namespace = stack.enter_context(contextlib.closing(Namespace()))
        self.guest = stack.enter_context(contextlib.closing(
            Guest(namespace, directory, {"linux": NIC})))
        with namespace.entered():
            listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.settimeout(120)
        port = listener.getsockname()[1]

        self.guest.qmp("netdev_add", {"type": "socket", "id": "to", "connect": f"127.0.0.1:{port}"})
        self._cable = stack.enter_context(listener.accept()[0])
        self.guest.qmp("netdev_add", {"type": "hubport", "id": "up", "hubid": 0, "netdev": "to"})

        self.guest.sh(f"cat >/tmp/sockets.py <<'END'\n{SERVER.read_text()}END\n"
                      "echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad\n"
                      "echo 0 >/proc/sys/net/ipv6/conf/eth1/accept_dad\n"
                      "ip link set eth1 up\n"
                      f"/usr/bin/python3 -IS /tmp/sockets.py {OUTSIDE} {port} >/dev/console 2>&1 &")
        self._server = stack.enter_context(listener.accept()[0])
        self._server.settimeout(60)
        self._answers = stack.enter_context(self._server.makefile("rb"))

    def _call(self, number, method, *arguments):
        self._server.sendall(pickle.dumps((number, method, arguments)))
        answer = pickle.load(self._answers)
        if isinstance(answer, OSError):
            raise answer
        return answer

    def socket(self, version, protocol=socket.IPPROTO_UDPLITE):
        family = socket.AF_INET if version == 4 else socket.AF_INET6
        number = self._call(None, "", family, socket.SOCK_DGRAM, protocol)
        made = GuestSocket(functools.partial(self._call, number))
        made.settimeout(20)
        return made

    @contextlib.contextmanager
    def wired(self, vlan=None):
        """Gives a new probe, whose cable ends where the guest has the far end's addresses."""
        name = "tagged" if vlan else "eth1"
        with wired() as wire:
            done = threading.Event()
            relay = threading.Thread(target=_relay, args=(wire.peer(), self._cable, done))
            relay.start()
            wire.stack.callback(relay.join)
            wire.stack.callback(done.set)
            if vlan:
                self.guest.sh(f"ip link add link eth1 name {name} type vlan id {vlan}\n"
                              f"ip link set {name} up")
                wire.stack.callback(self.guest.sh, f"ip link delete {name}")
            for version, length in ((4, 24), (6, 64)):
                address = f"{PEER[version]}/{length} dev {name}"
                self.guest.sh(f"ip address add {address}\nping -c 1 -w 20 {PROBE[version]}")
                wire.stack.callback(self.guest.sh, f"ip address del {address}")
            yield wire.probe
