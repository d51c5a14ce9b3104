"""A cable that flips bits: a relay between two veths, which keeps its own account of the harm."""
import collections
import math
import random
import select
import struct
import threading

from .wire import Peer

IPPROTO_UDPLITE = 136
IP_AT, DATAGRAM_AT = 14, 34  # untagged IPv4, with no options
CHECKSUM_AT, FILL_AT = 6, 24  # within the datagram


def checksum_is_good(addresses, datagram, coverage):
    """RFC 3828 3.1 and 3.2. Two flips can cancel in the sum, so it has to be worked out."""
    covered = addresses + struct.pack("!HH", IPPROTO_UDPLITE, len(datagram)) + datagram[:coverage]
    total = int.from_bytes(covered + b"\0" * (len(covered) % 2), "big")
    return total % 0xffff == 0 and datagram[CHECKSUM_AT:CHECKSUM_AT + 2] != b"\0\0"


class NoisyLink:
    """
    Passes frames both ways. Of UDP-Lite from `near`, it flips each bit from the checksum field on
    with the chance `bit_error_ratio`, and loses the packets whose numbers are in `lost`. The
    flips follow from a packet's number, so each test meets the same noise.
    `tallies` has, for each value of the coverage field, what a right receiver must count.
    """

    def __init__(self, namespace, near, far, bit_error_ratio, lost=()):
        self.tallies = collections.defaultdict(collections.Counter)
        self._bit_error_ratio, self._lost = bit_error_ratio, lost
        self._near, self._far = (Peer(namespace, name) for name in (near, far))
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._relay)
        self._thread.start()

    def close(self):
        self._ending.set()
        self._thread.join()
        self._near.close()
        self._far.close()

    def _relay(self):
        while not self._ending.is_set():
            for end in select.select([self._near, self._far], [], [], 0.05)[0]:
                if (frame := end.read()) is None:
                    continue
                if end is self._far:
                    self._near.send(frame)
                elif frame[12:IP_AT] != b"\x08\0" or frame[IP_AT + 9] != IPPROTO_UDPLITE:
                    self._far.send(frame)
                elif (harmed := self._harm(frame)) is not None:
                    self._far.send(harmed)

    def _flips(self, number, size):
        """The gaps between independent errors are geometric."""
        dice, bit = random.Random(number), 8 * CHECKSUM_AT - 1
        while True:
            bit += 1 + int(math.log(1 - dice.random()) / math.log1p(-self._bit_error_ratio))
            if bit >= 8 * size:
                return
            yield bit

    def _harm(self, frame):
        datagram = bytearray(frame[DATAGRAM_AT:])
        coverage, number = struct.unpack_from("!H2xI", datagram, 4)
        tally = self.tallies[coverage]
        tally["sent"] += 1
        if number in self._lost:
            tally["lost_elsewhere"] += 1
            return None

        wrong_bits = 0
        for bit in self._flips(number, len(datagram)):
            datagram[bit // 8] ^= 1 << bit % 8
            wrong_bits += bit >= 8 * FILL_AT
        if checksum_is_good(frame[IP_AT + 12:DATAGRAM_AT], datagram, coverage or len(datagram)):
            tally.update(delivered=1, damaged=int(wrong_bits > 0), wrong_bits=wrong_bits,
                         checked_bits=8 * (len(datagram) - FILL_AT))
        else:
            tally["discarded"] += 1
        return frame[:DATAGRAM_AT] + datagram
