"""Associations with usrsctp, in both roles, over a cable that loses packets."""
import contextlib
import socket

import pytest

from harness.sctp import (COOKIE_ACK, COOKIE_ECHO, DATA, HEADERS_BYTES, INIT, INIT_ACK, QUICK, SACK,
                          SHUTDOWN, SHUTDOWN_ACK, SHUTDOWN_COMPLETE, Cable, Message, Usrsctp,
                          dissected_chunks, drops_of_sctp, first_chunk, losing, port_section,
                          wait_for_links)
from harness.wire import PEER, PROBE, add, counted, finished, payload, pick, result_of

OTHER_PROBE, OTHER_PEER = "198.51.100.1", "198.51.100.2"


@pytest.fixture
def ends(cleanup, new_namespace, start_probe):
    near, far = new_namespace(), new_namespace()
    cable = cleanup.enter_context(contextlib.closing(
        Cable("wan", near, far, (f"{PEER[4]}/24", f"{PEER[6]}/64", f"{OTHER_PEER}/24"))))
    probe = start_probe(port_section("wan", f"{PROBE[4]}/24, {PROBE[6]}/64, {OTHER_PROBE}/24"),
                        namespace=near)
    wait_for_links(probe)
    return probe, cable, far


def send_to_usrsctp(probe, far, version, instance, size, count, streams):
    peer = Usrsctp(far, "listen", [PEER[version]])
    add(probe, f"source {instance} --type sctp --to {PEER[version]} --rate max --count {count} "
               f"--size {size} --streams {streams} --ppid 4149 --fill text:abc {QUICK}")
    messages = peer.finish()

    fill = (b"abc" * size)[:size - HEADERS_BYTES - 16]
    for stream in range(streams):
        assert ([message.number for message in messages if message.stream == stream]
                == list(range(stream, count, streams)))
    assert len(messages) == count
    assert {(message.protocol_id, message.unordered, message.data[14:]) for message in messages} \
        == {(4149, 0, instance.to_bytes(2, "big") + fill)}
    source = finished(probe, instance)
    assert (source["sent"], source["sctp"]["acknowledged"]) == (count, count)
    assert source["sctp"]["retransmitted"] > 0


def receive_from_usrsctp(probe, far, version, count):
    sizes = [4000 if number % 10 == 9 else 16 + number % 200 for number in range(count)]
    add(probe, f"sink 9 --type sctp --from {PEER[version]} {QUICK}")
    Usrsctp(far, PROBE[version], [PEER[version]],
            [Message(3, 0, 0, payload(number, ssid=9, fill=bytes(size - 16)))
             for number, size in enumerate(sizes)]).finish()

    sink = counted(probe, count, 9)
    assert pick(sink, "received lost duplicates reordered") == (count, 0, 0, 0)
    assert sink["octets"] == sum(sizes) + count * HEADERS_BYTES


@pytest.mark.parametrize("version", [4, 6])
def test_each_message_arrives_once_and_in_order_in_both_roles(ends, version):
    probe, cable, far = ends
    cable.loses = losing(0.05)

    send_to_usrsctp(probe, far, version, 1, size=129, count=2000, streams=3)
    send_to_usrsctp(probe, far, version, 2, size=4000, count=60, streams=1)
    lost_before = cable.lost
    receive_from_usrsctp(probe, far, version, 500)

    assert cable.lost > lost_before
    assert not [reason for reason in drops_of_sctp(probe) if reason.startswith("bad")]
    assert dissected_chunks(cable.frames) >= {INIT, INIT_ACK, COOKIE_ECHO, COOKIE_ACK, DATA, SACK,
                                              SHUTDOWN, SHUTDOWN_ACK, SHUTDOWN_COMPLETE}


def test_a_source_moves_to_the_address_that_usrsctp_lists(ends):
    probe, cable, far = ends
    peer = Usrsctp(far, "listen", [PEER[4], OTHER_PEER])
    add(probe, f"source 1 --type sctp --to {PEER[4]} --also-from {OTHER_PROBE} --rate 500pps "
               f"--size 100 {QUICK}")
    result_of(probe, "source", until=lambda source: source["sctp"]["acknowledged"] and
              [path["state"] for path in source["sctp"]["paths"]] == ["active"] * 2)

    primary = socket.inet_aton(PEER[4])[:3]
    cable.loses = lambda frame: first_chunk(frame) is not None and frame[30:33] == primary
    cut = result_of(probe, "source",
                    until=lambda source: source["sctp"]["paths"][0]["state"] == "inactive")
    result_of(probe, "source", until=lambda source: source["sctp"]["acknowledged"] > cut["sent"])
    cable.loses = lambda frame: False
    probe.ctl("stop", "source", 1)

    numbers = [message.number for message in peer.finish()]
    source = result_of(probe, "source")
    assert numbers == list(range(source["sent"]))
    assert source["sctp"]["failovers"] >= 1 and source["sctp"]["established"] == 1
