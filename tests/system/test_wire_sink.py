"""What a sink makes of good packets that scapy made."""
import csv
import time

import pytest

import mib
from harness import ROOT
from harness.wire import (NS_PER_S, PEER, PEER_MAC, add, counted, dataplane_paused, drops_of,
                          finished, ntp_of, packet, pick, port_of, result_of, wired)

MS = 10**6
with (ROOT / "tests/unit/dataplane/sequences.tsv").open() as table:
    SEQUENCES = list(csv.DictReader((line for line in table if line[0] != "#"), delimiter="\t"))


@pytest.fixture(scope="module")
def shared_wire():
    with wired() as wire:
        yield wire.probe, wire.peer()


@pytest.fixture
def link(shared_wire):
    probe, _ = shared_wire
    yield shared_wire
    probe.ctl("delete", "all")
    assert drops_of(probe) == {}


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("case", SEQUENCES, ids=lambda case: case["case"])
def test_orders_of_arrival(link, case, version):
    probe, peer = link
    first, arrivals = int(case["first"]), [int(number) for number in case["arrivals"].split(",")]
    add(probe, f"sink 1 --from {PEER[version]} --first-sequence {first}")
    began_ns = time.time_ns() - 2 * NS_PER_S
    peer.send(*(packet(number, version, stamp=ntp_of(began_ns + (number - first) % 2**32 * 1000))
                for number in arrivals))

    sink = result_of(probe, "sink",
                     until=lambda sink: sink["received"] + sink["duplicates"] >= len(arrivals))
    sink |= mib.SINK.read(probe.local, 1, "last", "invalid")
    names = "received lost duplicates reordered last invalid"
    assert pick(sink, names) == tuple(map(int, pick(case, names)))
    assert pick(sink, "restarts too_old bad_timestamps") == (0, 0, 0)


def ptp_of(unix_ns):
    """IEEE 1588's seconds and nanoseconds, which count in TAI."""
    tai_offset_s = round(time.clock_gettime(time.CLOCK_TAI) - time.time())
    return (unix_ns // NS_PER_S + tai_offset_s) << 32 | unix_ns % NS_PER_S


@pytest.mark.parametrize("ahead_ns, encode, error", [
    (267 * MS, ntp_of, 0x0001),
    (-267 * MS, ntp_of, 0x0001),
    (3600 * NS_PER_S, ntp_of, 0x0001),
    (20 * 365 * 86400 * NS_PER_S, ntp_of, 0x0001),  # in NTP's next era
    (267 * MS, ptp_of, 0x4001),
])
def test_the_far_clocks_offset_shows_in_the_delay_with_its_sign(link, ahead_ns, encode, error):
    probe, peer = link
    add(probe, f"sink 1 --from {PEER[4]}")
    sent_ns = time.time_ns()
    peer.send(*(packet(i, stamp=encode(sent_ns + ahead_ns), error=error) for i in range(5)))

    delay = counted(probe, 5)["delay_ns"]
    longest_ns = time.time_ns() - sent_ns
    assert -ahead_ns < delay["min"] <= delay["mean"] <= delay["max"] < longest_ns - ahead_ns
    assert delay["min"] <= delay["p50"] <= delay["p99"] <= delay["max"]


def test_percentiles_and_jitter_follow_the_stamps(link):
    """The delays are 10 s apart, beside which the time on the way is little."""
    probe, peer = link
    step_ns = 10 * NS_PER_S
    delays = [(i * 37 % 100 + 1) * step_ns for i in range(100)]
    add(probe, f"sink 1 --from {PEER[4]}")
    now_ns = time.time_ns()
    peer.send(*(packet(i, stamp=ntp_of(now_ns - delay)) for i, delay in enumerate(delays)))

    sink = counted(probe, 100)
    changes = [later - earlier for earlier, later in zip(delays, delays[1:])]
    jitter = 0
    for change in changes:
        jitter += (abs(change) - jitter) / 16  # RFC 3550 6.4.1
    near = {"abs": time.time_ns() - now_ns}
    assert pick(sink["delay_ns"], "min mean max") == \
        pytest.approx((step_ns, 50.5 * step_ns, 100 * step_ns), **near)
    assert pick(sink["delay_ns"], "p50 p90 p99") == \
        pytest.approx((50 * step_ns, 90 * step_ns, 99 * step_ns), rel=0.05)
    assert sink["jitter_ns"] == pytest.approx(jitter, **near)
    assert pick(sink["ipdv_ns"], "min mean_abs max") == pytest.approx(
        (min(changes), sum(map(abs, changes)) / len(changes), max(changes)), **near)


def test_a_zero_timestamp_is_received_but_gives_no_delay(link):
    probe, peer = link
    add(probe, f"sink 1 --from {PEER[4]}")
    peer.send(packet(0, stamp=0))
    sink = counted(probe, 1)
    assert pick(sink, "received bad_timestamps jitter_ns") == (1, 1, None)
    assert set(sink["delay_ns"].values()) == {None}

    began_ns = time.time_ns()
    peer.send(packet(1), packet(2, stamp=0), packet(3))
    sink = counted(probe, 4)
    assert pick(sink, "received lost bad_timestamps") == (4, 0, 2)
    assert 0 < sink["delay_ns"]["min"] <= sink["delay_ns"]["max"] < time.time_ns() - began_ns


def test_a_source_that_begins_again_is_no_run_of_duplicates(link):
    probe, peer = link
    add(probe, f"sink 1 --from {PEER[4]}")
    peer.send(*(packet(number) for number in (0, 1, 2, 3, 4, 0, 1, 3)))

    assert pick(counted(probe, 9), "received lost restarts duplicates reordered") == (8, 1, 1, 0, 0)


def test_silence_is_counted_against_the_expected_rate(link):
    probe, peer = link
    for instance, option in enumerate(("--expected-rate 100pps", "--expected-rate 1/min", ""), 1):
        add(probe, f"sink {instance} --from {PEER[4]} {option}")
    assert pick(result_of(probe, "sink"), "state silences") == ("waiting", 0)

    for number in range(2):
        peer.send(*(packet(number, ssid=ssid) for ssid in (3, 2, 1)))
        sink = result_of(probe, "sink", until=lambda sink: sink["received"] > number and
                         sink["state"] == "silent")
        assert pick(sink, "silences lost") == (number + 1, 0)
        assert sink["silent_for_ns"] > 10 * MS
    assert sink["longest_gap_ns"] > 10 * MS
    assert pick(counted(probe, 2, 2), "state silences") == ("receiving", 0)
    assert pick(counted(probe, 2, 3), "state silences") == ("receiving", None)


def test_our_own_queues_overflow_is_shown_beside_the_loss():
    with wired(device=",framecnt=64") as wire:
        probe, peer = wire.probe, wire.peer()
        add(probe, f"sink 1 --from {PEER[4]}")
        with dataplane_paused(probe):
            peer.send(*(packet(number) for number in range(200)))
        counted(probe, 64)
        peer.send(packet(203))  # the network loses three

        sink = result_of(probe, "sink", until=lambda sink: sink["lost"] and sink["probe_drops"])
        assert pick(sink, "received probe_drops lost") == (65, 136, 139)
        assert port_of(probe)["rx"]["missed"] == 136

        add(probe, f"sink 2 --from {PEER[4]}")
        assert result_of(probe, "sink", 2)["probe_drops"] == 0


def test_jumbo_frames_are_sent_received_and_counted():
    with wired(f"mtu = 9000\nneighbors = {PEER[4]} {PEER_MAC}", mtu=9000) as wire:
        probe, peer = wire.probe, wire.peer()
        add(probe, f"sink 1 --from {PEER[4]}")
        add(probe, f"source 1 --to {PEER[4]} --size 8980 --fill random --vlan 9 --count 10")
        for _ in range(10):
            frame = peer.expect(lambda frame: True)
            assert len(frame) == 9018
            # Swapping addresses leaves both checksums as they are.
            frame.src, frame.dst = frame.dst, frame.src
            frame["IP"].src, frame["IP"].dst = frame["IP"].dst, frame["IP"].src
            peer.send(frame)

        assert pick(finished(probe), "sent octets frame_octets") == (10, 89800, 90220)
        assert pick(counted(probe, 10), "received octets frame_octets") == (10, 89800, 90220)
        assert drops_of(probe) == {}
