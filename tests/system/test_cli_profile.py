"""sspmctl's routes, outer tags, zones, names and URLs, against net-snmp and real servers."""
import base64
import contextlib
import http.server
import json
import os
import signal
import socket
import subprocess
import time

import pytest

from harness import BUILD, WRITER, Namespace, Probe, wait_until
from harness.process import assert_no_sanitizer_report
from harness.servers import NameServer, web_server
from harness.wire import add, result_of

PROFILE = "1.3.6.1.2.1.16.28.1.2.1.1"
SOURCE = "1.3.6.1.2.1.16.28.1.2.2.1"
SINK = "1.3.6.1.2.1.16.28.1.5.1.1"
NO_ROWS = {"profiles": [], "sources": [], "sinks": []}
LINK_LOCAL = ("fe80::73:73ff:fe70:6d01", "fe80::73:73ff:fe70:6d02")
SECRET = os.urandom(8).hex()
PASSWORD = f"{SECRET}@/'"
LOGIN = dict(os.environ, SSPMCTL_USER=WRITER.name, SSPMCTL_AUTH_PASSWORD=WRITER.auth_password,
             SSPMCTL_PRIV_PASSWORD=WRITER.priv_password, SNMP_PERSISTENT_DIR="/dev/null")
# Names of 4, 16 and 20 bytes are as long as addresses.
ZONE = ("198.18.0.2 four.test abcd sixteen-byt.test", "2001:2::2 twenty-bytes-v6.test",
        "198.18.0.9 elsewhere.test")


class Pages(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        login = "Basic " + base64.b64encode(f"noc:{PASSWORD}".encode()).decode()
        if self.path == "/slow":
            time.sleep(1.3)
        self.send_response(200 if self.path == "/slow" or self.headers["Authorization"] == login
                           else 401)
        self.end_headers()
        self.wfile.write(b"a document")

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The servers are on the probe's loopback, where sspmctl does not run."""
    with contextlib.ExitStack() as stack:
        namespace = stack.enter_context(contextlib.closing(Namespace()))
        names = NameServer(namespace, tmp_path_factory.mktemp("dns"))
        stack.enter_context(web_server(namespace, ("127.0.0.1", 80), Pages))
        probe = stack.enter_context(contextlib.closing(Probe(
            namespace, "[daemon]\npeers = 198.18.0.0/24, 2001:2::/64, fe80::/64, 127.0.0.1")))
        yield probe.start(), names


@pytest.fixture
def probe(site):
    site[1].serve(*ZONE)
    yield site[0]
    site[0].ctl("delete", "all")


def packed(*addresses):
    return b"".join(socket.inet_pton(socket.AF_INET6 if ":" in one else socket.AF_INET, one)
                    for one in addresses)


def refusals(probe):
    return probe.ctl_json("status")["last_refusal"]


@pytest.mark.parametrize("hops", [
    ["198.18.0.7"], [f"198.18.0.{n}" for n in range(4, 8)], ["2001:2::7", "2001:2::8"]])
def test_a_route_and_an_outer_tag_are_set_and_listed(probe, hops):
    add(probe, f"profile 1 --via {','.join(hops)} --vlan 100 --outer-vlan 300 --outer-priority 2")
    assert probe.snmp.get(f"{PROFILE}.8.1", f"{PROFILE}.9.1") == [packed(*hops), len(packed(*hops))]
    assert probe.ctl_json("list")["profiles"][0].items() >= {
        "via": hops, "vlan": 100, "priority": 0, "outer_vlan": 300, "outer_priority": 2}.items()
    assert ", ".join(hops) in probe.ctl("list").stdout
    probe.ctl("add", "profile", 2, "--via", ", ".join(hops))
    assert probe.snmp.get(f"{PROFILE}.8.2", f"{PROFILE}.9.2") == [packed(*hops), len(packed(*hops))]


@pytest.mark.parametrize("to, size", [("198.18.0.2", 65515), ("2001:2::2", 65535)])
def test_the_largest_packets(probe, to, size):
    report = probe.ctl_json("run", "--to", to, "--size", size, "--count", 3, "--rate", "100pps")
    assert report["sinks"][0]["octets"] == 3 * size


def test_zones_by_name_and_by_number(probe):
    add(probe, "sink 1 --from fe80::%2/64 --expected-rate 1kpps")
    assert result_of(probe, "sink")["gap_error_ns"] == {"mean": None, "max": None}
    add(probe, f"source 1 --to {LINK_LOCAL[1]}%builtin0 --interface 1 --count 5")
    assert probe.snmp.get(f"{SOURCE}.4.1", f"{SOURCE}.5.1", f"{SINK}.3.1", f"{SINK}.4.1") == [
        4, packed(LINK_LOCAL[1], "0.0.0.1"), 4, packed("fe80::", "0.0.0.2")]

    listed = probe.ctl_json("list")
    assert listed["sources"][0].items() >= {"to": f"{LINK_LOCAL[1]}%builtin0", "if_index": 1,
                                            "interface": "builtin0"}.items()
    sink = result_of(probe, "sink", until=lambda sink: sink["received"] == 5)
    assert sink["from"] == listed["sinks"][0]["from"] == "fe80::%builtin1/64"
    assert sink["clock_steps"] == 0 and sink["gap_error_ns"]["mean"] <= sink["gap_error_ns"]["max"]
    assert "  gap error      mean " in probe.ctl("results").stdout


@pytest.mark.parametrize("options", ["", f"--from {LINK_LOCAL[0]}%builtin1"])
def test_run_to_a_zone(probe, options):
    report = probe.ctl_json("run", "--to", f"{LINK_LOCAL[1]}%1", "--count", 5, *options.split())
    (source,), (sink,) = report["sources"], report["sinks"]
    assert sink["received"] == 5 and sink["gap_error_ns"] == {"mean": None, "max": None}
    assert source.items() >= {
        "destination": LINK_LOCAL[1], "interface": "builtin0", "timestamps": "software",
        "resolve_failures": None, "resolve_error": None,
        "icmp_errors": {"unreachable": 0, "too_big": 0, "time_exceeded": 0, "parameter_problem": 0,
                        "path_mtu": None, "last": None}}.items()


@pytest.mark.parametrize("name, address, origin", [
    ("sixteen-byt.test", "198.18.0.2", "198.18.0.1"),
    ("twenty-bytes-v6.test", "2001:2::2", "2001:2::1")])
def test_the_probe_resolves_a_name_and_run_makes_the_sink(probe, home, name, address, origin):
    report = json.loads(home.run(*probe.ctl_command(
        "--json", "run", "--to", name, "--count", 20, "--max-loss", 0)).stdout)
    assert report["sources"][0].items() >= {"to": name, "destination": address,
                                            "resolve_failures": 0, "resolve_error": None}.items()
    assert report["sinks"][0].items() >= {"from": origin, "received": 20}.items()
    assert probe.ctl_json("list") == NO_ROWS


@pytest.mark.parametrize("line, code, words", [
    ("run --to elsewhere.test --max-loss 0", 2, "not this probe's"),
    ("run --to missing.test", 1, "cannot resolve missing.test: there is no such name"),
    ("add source --to fe80::1%eth9", 6, "no interface 'eth9'"),
    ("add sink --from fe80::1%9", 5, "9"),
    ("run --to 198.18.0.2 --size 65516", 5, "65515"),
    ("run --to 198.18.0.2 --size 3000 --dont-fragment", 5, "MTU"),
    (f"add profile --fill http://noc:{SECRET}@127.0.0.1/", 5, "401"),
    (f"add profile --fill gopher://noc:{SECRET}@127.0.0.1/", 2, "http, https or ftp"),
    (f"add profile --fill noc:{SECRET}@127.0.0.1/", 2, "or a URL"),
    (f"add profile --fill http://noc:{SECRET}@127.0.0.1/{'x' * 255}", 2, "255 bytes"),
], ids=lambda value: str(value).replace(SECRET, "secret")[:50])
def test_errors_are_in_words_and_leave_no_rows(probe, line, code, words):
    result = probe.ctl("--json", *line.split(), check=False)
    assert result.returncode == code and words in json.loads(result.stdout)["error"], result.stderr
    assert SECRET not in result.stdout + result.stderr and probe.ctl_json("list") == NO_ROWS


@pytest.fixture
def begin(probe, cleanup):
    def start(*arguments):
        process = cleanup.enter_context(probe.namespace.start(
            *probe.ctl_command("--json", "run", "--duration", "30s", *arguments),
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        cleanup.callback(process.kill)
        return process
    return start


def ending_of(probe, process):
    output, errors = process.communicate(timeout=20)
    assert_no_sanitizer_report(errors)
    assert probe.ctl_json("list") == NO_ROWS
    return process.returncode, json.loads(output)


def test_a_resolver_that_is_silent(site, probe, begin, cleanup):
    site[1].process.send_signal(signal.SIGSTOP)
    cleanup.callback(site[1].process.send_signal, signal.SIGCONT)
    code, report = ending_of(probe, begin("--to", "silent.test", "--link-timeout", "0"))
    assert code == 1 and "silent.test" in report["error"] and report["sinks"] == []
    assert report["sources"][0]["state"] in ("resolving", "unresolved")
    assert report["sources"][0].items() >= {"destination": None, "from": None, "sent": 0}.items()


def test_a_name_that_goes_away_ends_the_run(site, probe, begin):
    process = begin("--to", "four.test", "--link-timeout", "1s")
    wait_until(lambda: any(one["received"] for one in probe.ctl_json("results")["sinks"]))
    site[1].serve()
    code, report = ending_of(probe, process)
    assert code == 1 and "there is no such name" in report["error"]
    source = report["sources"][0]
    assert source["state"] == "unresolved" and source["resolve_failures"] > 0 < source["sent"]


def test_the_lines_of_a_dry_run_wait_for_a_name(probe):
    alone = probe.ctl("run", "--to", "four.test", "--dry-run")
    assert "make no sink" in alone.stderr and SINK not in alone.stdout
    failed = probe.ctl("run", "--to", "198.18.0.9", "--max-loss", 0, "--dry-run", check=False)
    assert (failed.returncode, failed.stdout) == (2, "")
    script = probe.ctl("run", "--to", "twenty-bytes-v6.test", "--count", 5, "--dry-run",
                       "--far-socket", probe.socket).stdout
    probe.namespace.run("sh", "-e", input=script, env=LOGIN)
    wait_until(lambda: probe.ctl_json("results")["sinks"][0]["received"] == 5)


def test_a_urls_password_is_used_and_never_shown(probe):
    url = "http://127.0.0.1/private"
    given = url.replace("//", f"//noc:{SECRET}%40%2f'@")
    environment = dict(LOGIN, SSPMCTL_FILL_PASSWORD=PASSWORD)
    shown = probe.ctl("add", "profile", "--fill", given, "--show-snmp").stdout
    probe.ctl("add", "profile", "--fill", url.replace("//", "//noc@"), env=environment)
    script = probe.ctl("add", "profile", "--fill", given, "--dry-run").stdout
    probe.namespace.run("sh", "-e", input=script, env=environment)

    assert SECRET not in shown + script + probe.log
    assert probe.reader.get(f"{PROFILE}.5.1", f"{PROFILE}.14.1") == [url.encode(), b""]
    assert [(one["status"], one["fill"]) for one in probe.ctl_json("list")["profiles"]] == \
        [("active", url)] * 3


def test_credentials_that_another_manager_set_are_not_listed(probe):
    add(probe, "profile 1 --stopped")
    probe.snmp.set((f"{PROFILE}.4.1", "i", 3),
                   (f"{PROFILE}.5.1", "s", f"http://noc:{SECRET}@127.0.0.1/a"))
    for arguments in (["list"], ["list", "--long"], ["--json", "list"]):
        text = probe.ctl(*arguments).stdout
        assert "@127.0.0.1/a" in text and SECRET not in text


def test_a_set_that_waits_for_a_url_is_sent_once(probe):
    """A try gets 1 s of the 3, and a second copy would be refused, as the row exists by then."""
    command = (BUILD / "sspmctl", "--host", f"127.0.0.1:{probe.port}", "--timeout", "3s",
               "add", "profile", "--fill", "http://127.0.0.1/slow")
    probe.ctl("add", "profile", "--size", 1, check=False)
    before = refusals(probe)
    probe.namespace.run(*command, env=LOGIN)
    script = probe.namespace.run(*command, "--dry-run", env=LOGIN).stdout
    probe.namespace.run("sh", "-e", input=script, env=LOGIN)
    assert refusals(probe) == before and len(probe.ctl_json("list")["profiles"]) == 2


def test_ports_and_status(probe):
    status, port = probe.ctl_json("status"), probe.ctl_json("ports")["ports"][0]
    assert port.items() >= {"driver": "net_ring", "link_up": True, "queues": 1, "offloads": [],
                            "timestamps": "software", "numa_node": None,
                            "lcores": status["dataplane"]["lcores"]}.items()
    skew, stratum = probe.snmp.get("1.3.6.1.2.1.16.28.1.1.2.0", "1.3.6.1.2.1.16.28.1.1.3.0")
    assert status["clock"].items() >= {"max_skew_s_per_day": skew,
                                       "stratum": stratum or None}.items()
    assert "\ntime source " in probe.ctl("status").stdout
