"""sspmctl with the types stamp and icmp, on the built-in ports and against our own reflector."""
import contextlib
import os
import re

import pytest

from harness import Probe, run
from harness.wire import add, finished, pick

KEY = os.urandom(8).hex()
RUN = "run --quiet --count 20 --rate 1kpps --reply-timeout 1min --max-loss 0"


@pytest.fixture(scope="module")
def reflecting(home):
    config = f"[reflector]\nport = 862\nmode = stateful\nkey = {KEY}\nkey-covers = tlvs\n"
    with contextlib.closing(Probe(home, config)) as probe:
        yield probe.start()


@pytest.mark.parametrize("options, size", [
    ("--to 198.18.0.2 --type stamp", 52), ("--to 2001:2::2 --type stamp --size 3000", 3000),
    ("--to 198.18.0.2 --type icmp", 64), ("--to 2001:2::2 --type icmp", 64)])
def test_run_needs_no_sink_and_its_source_has_a_sinks_keys(reflecting, options, size):
    report = reflecting.ctl_json(*f"{RUN} {options}".split())
    [source] = report["sources"]
    assert pick(source, "state sent received lost duplicates reordered timestamps") == \
        ("finished", 20, 20, 0, 0, 0, "software")
    assert source["octets"] == source["reply_octets"] == 20 * size
    assert 0 < source["delay_ns"]["min"] <= source["delay_ns"]["p99"] <= source["delay_ns"]["max"]
    assert source["jitter_ns"] >= 0 and report["sinks"] == []
    assert not any(reflecting.ctl_json("list").values())


def test_our_reflector_has_the_key_and_tells_each_way(reflecting):
    [source] = reflecting.ctl_json(
        *f"{RUN} --to 198.18.0.2 --type stamp --reflector stateful --dscp 46 --cos".split(),
        "--hmac", "tlvs", env=dict(os.environ, SSPMCTL_STAMP_KEY=KEY))["sources"]
    for way in "forward", "backward":
        assert pick(source[way], "lost hops dscp dscp_changed") == (0, 0, 46, 0)
    assert not any(source["tlvs"].values())
    assert pick(source, "clock_synchronized clock_error_ns") == (True, 0)


def test_the_authenticated_mode_with_our_reflector(start_probe, tmp_path):
    probe = start_probe(f"[reflector]\nport = 4000\nkey = {KEY}\n")
    (tmp_path / "key").write_text(KEY + "\n")
    [source] = probe.ctl_json(*f"{RUN} --to 2001:2::2 --type stamp --port 4000 --cos".split(),
                              "--key-file", tmp_path / "key")["sources"]
    assert pick(source, "received octets") == (20, 20 * 148) and not any(source["tlvs"].values())


NO_REFLECTOR = "run --quiet --to 198.18.0.2 --type stamp --port 863 --count 2"


def test_run_says_what_it_saw_where_no_reflector_is(reflecting):
    result = reflecting.ctl(*NO_REFLECTOR.split(), check=False)
    assert result.returncode == 11 and "no packet was answered in time" in result.stderr
    assert "port unreachable from 198.18.0.2. Type stamp needs a reflector" in result.stdout


@pytest.mark.parametrize("limit, code, words", [("50%", 7, "2 of 2 packets"), ("100%", 0, "")])
def test_a_loss_limit_alone_judges_a_silence(reflecting, limit, code, words):
    result = reflecting.ctl(*f"{NO_REFLECTOR} --reply-timeout 1ms --max-loss {limit}".split(),
                            check=False)
    assert result.returncode == code and words in result.stderr


def test_results_mix_round_trips_with_other_tests(reflecting, cleanup):
    cleanup.callback(reflecting.ctl, "delete", "all")
    add(reflecting, "source 1 --to 198.18.0.2 --count 3")
    add(reflecting, "source 2 --to 198.18.0.2 --count 4 --type stamp --reply-timeout 1min")
    one_way, _ = finished(reflecting, 1), finished(reflecting, 2)
    assert reflecting.ctl_json("results")["sources"][0].keys() == one_way.keys()
    assert "received" not in one_way

    heading, first, second = reflecting.ctl("results").stdout.splitlines()
    at = heading.index("RECEIVED") + len("RECEIVED") - 1
    assert (first[at], second[at]) == ("-", "4")
    block = reflecting.ctl("results", "source", 2).stdout
    for label in "round trip", "forward", "backward", "in reflector":
        assert re.search(rf"^  {label} +min -?[\d.]+ \w+, mean", block, re.MULTILINE), block
    assert [source["reply_timeout_ns"] for source in reflecting.ctl_json("list")["sources"]] == \
        [10**9, 60 * 10**9]


def test_a_dry_run_names_where_the_key_is_and_its_script_works(reflecting, cleanup, tmp_path):
    cleanup.callback(reflecting.ctl, "delete", "all")
    (tmp_path / "key").write_text(KEY + "\n")
    script = reflecting.ctl(*"add source 1 --to 198.18.0.2 --type stamp --count 1 --hmac tlvs "
                             f"--key-file {tmp_path}/key --reply-timeout 1min --dry-run".split())
    assert KEY not in script.stdout
    run("sh", "-ec", script.stdout)
    source = finished(reflecting)
    assert source["received"] == 1 and not any(source["tlvs"].values())


@pytest.mark.parametrize("options, code, words", [
    ("--cos", 2, "--cos needs --type stamp"),
    ("--reply-timeout 1s", 2, "udp has no replies"),
    ("--type icmp --reply-timeout 0", 2, "from 1us"),
    ("--type icmp --from 198.18.0.1", 2, "a round trip has no sink"),
    ("--type stamp --hmac packets", 2, "set SSPMCTL_STAMP_KEY"),
    ("--type stamp --key-file /dev/null", 2, "1 to 255 bytes"),
    ("--type stamp --reflector both", 2, "auto, stateful or stateless"),
    ("--type stamp --fill http://:secret@127.0.0.1/", 2, "takes no login"),
    ("--type stamp --size 54", 5, "choose 52, or 56 or more"),
    ("--type stamp --size 10 --cos", 5, "the least is 60"),
    ("--type icmp --port 7", 5, "it has no port"),
])
def test_what_cannot_be_done_is_refused_in_words(reflecting, options, code, words):
    result = reflecting.ctl("run", "--to", "198.18.0.2", *options.split(), check=False)
    assert result.returncode == code and words in result.stderr, result.stderr
