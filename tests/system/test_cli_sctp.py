"""The type sctp through sspmctl: on the built-in ports, and between two probes with two cables."""
import contextlib
import json
import os
import subprocess

import pytest

from harness import Probe, run, veth, wait_until
from harness.wire import add, dataplane_paused, finished, pick, result_of
from mib import AS_SOURCE, SCTP_FAILOVER, SINK, SOURCE, packed

NO_ROWS = {"profiles": [], "sources": [], "sinks": []}
RUN = "run --to 198.18.0.2 --type sctp --count 200 --rate 20kpps --sack-delay 0"
QUICK = "--rto-min 50ms --rto-initial 50ms --rto-max 200ms --sack-delay 0 --heartbeat 50ms"
PATIENT = "--max-retransmits 254"


@pytest.fixture
def probe(shared_probe):
    yield shared_probe
    shared_probe.ctl("delete", "all")


@pytest.mark.parametrize("options, streams, size", [
    ("", 1, 44),
    ("--to 2001:2::2 --streams 7 --unordered --ppid 3 --size 101", 7, 101),
    ("--size 4000 --dont-fragment --port 2905", 1, 4000),
])
def test_run_delivers_each_message_and_shuts_down(probe, options, streams, size):
    report = probe.ctl_json(*f"{RUN} {options} --max-loss 0".split())
    (source,), (sink,) = report["sources"], report["sinks"]
    assert pick(source, "state sent") == ("finished", 200)
    assert pick(sink, "received lost lost_at_end octets") == (200, 0, 0, 200 * size)
    assert sink["delay_ns"]["min"] <= sink["delay_ns"]["max"]
    assert pick(source["sctp"], "state ending streams established reopenings acknowledged") == \
        ("closed", "shut_down", streams, 1, 0, 200)
    assert source["sctp"]["setup_ns"] > 0
    assert pick(source["sctp"], "id failovers failover_max_ns latest_failovers") == \
        (None, 0, None, [])
    (path,) = source["sctp"]["paths"]
    assert pick(path, "remote local interface state carries") == \
        (source["to"], source["from"], "builtin0", "active", True)
    assert path["rtt_min_ns"] <= path["rtt_ns"] <= path["rtt_max_ns"]
    assert pick(sink["sctp"], "streams acknowledged retransmitted") == (streams, None, None)
    assert probe.ctl_json("list") == NO_ROWS


def test_a_sink_counts_every_frame_of_its_first_message(probe):
    report = probe.ctl_json(*f"{RUN} --count 1 --size 4000 --rto-initial 9s --rto-min 9s".split())
    (source,), (sink,) = report["sources"], report["sinks"]
    assert sink["frame_octets"] == source["frame_octets"] == 4000 - 28 + 3 * (28 + 20 + 18)


def test_run_waits_for_a_delayed_sack_and_shows_each_path(probe):
    text = probe.ctl(*f"{RUN} --count 2 --rate 20pps --sack-delay 400ms --also-from 2001:2::1 "
                     "--also-to 2001:2::2".split()).stdout
    assert "  acknowledged   2\n" in text and "  association    closed, streams 1\n" in text
    assert "  path 2         to 2001:2::2, from 2001:2::1, on builtin0, active" in text
    assert "  path 2         to 2001:2::1, from 2001:2::2, on builtin1," in text


@pytest.mark.parametrize("damage", ["inside", "anywhere", "zero-checksum"])
def test_stateless_packets_take_damage_and_have_no_association(probe, damage):
    report = probe.ctl_json(*"run --to 198.18.0.2 --type sctp-stateless --count 200 --rate 20kpps "
                            f"--size 101 --streams 3 --damage {damage} --damage-ratio 5%".split())
    (source,), (sink,) = report["sources"], report["sinks"]
    assert pick(source, "sent damaged sctp") == (200, 10, None)
    assert (sink["received"], sink["discarded"]["bad_checksum"], sink["sctp"]) == (190, 10, None)


def test_tests_of_other_types_share_a_report(probe):
    for instance, kind in ((1, "udp"), (2, "sctp"), (3, "udp")):
        add(probe, f"sink {instance} --from 198.18.0.1 --type {kind}")
        add(probe, f"source {instance} --to 198.18.0.2 --type {kind} --rate 10pps")
    result_of(probe, "sink", 2, lambda sink: sink["received"] > 0)
    for rows in probe.ctl_json("results").values():
        assert [row["sctp"] and row["sctp"]["state"] for row in rows] == [None, "established", None]
    heading, *lines = probe.ctl("results", "sources").stdout.splitlines()
    at = heading.index("ASSOCIATION")
    assert [line[at:].split()[0] for line in lines] == ["-", "established", "-"]


def test_the_lines_of_a_dry_run_set_both_ends(probe, tmp_path):
    script = probe.ctl(*f"{RUN} --instance 5 --dry-run --also-from 2001:2::1 --also-to 2001:2::2 "
                       "--rto-initial 3s --rto-min 2s --rto-max 4s --heartbeat 5s "
                       "--path-retransmits 6 --max-retransmits 7 --switch-after 0".split()).stdout
    assert probe.ctl_json("list") == NO_ROWS
    run("sh", "-e", input=script, env=dict(os.environ, SNMP_PERSISTENT_DIR=tmp_path))
    assert len(finished(probe, 5)["sctp"]["paths"]) == 2
    timers = dict(rto_initial=3000, rto_min=2000, rto_max=4000, heartbeat=5000, sack_delay=0,
                  path_retransmits=6, association_retransmits=7, switch_after=0)
    for table, own in ((SOURCE, b"2001:2::1"), (SINK, b"198.18.0.2,2001:2::2")):
        assert table.read(probe.reader, 5, "locals", *timers) == {"locals": own, **timers}
    rows = probe.ctl_json("list")
    assert pick(rows["sources"][0], "also_from also_to rto_min_ns switch_after") == \
        (["2001:2::1"], ["2001:2::2"], 2 * 10**9, 0)
    assert pick(rows["sinks"][0], "also_at max_retransmits") == (["198.18.0.2", "2001:2::2"], 7)
    assert "initial 3s, min 2s, max 4s\n" in probe.ctl("list", "--long").stdout


@pytest.mark.parametrize("options, code, words", [
    ("--type udp", 2, "--sack-delay needs --type sctp"),
    ("--type sctp-stateless", 2, "--sack-delay needs --type sctp"),
    ("--type udp --streams 2", 2, "--streams needs --type sctp or sctp-stateless"),
    ("--streams 257", 2, "from 1 to 256"),
    ("--sack-delay 501ms", 2, "whole milliseconds, from 0 to 500"),
    ("--rto-min 1.5ms", 2, "whole milliseconds, from 1 to"),
    ("--also-to example.net", 2, "IPv4 or IPv6 addresses"),
    ("--also-to ::1,::2,::3,::4,::5", 2, "4 addresses at most"),
    ("--rto-max 500ms", 5, "RtoInitial, 1000 ms, must be from RtoMin, 1000 ms, to RtoMax, 500 ms"),
    ("--also-to 192.0.2.9", 5, "192.0.2.9 is not within this probe's peers"),
    ("--size 43", 5, "the least packet size for sctp is 44"),
    ("--verify", 5, "sctp takes no Verify"),
    ("--no-sink --link-timeout 1s", 1, "no association with 198.18.0.2 for 1s: the peer aborted"),
])
def test_what_cannot_run_is_told_in_words(probe, options, code, words):
    result = probe.ctl(*f"{RUN} {options}".split(), check=False)
    assert result.returncode == code and words in result.stderr
    assert probe.ctl_json("list") == NO_ROWS


def test_a_source_with_a_profile_takes_timers_but_no_options_of_messages(probe):
    add(probe, "profile 9 --type sctp --streams 2")
    add(probe, "source 1 --to 198.18.0.2 --profile 9 --heartbeat 1s")
    assert SOURCE.get(probe.reader, 1, "heartbeat") == 1000
    result = probe.ctl(*"add source --to 198.18.0.2 --profile 9 --ppid 1".split(), check=False)
    assert result.returncode == 2 and "--ppid belongs to a profile" in result.stderr


@pytest.fixture
def pair(new_namespace, cleanup):
    """Two probes. The first cable is 192.0.2.0/24; on the second, a VLAN is 198.51.100.0/24."""
    spaces = new_namespace(), new_namespace()
    for name in ("one", "two"):
        veth(spaces[0], name, spaces[1], name)
    probes = [cleanup.enter_context(contextlib.closing(Probe(space, f"""
[port one]
device = net_af_packet0,iface=one
address = 192.0.2.{host}/24
[port two]
device = net_af_packet1,iface=two
address = 203.0.113.{host}/24
[vlan two.7]
address = 198.51.100.{host}/24
"""))).start() for host, space in enumerate(spaces, 1)]
    wait_until(lambda: all(port["link_up"] for one in probes
                           for port in one.ctl_json("ports")["ports"]), "the links")
    return probes


def test_a_cut_path_shows_as_a_failover_and_a_mended_one_as_a_return(pair):
    near, far = pair

    def source_once(wanted):
        return result_of(near, "source", 1, lambda source: wanted(source["sctp"]))

    add(far, f"sink 1 --from 192.0.2.1 --type sctp --also-at 198.51.100.2 {QUICK} {PATIENT}")
    add(near, f"source 1 --to 192.0.2.2 --type sctp --also-from 198.51.100.1 {QUICK} {PATIENT}")
    source_once(lambda sctp: [path["state"] for path in sctp["paths"]] == ["active"] * 2)

    near.namespace.ip("link set one down")
    wait_until(lambda: not near.ctl_json("ports")["ports"][0]["link_up"], "the cut")
    source = source_once(lambda sctp: sctp["paths"][0]["state"] == "inactive" and sctp["failovers"])
    sctp, failover = source["sctp"], source["sctp"]["latest_failovers"][-1]
    assert source["state"] == "running"
    assert pick(sctp["paths"][1], "remote interface carries") == ("198.51.100.2", "two.7", True)
    assert pick(failover, "number from to") == (sctp["failovers"], "192.0.2.2", "198.51.100.2")
    assert 0 < failover["took_ns"] <= min(sctp["failover_max_ns"], failover["age_ns"])
    assert sctp["retransmitted"] > 0 and sctp["timeouts"] > 0
    assert near.reader.get(*(SCTP_FAILOVER.oid(column, AS_SOURCE, 1, failover["number"])
                             for column in ("from_type", "from", "to_type", "to", "time"))) == \
        [1, packed("192.0.2.2"), 1, packed("198.51.100.2"), b"%d" % failover["took_ns"]]
    assert "from 192.0.2.2, to 198.51.100.2, took " in near.ctl("results").stdout

    near.namespace.ip("link set one up")
    source_once(lambda now: now["returns"] > sctp["returns"] and now["paths"][0]["carries"])
    near.ctl("pause", "source", "1")
    sent = result_of(near, "source", 1,
                     lambda source: source["sctp"]["acknowledged"] == source["sent"])["sent"]
    sink = result_of(far, "sink", 1, lambda sink: sink["received"] >= sent)
    assert pick(sink, "lost duplicates reordered") == (0, 0, 0)


def test_run_opens_over_the_second_path_while_the_first_is_cut(pair):
    near, far = pair
    far.namespace.ip("link set one down")
    report = near.ctl_json(*"run --to 192.0.2.2 --type sctp --count 10 --also-from 198.51.100.1 "
                           f"--also-to 198.51.100.2 --far-socket {far.socket} --link-timeout 10s "
                           f"{QUICK} {PATIENT}".split())
    assert pick(report["sinks"][0], "received lost lost_at_end") == (10, 0, 0)
    assert [path["carries"] for path in report["sources"][0]["sctp"]["paths"]] == [False, True]


def test_run_gives_up_on_a_peer_that_falls_silent(pair):
    near, far = pair
    add(far, "sink 1 --from 192.0.2.1 --type sctp")
    command = near.ctl_command(*"--json run --to 192.0.2.2 --type sctp --instance 1 --no-sink "
                               "--duration 2s --rate 50pps --linger 200ms".split())
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          text=True) as process:
        result_of(far, "sink", 1, lambda sink: sink["received"] > 0)
        with dataplane_paused(far):
            output, errors = process.communicate(timeout=30)
    (source,) = json.loads(output)["sources"]
    outstanding = source["sent"] - source["sctp"]["acknowledged"]
    assert source["state"] == "draining" and outstanding > 0
    assert f"nothing has been acknowledged for 200ms, with {outstanding} outstanding" in errors
