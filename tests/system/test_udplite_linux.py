"""Linux's own UDP-Lite and UDP sockets at the other end of the cable, in the QEMU guest."""
import contextlib
import socket
import struct

import pytest

from harness.guest_host import GuestHost
from harness.wire import PEER, PROBE, counted, payload, pick
from mib import SINK_RESULT, UDPLITE, VERIFY_PATTERN, new_profile, new_sink, new_source
from udp_mibs import Meter, udp_counts, udplite_counts

PATTERN, COUNT = b"abcdefg", 3

each_version = pytest.mark.parametrize("version", [4, 6])
whole_and_in_fragments = pytest.mark.parametrize("size", [101, 4001])


@pytest.fixture(scope="module")
def linux(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield GuestHost(stack, tmp_path_factory.mktemp("guest"))


@pytest.fixture(scope="module", params=[None, 100], ids=["untagged", "tagged"])
def shared_link(linux, request):
    with linux.wired(request.param) as probe:
        yield probe, linux, request.param


@pytest.fixture
def link(shared_link):
    yield shared_link
    shared_link[0].ctl("delete", "all")


def coverages(size):
    """The test header ends at 24, and the first fragment at 1448 or 1480."""
    return [0, *range(8, 28), *(n for n in (64, 65, 1448, 1449, 1480, 1481, 3001) if n < size),
            size - 1, size]


def fill_of(size):
    return (PATTERN * size)[:size - 24]


@each_version
@whole_and_in_fragments
def test_linux_receives_each_coverage(link, cleanup, version, size):
    probe, host, vlan = link
    meter, listeners, rows = Meter(probe.reader), {}, []
    for instance, coverage in enumerate(coverages(size), 1):
        listener = listeners[instance] = cleanup.enter_context(host.socket(version))
        listener.setsockopt(socket.IPPROTO_UDPLITE, socket.UDPLITE_RECV_CSCOV, coverage)
        listener.bind((PEER[version], 2000 + instance))
        rows.append(new_profile(instance, type=UDPLITE, size=size, coverage=coverage, tag=vlan,
                                fill=PATTERN, parameter=b"%d" % (2000 + instance)) +
                    new_source(instance, PEER[version], profile=instance, count=COUNT))
    for first in range(0, len(rows), 8):  # snmpset takes 128 varbinds
        probe.snmp.set(*sum(rows[first:first + 8], []))

    for instance, listener in listeners.items():
        for number in range(COUNT):
            data = listener.recv(1 << 16)
            assert (*struct.unpack_from("!I10xH", data), data[16:]) == \
                (number, instance, fill_of(size))
    meter.expect(udplite_counts(OutDatagrams=COUNT * len(rows),
                                OutPartialCov=COUNT * (len(rows) - 2)))


@each_version
@whole_and_in_fragments
def test_we_receive_each_coverage(link, cleanup, version, size):
    probe, host, _ = link
    probe.snmp.set(*new_sink(1, PEER[version], type=UDPLITE, verify=VERIFY_PATTERN,
                             pattern=PATTERN))
    meter, count = Meter(probe.reader), len(coverages(size))
    sender = cleanup.enter_context(host.socket(version))
    for number, coverage in enumerate(coverages(size)):
        sender.setsockopt(socket.IPPROTO_UDPLITE, socket.UDPLITE_SEND_CSCOV, coverage)
        sender.sendto(payload(number, fill=fill_of(size)), (PROBE[version], 861))

    assert pick(counted(probe, count), "received lost duplicates octets") == \
        (count, 0, 0, count * size)
    assert SINK_RESULT.read(probe.reader, 1, "wrong_bits", "checked_bits") == \
        {"wrong_bits": 0, "checked_bits": count * 8 * (size - 24)}
    meter.expect(udplite_counts(InDatagrams=count, InPartialCov=count - 2))


@each_version
@pytest.mark.parametrize("protocol, counts", [(socket.IPPROTO_UDP, udp_counts),
                                              (socket.IPPROTO_UDPLITE, udplite_counts)],
                         ids=["udp", "udplite"])
def test_linux_is_told_of_a_closed_port(link, version, protocol, counts):
    """The port is open for the other protocol, and for the other version."""
    probe, host, _ = link
    own, other = (1, 2) if protocol == socket.IPPROTO_UDP else (2, 1)
    probe.snmp.set(*new_sink(1, PEER[version], type=other),
                   *new_sink(2, PEER[10 - version], type=own))
    meter, sizes = Meter(probe.reader), (0, 1, 1400, 4001)
    for size in sizes:
        with host.socket(version, protocol) as sender:
            sender.connect((PROBE[version], 861))
            sender.send(bytes(size))
            with pytest.raises(ConnectionRefusedError):
                sender.recv(1)
    meter.expect(counts(NoPorts=len(sizes)))


@each_version
@pytest.mark.parametrize("kind, protocol, counts", [(1, socket.IPPROTO_UDP, udp_counts),
                                                    (2, socket.IPPROTO_UDPLITE, udplite_counts)],
                         ids=["udp", "udplite"])
def test_foreign_datagrams_count_at_a_sink_and_at_a_source(link, cleanup, version, kind, protocol,
                                                           counts):
    probe, host, vlan = link
    peer, stranger = (cleanup.enter_context(host.socket(version, protocol)) for _ in "12")
    peer.bind((PEER[version], 861))
    meter = Meter(probe.reader)
    probe.snmp.set(*new_profile(type=kind, tag=vlan), *new_source(1, PEER[version], count=1),
                   *new_sink(1, PEER[version], type=kind))
    _, source = peer.recvfrom(1 << 16)
    for data in (b"", b"hello", b"x" * 3000):
        peer.sendto(data, source)
        stranger.sendto(data, (PROBE[version], 861))

    # A source is connected: to anyone but its destination, its port is closed.
    stranger.connect(source)
    stranger.send(b"hello")
    with pytest.raises(ConnectionRefusedError):
        stranger.recv(1)
    meter.expect(counts(OutDatagrams=1, InDatagrams=6, NoPorts=1))
    assert SINK_RESULT.get(probe.reader, 1, "received") == 0
