"""sspmctl selftest, on the built-in ports, on a cable between two ports, and on a loopback plug."""
import contextlib
import json
import signal
import subprocess

import pytest

from harness import Namespace, Probe, veth, wait_until
from harness.process import assert_no_sanitizer_report

NO_ROWS = {"profiles": [], "sources": [], "sinks": []}
SHORT = ("--rates", "1kpps", "--duration", "50ms")
PLUG = """
    table netdev plug {
        chain back {
            type filter hook ingress device far0 priority 0
            fwd to far0
        }
    }"""


def selftest(probe, *arguments):
    """The exit code and the report. No row is left, whatever they are."""
    result = probe.ctl("--json", "selftest", *arguments, check=False)
    assert probe.ctl_json("list") == NO_ROWS
    return result.returncode, json.loads(result.stdout)


def port(name, device, number):
    return f"[port {name}]\ndevice = {device}\naddress = 10.0.{number}.1/24\n"


def test_the_built_in_pair(shared_probe):
    code, report = selftest(shared_probe, "--rates", "500pps,1/200us", "--duration", "100ms",
                            "--max-loss", 0, "--max-floor", "10s", "--max-pacing-error", "10s")
    assert code == 0
    assert report.items() >= {"looped": True, "from_port": "builtin0",
                              "to_port": "builtin1"}.items()
    rates = report["rates"]
    assert [(one["rate"], one["sent"] + one["not_sent"]) for one in rates] == \
        [("500pps", 50), ("5kpps", 500)]
    for one in rates:
        assert (one["received"], one["lost"]) == (one["sent"], 0)
        assert one["timestamps"] == {"source": "software", "sink": "software"}
        assert 0 < one["gap_error_ns"]["mean"] <= one["gap_error_ns"]["max"]
    assert report["delay_floor_ns"] == min(one["delay_ns"]["min"] for one in rates) > 0
    assert report["pacing_error_ns"] == max(one["gap_error_ns"]["mean"] for one in rates)


@pytest.mark.parametrize("option, words", [("--max-floor", "delay floor"),
                                           ("--max-pacing-error", "pacing error")])
def test_a_time_over_its_limit_is_reported_in_full(shared_probe, option, words):
    result = shared_probe.ctl("selftest", *SHORT, option, "1ns", check=False)
    assert result.returncode == 9 and f"the {words} is" in result.stderr
    for text in ("from builtin0, to builtin1", "\ndelay floor ", "software", "Polling is adaptive"):
        assert text in result.stdout


@pytest.mark.parametrize("line, code, words", [
    ("--ports builtin0,eth9", 6, "no interface 'eth9'"),
    ("--ports 7", 6, "'7' is not a port"),
    ("--rates max", 2, "whole microseconds"),
    ("--rates 1kpps,3pps", 2, "'3pps'"),
    ("--rates 1kpps,", 2, "--rates ''"),
    ("--rates 1pps", 2, "too short"),
    ("--duration 0", 2, "too short"),
    ("--rates " + ",".join(["1kpps"] * 17), 2, "16 rates"),
    ("--size 23", 5, "too small"),
])
def test_errors_are_in_words(shared_probe, line, code, words):
    actual, report = selftest(shared_probe, *line.split())
    assert actual == code and words in report["error"]


def test_a_dry_run_sends_nothing(shared_probe):
    result = shared_probe.ctl("--dry-run", "selftest", check=False)
    assert result.returncode == 2 and "no dry run" in result.stderr


@pytest.mark.parametrize("searching", [True, False])
def test_ctrl_c_leaves_no_rows(shared_probe, cleanup, searching):
    probe = shared_probe
    options = ("--ports", "builtin0", "--link-timeout", "30s") if searching else ()
    process = cleanup.enter_context(probe.namespace.start(
        *probe.ctl_command("--json", "selftest", "--duration", "30s", *options),
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
    cleanup.callback(process.kill)
    wait_until(lambda: any(searching or one["gap_error_ns"]["mean"]
                           for one in probe.ctl_json("results")["sinks"]))
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=20)

    assert_no_sanitizer_report(errors)
    assert process.returncode == -signal.SIGINT and probe.ctl_json("list") == NO_ROWS
    report = json.loads(output)
    assert (report["looped"], len(report["rates"])) == ((None, 0) if searching else (True, 1))


@pytest.fixture(scope="module")
def rack():
    """Three ports in three subnets. `wan` leads to `far`, and `a` and `b` are cabled together."""
    with contextlib.ExitStack() as stack:
        near, far = (stack.enter_context(contextlib.closing(Namespace())) for _ in range(2))
        veth(near, "near0", far, "far0")
        veth(near, "a0", near, "b0")
        config = "".join(
            port(name, f"net_af_packet{n},iface={link}", n)
            for n, (name, link) in enumerate((("wan", "near0"), ("a", "a0"), ("b", "b0"))))
        probe = stack.enter_context(contextlib.closing(Probe(near, config))).start()
        wait_until(lambda: all(one["link_up"] for one in probe.ctl_json("ports")["ports"]))
        yield probe, far


@pytest.mark.parametrize("options, ends", [((), ("a", "b")), (("--ports", "b,2"), ("b", "a"))])
def test_two_ports_that_are_cabled_together(rack, options, ends):
    code, report = selftest(rack[0], *SHORT, *options, "--max-loss", 0)
    assert (code, report["from_port"], report["to_port"]) == (0, *ends)
    assert report["rates"][0]["received"] > 0


@pytest.mark.parametrize("ports, words", [("wan,a", "wan is not looped to a: no packet came"),
                                          ("a", "a is not looped to itself")])
def test_ports_that_are_not_looped(rack, ports, words):
    code, report = selftest(rack[0], "--ports", ports, "--link-timeout", "200ms")
    assert code == 8 and words in report.pop("error")
    assert report == {"looped": False, "from_port": None, "to_port": None, "delay_floor_ns": None,
                      "pacing_error_ns": None, "rates": []}


def test_loss_on_the_loop(rack, cleanup):
    probe, far = rack
    drop_number_5 = f"@ll,{(14 + 40 + 8) * 8},32 5 drop"
    far.run("nft", "-f", "-", input=PLUG.replace("fwd", f"{drop_number_5}\nfwd"))
    cleanup.callback(far.run, "nft", "flush", "ruleset")
    code, report = selftest(probe, "--ports", "wan", *SHORT, "--max-loss", 0)
    assert (code, report["rates"][0]["lost"]) == (7, 1)


@pytest.mark.parametrize("device", ["net_af_packet0,iface=near0", "near0"])
def test_one_port_with_a_loopback_plug(new_namespace, start_probe, device):
    near, far = new_namespace(), new_namespace()
    veth(near, "near0", far, "far0")
    probe = start_probe(port("wan", device, 1), near)
    wait_until(lambda: probe.ctl_json("ports")["ports"][0]["link_up"])
    code, report = selftest(probe, "--link-timeout", "200ms")
    assert code == 8 and "no port is looped" in report["error"]

    far.run("nft", "-f", "-", input=PLUG)
    code, report = selftest(probe, *SHORT, "--max-loss", 0)
    assert (code, report["from_port"], report["to_port"]) == (0, "wan", "wan")
    assert report["rates"][0]["received"] == report["rates"][0]["sent"] > 0

    far.ip("link set far0 down")
    wait_until(lambda: not probe.ctl_json("ports")["ports"][0]["link_up"])
    code, report = selftest(probe, "--ports", "wan", "--link-timeout", "0")
    assert code == 8 and "the link of wan is down" in report["error"]
