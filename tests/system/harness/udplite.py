"""UDP-Lite from outside the probe: datagrams by RFC 3828's words."""
import ipaddress
import socket
import struct

from scapy.utils import checksum

from .wire import PEER, PROBE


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
