"""sspmctl run: its figures, and that its rows go however it ends."""
import json
import os
import pty
import signal
import subprocess

import pytest

from harness import WRITER, run, veth, wait_until
from harness.process import assert_no_sanitizer_report

NO_ROWS = {"profiles": [], "sources": [], "sinks": []}
TO = ("--to", "198.18.0.2")
LOGIN = dict(os.environ, SSPMCTL_USER=WRITER.name, SSPMCTL_AUTH_PASSWORD=WRITER.auth_password,
             SSPMCTL_PRIV_PASSWORD=WRITER.priv_password)


@pytest.fixture
def probe(shared_probe):
    yield shared_probe
    left = shared_probe.ctl_json("list")
    shared_probe.ctl("delete", "all")
    assert left == NO_ROWS


@pytest.fixture
def begin(cleanup):
    """begin(probe) gives a long run that has sent something."""
    def start(probe, *arguments):
        process = cleanup.enter_context(probe.namespace.start(
            *probe.ctl_command("--json", "run", *TO, "--duration", "30s", *arguments),
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        cleanup.callback(process.kill)
        wait_until(lambda: any(one["received"] for one in probe.ctl_json("results")["sinks"]))
        return process
    return start


def ending_of(process):
    output, errors = process.communicate(timeout=20)
    assert_no_sanitizer_report(errors)
    return process.returncode, json.loads(output)


@pytest.mark.parametrize("options", [
    "--to 198.18.0.2",
    "--to 198.18.0.1 --port 5000 --first-sequence 4294967000 --vlan 7 --fill random",
    "--to 2001:2::2 --poisson",
])
def test_every_packet_is_accounted_for(probe, options):
    report = probe.ctl_json("run", *options.split(), "--rate", "20kpps", "--count", 1000,
                            "--size", 200, "--max-loss", 0)
    (source,), (sink,) = report["sources"], report["sinks"]
    assert source.items() >= {"type": "udp", "state": "finished", "sent": 1000,
                              "octets": 200_000}.items()
    assert sink.items() >= {"instance": source["instance"], "type": "udp", "received": 1000,
                            "lost": 0, "lost_at_end": 0, "loss_ratio": 0, "duplicates": 0,
                            "reordered": 0, "timestamps": "software"}.items()
    delay = sink["delay_ns"]
    assert delay["min"] <= delay["p50"] <= delay["p99"] <= delay["max"]
    assert delay["min"] <= delay["mean"] <= delay["max"] and sink["jitter_ns"] >= 0


def test_the_fastest_rate_for_a_time(probe):
    report = probe.ctl_json("run", *TO, "--type", "udp", "--rate", "max", "--size", 26,
                            "--duration", "200ms")
    (source,), (sink,) = report["sources"], report["sinks"]
    assert source["sent"] > 0 and source["frame_octets"] == 64 * source["sent"]
    assert sink["received"] + sink["lost"] + sink["lost_at_end"] == source["sent"]


def test_a_link_local_address_of_the_probe_gets_a_sink(probe):
    mac = bytearray.fromhex(probe.ctl_json("ports")["ports"][1]["mac"].replace(":", ""))
    mac[0] ^= 2
    address = "fe80::" + (mac[:3] + b"\xff\xfe" + mac[3:]).hex(":", 2)
    report = probe.ctl_json("run", "--to", address, "--interface", "builtin0", "--count", 10)
    assert report["sinks"][0]["received"] == 10


def test_progress_is_apart_from_the_results(probe):
    result = probe.ctl("run", *TO, "--count", 1500)
    assert "received" in result.stderr and "\r" not in result.stderr
    assert "  received       1,500\n" in result.stdout and "  loss           0%\n" in result.stdout


def test_progress_is_redrawn_on_a_terminal(probe):
    master, terminal = pty.openpty()
    with open(master, "rb", buffering=0) as screen, open(terminal) as device:
        subprocess.run(probe.ctl_command("run", *TO, "--count", "500"), stderr=device, check=True,
                       stdout=subprocess.DEVNULL, timeout=20)
        os.set_blocking(master, False)
        shown = wait_until(screen.read)
    assert b"received" in shown and b"\n" not in shown and shown.endswith(b"\r\x1b[K")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_test_with_true_results(probe, begin, how):
    process = begin(probe)
    assert {row["storage"] for rows in probe.ctl_json("list").values() for row in rows} == \
        {"volatile"}
    process.send_signal(how)
    code, report = ending_of(process)
    assert code == -how
    assert report["sinks"][0]["received"] == report["sources"][0]["sent"] > 0


def test_a_closed_pipe_ends_the_test(probe, begin):
    process = begin(probe)
    process.stdout.close()
    assert process.wait(timeout=20) == -signal.SIGPIPE


def test_rows_that_others_have_replaced_are_left_alone(probe, begin):
    process = begin(probe, "--instance", 3)
    process.send_signal(signal.SIGSTOP)
    probe.ctl("delete", "sink", 3)
    probe.ctl("add", "sink", 3, "--from", "198.18.0.1")
    process.send_signal(signal.SIGCONT)
    code, report = ending_of(process)
    assert code == 1 and "sink 3 is gone" in report["error"] and report["sinks"] == []
    assert probe.ctl_json("delete", "all") == {"deleted": 1}


def test_a_source_that_is_stopped_is_no_success(probe, begin):
    process = begin(probe)
    probe.ctl("stop", "source", "all")
    code, report = ending_of(process)
    assert code == 1 and "stopped by someone else" in report["error"]


def test_a_dataplane_that_dies_is_no_success(start_probe, begin):
    probe = start_probe()
    process = begin(probe)
    process.send_signal(signal.SIGSTOP)
    probe.kill_dataplane()
    wait_until(lambda: (plane := probe.ctl_json("status", check=False)["dataplane"])["restarts"]
               and plane["up"])
    process.send_signal(signal.SIGCONT)
    code, report = ending_of(process)
    assert code == 1 and "dataplane" in report["error"]
    assert probe.ctl_json("list") == NO_ROWS


def test_a_probe_that_goes_away_gives_no_results(start_probe, begin):
    probe = start_probe()
    process = begin(probe)
    process.send_signal(signal.SIGSTOP)
    probe.stop()
    process.send_signal(signal.SIGCONT)
    code, report = ending_of(process)
    assert (code, report["sources"], report["sinks"]) == (3, [], [])


def test_a_next_hop_that_never_answers(probe):
    result = probe.ctl("--json", "run", "--to", "198.18.0.9", "--link-timeout", "300ms",
                       check=False)
    assert result.returncode == 1 and "198.18.0.9, has not answered ARP" in result.stderr
    report = json.loads(result.stdout)
    assert report["sinks"] == [] and "nothing is measured" in result.stderr
    assert report["sources"][0].items() >= {"state": "waiting", "sent": 0, "pps": None}.items()


def test_the_lines_of_a_dry_run_run_the_test(probe, tmp_path):
    environment = dict(os.environ, SNMP_PERSISTENT_DIR=tmp_path)
    script = probe.ctl("run", "--to", "2001:2::2", "--count", 50, "--dry-run").stdout
    assert probe.ctl_json("list") == NO_ROWS
    run("sh", "-e", input=script, env=environment)
    wait_until(lambda: probe.ctl_json("results")["sinks"][0]["received"] == 50)
    removal = [line[2:] for line in script.splitlines() if line.startswith("# snmpset")]
    run("sh", "-e", input="\n".join(removal), env=environment)


def test_a_far_sink_behind_a_router_that_drops(start_probe, new_namespace):
    """The router drops the numbers 10 to 12, and the last five, which no sink can know of."""
    probes, router = new_namespace(), new_namespace()
    ends = []
    for n in (1, 2):
        veth(probes, f"p{n}", router, f"r{n}", right_addresses=[f"10.0.{n}.254/24"])
        ends.append(start_probe(
            f"[daemon]\npeers = 10.0.0.0/16\n[port wan]\ndevice = net_af_packet0,iface=p{n}\n"
            f"address = 10.0.{n}.1/24\ngateway = 10.0.{n}.254\n", namespace=probes))
    near, far = ends
    router.sysctl("net.ipv4.ip_forward", 1)
    router.run("ping", "-c1", "-w10", "10.0.2.1")
    router.run("nft", "-f", "-", input="""
        table ip t {
            chain c {
                type filter hook forward priority 0
                udp dport 861 @th,64,32 { 10-12, 95-99 } drop
            }
        }""")
    for limit, code in (("8%", 0), ("7.99%", 7)):
        result = near.ctl("--json", "run", "--to", "10.0.2.1", "--count", 100, "--max-loss", limit,
                          "--far-host", f"127.0.0.1:{far.port}", env=LOGIN, check=False)
        assert result.returncode == code, result.stderr
        assert json.loads(result.stdout)["sinks"][0].items() >= {
            "from": "10.0.1.1", "received": 92, "lost": 3, "lost_at_end": 5,
            "loss_ratio": 0.08}.items()
    assert near.ctl_json("list") == far.ctl_json("list") == NO_ROWS
