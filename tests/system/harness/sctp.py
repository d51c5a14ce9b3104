"""For SCTP's tests: a cable that loses frames and keeps a capture, usrsctp, and tshark's view."""
import contextlib
import random
import select
import socket
import struct
import subprocess
import tempfile
import threading
from typing import NamedTuple

from .namespace import Namespace, veth
from .probe import BUILD
from .process import run, wait_until
from .wire import Peer, port_of

(DATA, INIT, INIT_ACK, SACK, HEARTBEAT, HEARTBEAT_ACK, ABORT, SHUTDOWN, SHUTDOWN_ACK, ERROR,
 COOKIE_ECHO, COOKIE_ACK) = range(12)
SHUTDOWN_COMPLETE = 14
HEADERS_BYTES = 28  # by which a test's size exceeds its messages'
# What tshark remarks on a right SACK when much waits behind a gap.
ON_LOSS = ("More than 100 TSNs were gap-acknowledged in this SACK.",
           "Zero Advertised Receiver Window Credit")

# A loss costs little time, and no stall of the machine ends an association.
QUICK = "--rto-initial 50ms --rto-min 50ms --rto-max 200ms --sack-delay 10ms --max-retransmits 254"


def first_chunk(frame):
    """Its type, or None if the frame is not SCTP."""
    at = 16 if frame[12:14] == b"\x81\0" else 12
    protocol_at, ip_bytes = {b"\x08\0": (9, 20), b"\x86\xdd": (6, 40)}.get(frame[at:at + 2], (0, 0))
    if ip_bytes == 0 or frame[at + 2 + protocol_at] != socket.IPPROTO_SCTP:
        return None
    return frame[at + 2 + ip_bytes + 12]


def losing(ratio):
    """
    For Cable.loses: that share of SCTP each way. SHUTDOWN COMPLETE is spared, as usrsctp's
    process has gone by the time that it would be asked for again.
    """
    dice = random.Random(1)
    return lambda frame: (first_chunk(frame) not in (None, SHUTDOWN_COMPLETE)
                          and dice.random() < ratio)


class Cable:
    """
    Joins an interface called `name` in each of two namespaces. It drops the frames that `loses`
    picks, and counts them in `lost`. `frames` has all that either end has sent.
    """

    def __init__(self, name, left, right, right_addresses=()):
        self.loses, self.lost, self.frames = lambda frame: False, 0, []
        with contextlib.ExitStack() as stack:
            middle = stack.enter_context(contextlib.closing(Namespace()))
            veth(middle, "left", left, name)
            veth(middle, "right", right, name, right_addresses=right_addresses)
            self._ends = [stack.enter_context(contextlib.closing(Peer(middle, end)))
                          for end in ("left", "right")]
            self._stack = stack.pop_all()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._relay)
        self._thread.start()

    def close(self):
        self._ending.set()
        self._thread.join()
        self._stack.close()

    def _relay(self):
        while not self._ending.is_set():
            for end in select.select(self._ends, [], [], 0.02)[0]:
                if (frame := end.read()) is None:
                    continue
                self.frames.append(frame)
                if self.loses(frame):
                    self.lost += 1
                else:
                    self._ends[end is self._ends[0]].send(frame)


def port_section(name, addresses, number=0):
    return f"[port {name}]\ndevice = net_af_packet{number},iface={name}\naddress = {addresses}\n"


def wait_for_links(probe):
    wait_until(lambda: all(port["link_up"] for port in probe.ctl_json("ports")["ports"]), "links")


def drops_of_sctp(probe):
    return {reason: count for reason, count in port_of(probe)["drops"].items()
            if count and "sctp" in reason}


def dissected_chunks(frames):
    """The types of chunk that tshark finds, which must find each CRC32c good and nothing amiss."""
    frames = [frame for frame in frames if first_chunk(frame) is not None]
    with tempfile.NamedTemporaryFile() as capture:
        capture.write(struct.pack("IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1))
        for number, frame in enumerate(frames):
            capture.write(struct.pack("IIII", 1, number, len(frame), len(frame)) + frame)
        capture.flush()
        fields = ("sctp.checksum.status", "sctp.chunk_type", "_ws.malformed", "_ws.expert.message")
        lines = run("tshark", "-n", "-r", capture.name, "-o", "sctp.checksum:CRC-32C",
                    "-o", "sctp.ulp_dissection:FALSE", "-o", "sctp.tsn_analysis:FALSE",
                    "-o", "ip.check_checksum:TRUE", "-T", "fields",
                    *(f"-e{field}" for field in fields)).stdout.splitlines()
    rows = [line.split("\t") for line in lines]
    assert len(rows) == len(frames)
    assert [row for row in rows
            if row[0] != "1" or row[2] or set(row[3].split(",")) - {"", *ON_LOSS}] == []
    return {int(kind) for row in rows for kind in row[1].split(",")}


class Message(NamedTuple):
    stream: int
    protocol_id: int
    unordered: int
    data: bytes

    @property
    def number(self):
        return int.from_bytes(self.data[:4], "big")


class Usrsctp:
    """One association of tests/peers/usrsctp_peer. A namespace has room for one at a time."""

    def __init__(self, namespace, remote, locals, messages=()):
        """With `remote` "listen" it listens, else it sends the messages."""
        with tempfile.TemporaryFile("w+") as lines:
            lines.writelines(f"{stream} {protocol_id} {unordered} {data.hex()}\n"
                             for stream, protocol_id, unordered, data in messages)
            lines.seek(0)
            self._process = namespace.start(BUILD / "tests/peers/usrsctp_peer", remote, 861,
                                            *locals, stdin=lines, stdout=subprocess.PIPE, text=True)
        if remote == "listen":
            assert self._process.stdout.readline() == "listening\n"
        self._lines = []
        self._reader = threading.Thread(target=lambda: self._lines.extend(self._process.stdout))
        self._reader.start()

    def finish(self):
        """Waits for a graceful end, and returns the messages in the order of their delivery."""
        assert self._process.wait(timeout=60) == 0
        self._reader.join()
        self._process.stdout.close()
        return [Message(*map(int, numbers), bytes.fromhex(data))
                for *numbers, data in map(str.split, self._lines)]
