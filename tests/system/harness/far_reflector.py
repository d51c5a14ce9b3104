"""A STAMP reflector that we did not write: Linux's UDP and scapy's packets, worked by the test."""
import hmac
import socket
import struct
import time
from fractions import Fraction
from typing import NamedTuple

from scapy.contrib.stamp import (ErrorEstimate, STAMPSessionReflectorTestUnauthenticated,
                                 STAMPSessionSenderTestUnauthenticated, STAMPTestTLV)
from scapy.layers.inet import UDP

from .wire import NS_PER_S, ntp_of

SO_TIMESTAMPNS, IP_RECVTTL = 35, 12
PADDING, CLASS_OF_SERVICE, HMAC = 1, 4, 8
UNRECOGNIZED, MALFORMED, INTEGRITY = 0x80, 0x40, 0x20


def ns_of(ntp):
    """Since 1970, in the first era."""
    return (ntp * NS_PER_S >> 32) - 2208988800 * NS_PER_S


def sign(key, data):
    """RFC 8762 4.4."""
    return hmac.digest(key, data, "sha256")[:16]


def tlv(kind, value, flags=0):
    """The flags are a number, as scapy names their bits in the wrong order."""
    return bytes(STAMPTestTLV(flags=flags, type=kind, len=len(value), value=value))


class Request(NamedTuple):
    data: bytes
    sender: tuple
    ttl: int
    tos: int
    arrival_ns: int  # the kernel's

    @property
    def fields(self):
        return STAMPSessionSenderTestUnauthenticated(self.data,
                                                     _parent=UDP(len=8 + len(self.data)))

    @property
    def sent_ns(self):
        return ns_of(self.fields.getfieldval("ts"))


def reply_to(request, received=None, sent=None, tlvs=None, **fields):
    """RFC 8762 4.3.1, stateless. The times are NTP's 64 bits; TLVs go back as they came."""
    asked = request.fields
    times = {"ts_rx": ntp_of(request.arrival_ns) if received is None else received,
             "ts": ntp_of(time.time_ns()) if sent is None else sent,
             "ts_sender": asked.getfieldval("ts")}
    return bytes(STAMPSessionReflectorTestUnauthenticated(**{
        "seq": asked.seq, "ssid": asked.ssid, "err_estimate": ErrorEstimate(),
        "seq_sender": asked.seq, "err_estimate_sender": asked.err_estimate,
        "ttl_sender": request.ttl,
        **{name: Fraction(ntp, 2**32) for name, ntp in times.items()}, **fields,
    })) + (request.data[44:] if tlvs is None else tlvs)


def authenticated_reply_to(request, key):
    """RFC 8972 3, figures 3 and 4, which scapy lacks."""
    number, stamp, error, ssid = struct.unpack_from("!I12xQHH", request.data)
    body = struct.pack("!I12xQHH4xQ8xI12xQH6xB15x", number, ntp_of(time.time_ns()), 1, ssid,
                       ntp_of(request.arrival_ns), number, stamp, error, request.ttl)
    return body + sign(key, body)


class FarReflector:
    """A UDP port on all the addresses of a namespace, of both IP versions."""

    def __init__(self, namespace, port=862):
        with namespace.entered():
            self.socket = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        for option in ((socket.SOL_SOCKET, SO_TIMESTAMPNS), (socket.IPPROTO_IP, IP_RECVTTL),
                       (socket.IPPROTO_IP, socket.IP_RECVTOS),
                       (socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT),
                       (socket.IPPROTO_IPV6, socket.IPV6_RECVTCLASS)):
            self.socket.setsockopt(*option, 1)
        self.socket.settimeout(20)
        self.socket.bind(("::", port))

    def close(self):
        self.socket.close()

    def take(self):
        """Waits for the next request."""
        data, beside, _, sender = self.socket.recvmsg(1 << 16, 256)
        found = {kind: value for _, kind, value in beside}
        seconds, nanoseconds = struct.unpack("qq", found[SO_TIMESTAMPNS])
        return Request(data, sender,
                       ttl=found.get(socket.IP_TTL, found.get(socket.IPV6_HOPLIMIT))[0],
                       tos=found.get(socket.IP_TOS, found.get(socket.IPV6_TCLASS))[0],
                       arrival_ns=seconds * NS_PER_S + nanoseconds)

    def send(self, request, data, tos=0):
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, tos)
        self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, tos)
        self.socket.sendto(data, request.sender)

    def answer(self, count, reply=reply_to):
        """Sends what `reply` makes of each request, unless that is None; returns the requests."""
        requests = []
        for _ in range(count):
            requests.append(self.take())
            if (data := reply(requests[-1])) is not None:
                self.send(requests[-1], data, requests[-1].tos)
        return requests
