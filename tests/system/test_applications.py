"""Types tcp, dns, http, smtp and nntp against nginx, dnsmasq, aiosmtpd and INN, over a veth."""
import contextlib
import email
import http.server
import itertools
import json
import os
import re
import shlex
import socket
import tempfile
import time
from typing import NamedTuple

import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6

from harness import BUILD, IETF_MIBS, Namespace, Probe, veth, wait_until
from harness.applications import Inn, Mailbox, Nginx, mail_server, password_line, run_undisturbed
from harness.servers import NameServer, certificate, web_server
from harness.wire import Peer
from mib import (APP_RESULT, CREATE_AND_GO, DESTROY, PROFILE, SINK, SINK_RESULT, SOURCE, SSPM,
                 SSPMD, packed)

V4, V6 = SERVERS = "192.0.2.2", "2001:db8::2"
WIRE_V4, WIRE_V6 = WATCHED = "192.0.2.5", "2001:db8::5"  # no other test's packets go there
OTHER_V4 = "192.0.2.3"
DARK, OUTSIDE = "192.0.2.4", "192.0.2.200"  # one drops all; the other is not within peers
USER, PASSWORD = LOGIN = "noc", "open sesame"
GROUP = "local.test"
CLOSED_PORT, MUTE_PORT = 9, 81
PAUSE_NS = 200_000_000
PAGE = "x" * 2000


class Pauses(http.server.BaseHTTPRequestHandler):
    """Behind nginx: it waits before its header, and again before its body."""

    def do_GET(self):
        for part in (b"HTTP/1.0 200 OK\r\nContent-Length: 4\r\n\r\n", b"late"):
            time.sleep(PAUSE_NS / 1e9)
            self.wfile.write(part)


class Lab(NamedTuple):
    probe: Probe
    far: Namespace
    nginx: Nginx
    names: NameServer
    mailbox: Mailbox
    instances: itertools.count

    def ctl(self, line, password=PASSWORD, **options):
        return self.probe.ctl(*shlex.split(line), **options,
                              env=dict(os.environ, SSPMCTL_LOGIN_PASSWORD=password))

    def add(self, options, password=PASSWORD):
        """One transaction with time enough, unless the options say otherwise."""
        instance = next(self.instances)
        self.ctl(f"add source {instance} --count 1 --reply-timeout 30s {options}", password)
        return instance

    def result(self, instance):
        return self.probe.ctl_json("results", "source", instance)["sources"][0]

    def finish(self, *instances):
        """A reading takes several requests, so only one begun after the end is all of a piece."""
        def results():
            return self.probe.ctl_json("results", "source", *instances)["sources"]

        wait_until(lambda: all(source["state"] == "finished" for source in results()),
                   "the transactions", 60)
        return results()


def start_nginx(far, directory, trusted, unknown):
    def tls(port, path):
        return (f"listen {port} ssl; listen [::]:{port} ssl; ssl_certificate {path};"
                f"ssl_certificate_key {path.with_suffix('.key')};")

    (directory / "users").write_text(password_line(*LOGIN))
    (directory / "page").write_text(PAGE)
    pages = f"""
        root {directory};
        location /page {{ try_files /page =404; }}
        location /private {{
            auth_basic test; auth_basic_user_file {directory}/users; try_files /page =404;
        }}
        location /moved {{ return 302 /page; }}
        location /inside {{ return 302 /private-inside; }}
        location /away {{ return 302 http://other.test/private-away; }}
        location /outside {{ return 302 http://{OUTSIDE}/page-outside; }}
        location /loop {{ return 302 /loop; }}
        location /hangup {{ return 444; }}
        location /slow {{ proxy_pass http://127.0.0.1:8080; proxy_buffering off; }}"""
    return Nginx(far, directory, f"""
        server {{ listen 80; listen [::]:80; {tls(443, trusted)} {pages} }}
        server {{ {tls(444, unknown)} {pages} }}""")


def mute(namespace, kind):
    """A port that the kernel serves, and nobody reads."""
    with namespace.entered():
        server = socket.socket(socket.AF_INET6, kind)
    server.bind(("::", MUTE_PORT))
    if kind == socket.SOCK_STREAM:
        server.listen()
    return server


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    directory, news = tmp_path_factory.mktemp("servers"), tmp_path_factory.mktemp("news")
    trusted, unknown = (certificate(directory / f"{name}.pem", "www.test") for name in "ab")
    with contextlib.ExitStack() as stack:
        near, far = (stack.enter_context(contextlib.closing(Namespace())) for _ in range(2))
        veth(near, "near0", far, "far0", ["192.0.2.1/24", "2001:db8::1/64"],
             [f"{address}/{64 if ':' in address else 24}"
              for address in (*SERVERS, *WATCHED, OTHER_V4, OUTSIDE)])
        near.ip(f"neighbor add {DARK} lladdr 02:00:00:00:00:99 dev near0")
        wait_until(lambda: not any(end.ip("address show tentative") for end in (near, far)))

        names = NameServer(far, directory, addresses=(*SERVERS, *WATCHED))
        names.serve(f"{V4} www.test", f"{V6} six.test", f"{OTHER_V4} other.test",
                    f"{OUTSIDE} outside.test", f"{V4} counted.test")
        nginx = start_nginx(far, directory, trusted, unknown)
        inn = Inn(far, news, GROUP, LOGIN, trusted)
        inn.serve(119)
        inn.serve(563, "-S")
        mailbox = stack.enter_context(mail_server(far, "mail.test", LOGIN, trusted))
        stack.enter_context(web_server(far, ("127.0.0.1", 8080), Pauses))
        for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
            stack.enter_context(mute(far, kind))

        authorities = stack.enter_context(tempfile.NamedTemporaryFile(buffering=0))
        authorities.write(trusted.read_bytes())
        os.chmod(authorities.name, 0o644)
        probe = stack.enter_context(contextlib.closing(Probe(
            near, f"[daemon]\npeers = 192.0.2.0/25, 2001:db8::/64\nname-servers = {V4}\n"
                  f"ca-file = {authorities.name}")))
        with pytest.MonkeyPatch.context() as patch:  # a probe that heeded these would fail
            for name in ("http_proxy", "https_proxy", "all_proxy"):
                patch.setenv(name, f"http://{V4}:{CLOSED_PORT}")
            patch.setenv("no_proxy", "")
            probe.start()
        yield Lab(probe, far, nginx, names, mailbox, itertools.count(1))


class Case(NamedTuple):
    options: str
    outcome: str = "success"
    status: int | None = None
    phases: str | None = None  # those that the transaction has times for, if that is checked
    password: str = PASSWORD


PLAIN, SECURE = "connect first_byte whole", "resolve connect tls first_byte whole"
BRIEFLY = "--reply-timeout 300ms"
LOGGED_IN = f"--login {USER}"
NEWS = f"--group {GROUP} {LOGGED_IN}"


def on_each_version(version, to):
    host = f"[{to}]" if version == 6 else to
    return {f"{name}, IPv{version}": case for name, case in {
        "tcp": Case(f"--type tcp --to {to} --port 80", phases="connect whole"),
        "dns": Case(f"--to {to} --name www.test", status=0, phases="first_byte whole"),
        "http": Case(f"--url http://{host}/page", status=200, phases=PLAIN),
        "https": Case(f"--to {to} --url https://www.test/page", status=200,
                      phases="connect tls first_byte whole"),
        "smtp": Case(f"--to {to} --recipient v{version}@mail.test", status=250, phases=PLAIN),
        "nntp": Case(f"--to {to} {NEWS}", status=211, phases=PLAIN),
        "tcp refused": Case(f"--type tcp --to {to} --port {CLOSED_PORT}", "refused", phases=""),
        "dns refused": Case(f"--to {to} --name www.test --port {CLOSED_PORT}", "refused"),
        "dns time-out": Case(f"--to {to} --name www.test --port {MUTE_PORT} {BRIEFLY}", "timeout",
                             phases=""),
        "NXDOMAIN": Case(f"--to {to} --name nowhere.test", "status", 3),
        "http refused": Case(f"--url http://{host}:{CLOSED_PORT}/", "refused", phases=""),
        "http time-out": Case(f"--url http://{host}:{MUTE_PORT}/ {BRIEFLY}", "timeout"),
    }.items()}


CASES = {
    **on_each_version(4, V4),
    **on_each_version(6, V6),
    "tcp by name": Case("--type tcp --to six.test --port 25", phases="resolve connect whole"),
    "tcp time-out": Case(f"--type tcp --to {DARK} --port 80 {BRIEFLY}", "timeout", phases=""),
    "unknown server": Case("--type tcp --to nowhere.test --port 80", "unresolved"),
    "server outside peers": Case("--url http://outside.test/page-outside", "not_a_peer"),

    "AAAA": Case(f"--to {V4} --name six.test --record aaaa", status=0),
    "PTR": Case(f"--to {V4} --name {V6}", status=0),
    "no such record": Case(f"--to {V4} --name www.test --record MX", "status", 0),
    "another zone": Case(f"--to {V4} --name www.example", "status", 5),

    "https by name": Case("--url https://www.test/page-named", status=200, phases=SECURE),
    "404": Case("--url http://www.test/nothing", "status", 404),
    "401": Case("--url http://www.test/private", "authentication", 401),
    "login": Case(f"--url http://www.test/private-login {LOGGED_IN}", status=200),
    "login in the URL": Case("--url https://noc:open%20sesame@www.test/private", status=200,
                             password="unused"),
    "wrong password": Case(f"--url http://www.test/private {LOGGED_IN}", "authentication", 401,
                           password="guess"),
    "untrusted": Case("--url https://www.test:444/page-untrusted", "certificate"),
    "wrong name": Case("--url https://other.test/page-untrusted", "certificate"),
    "no TLS": Case("--url https://www.test:80/", "tls"),
    "not HTTP": Case("--url http://www.test:25/", "protocol"),
    "hang-up": Case("--url http://www.test/hangup", "closed"),
    "redirect": Case("--url http://www.test/moved", status=200),
    "redirect not followed": Case("--url http://www.test/moved --max-redirects 0", status=302),
    "redirects without end": Case("--url http://www.test/loop", "redirect", 302),
    "redirect within the host": Case(f"--url http://www.test/inside {LOGGED_IN}", status=200),
    "redirect to another host": Case(f"--url http://www.test/away {LOGGED_IN}", "authentication",
                                     401),
    "redirect out of peers": Case("--url http://www.test/outside", "not_a_peer", 302),
    "slow": Case(f"--url http://{V4}/slow", status=200),

    "smtp STARTTLS": Case(f"--to www.test --recipient start@mail.test --security starttls "
                          f"{LOGGED_IN}", status=250, phases=SECURE),
    "smtp TLS": Case("--to www.test --recipient tls@mail.test --security tls", status=250,
                     phases=SECURE),
    "smtp no delivery": Case(f"--to {V4} --recipient none@mail.test --no-deliver", status=250),
    "smtp wrong name": Case("--to other.test --recipient none@mail.test --security starttls",
                            "certificate", 220),
    "smtp wrong password": Case(f"--to {V4} --recipient none@mail.test {LOGGED_IN}",
                                "authentication", 535, password="guess"),
    "smtp refused recipient": Case(f"--to {V6} --recipient me@elsewhere.test", "status", 550),
    "smtp refused": Case(f"--to {V4} --recipient none@mail.test --port {CLOSED_PORT}", "refused"),
    "smtp time-out": Case(f"--to {V4} --recipient none@mail.test --port {MUTE_PORT} {BRIEFLY}",
                          "timeout"),

    "nntp STARTTLS": Case(f"--to www.test {NEWS} --security starttls", status=211, phases=SECURE),
    "nntp TLS": Case(f"--to www.test {NEWS} --security tls", status=211, phases=SECURE),
    "nntp wrong name": Case(f"--to other.test {NEWS} --security tls", "certificate"),
    "nntp missing group": Case(f"--to {V6} --group no.such.group {LOGGED_IN}", "status", 411),
    "nntp no login": Case(f"--to {V4} --group {GROUP}", "authentication", 480),
    "nntp wrong password": Case(f"--to {V4} {NEWS}", "authentication", 481, password="guess"),
    "nntp refused": Case(f"--to {V6} {NEWS} --port {CLOSED_PORT}", "refused"),
    "nntp time-out": Case(f"--to {V6} {NEWS} --port {MUTE_PORT} {BRIEFLY}", "timeout"),
}


@pytest.fixture(scope="module")
def ended(lab):
    """The result of each case. They run side by side."""
    def run(names):
        instances = [lab.add(CASES[name].options, CASES[name].password) for name in names]
        return [dict(result, text=result["latest"]["text"]) for result in lab.finish(*instances)]

    return run_undisturbed(list(CASES), run)


@pytest.mark.parametrize("name", CASES)
def test_a_transaction_ends_as_its_server_has_it(ended, name):
    case, result = CASES[name], ended[name]
    latest, good = result["latest"], case.outcome == "success"

    assert (latest["outcome"], latest["status"]) == (case.outcome, case.status), latest
    assert [result[key] for key in ("sent", "succeeded", "received", "failed", "lost")] == \
        [1, good, good, not good, not good]
    assert {cause: count for cause, count in result["failures"].items() if count} == \
        ({} if good else {case.outcome: 1})
    assert good or latest["text"]

    times = {phase: latest[f"{phase}_ns"] for phase in SECURE.split()}
    measured = {phase: time_ns for phase, time_ns in times.items() if time_ns is not None}
    assert case.phases is None or " ".join(measured) == case.phases
    assert all(time_ns > 0 for time_ns in measured.values())
    assert not good or sum(measured.values()) <= 2 * times["whole"]
    for phase, time_ns in times.items():
        assert set(result[f"{phase}_ns"].values()) == {time_ns if good else None}
    assert result["delay_ns"]["mean"] == result["whole_ns"]["mean"]


def test_each_phase_has_the_wait_that_fell_into_it(ended):
    latest = ended["slow"]["latest"]
    assert latest["first_byte_ns"] >= PAUSE_NS / 2
    assert latest["whole_ns"] >= 2 * PAUSE_NS


def test_nginx_saw_what_was_asked_and_no_more(lab, ended):
    def seen(mark):
        return wait_until(lambda: lab.nginx.requests(mark))

    assert seen("page-named") == [[V4, "www.test", "/page-named", "-", "200"]]
    assert seen("private-login") == [[V4, "www.test", "/private-login", USER, "200"]]
    assert seen("private-inside") == [[V4, "www.test", "/private-inside", USER, "200"]]
    assert seen("private-away") == [[OTHER_V4, "other.test", "/private-away", "-", "401"]]
    assert lab.nginx.requests("page-outside") + lab.nginx.requests("page-untrusted") == []
    assert [(ended[name]["latest"]["redirects"], ended[name]["latest"]["server"]) for name in
            ("redirect", "redirects without end", "redirect to another host", "http, IPv6",
             "tcp by name")] == [(1, V4), (5, V4), (1, OTHER_V4), (0, V6), (None, V6)]
    assert ended["http, IPv4"]["latest"]["octets"] > len(PAGE)


def test_aiosmtpd_has_the_mail_that_was_delivered(lab, ended):
    mail = {name: lab.mailbox.of(f"{name}@mail.test") for name in "v4 v6 start tls none".split()}
    assert {name: [logged_in for _, logged_in in messages] for name, messages in mail.items()} == \
        {"v4": [False], "v6": [False], "start": [True], "tls": [False], "none": []}

    message = email.message_from_bytes(mail["v4"][0][0])
    assert message["Date"] and message["From"] and not message.defects  # RFC 5322 3.6
    assert "v4@mail.test" in message["To"]


def test_tos_and_ttl_are_on_the_wire(lab, cleanup):
    tap = cleanup.enter_context(contextlib.closing(Peer(lab.far, "far0")))
    tests = ("--type tcp --port 465", "--name www.test", "--url http://www.test/page",
             "--url https://www.test/page", "--recipient wire@mail.test", NEWS)
    results = lab.finish(*(lab.add(f"--to {to} {options} --dscp 46 --ttl 37")
                           for to in (WIRE_V4, WIRE_V6) for options in tests))
    assert [result["succeeded"] for result in results] == [1] * 2 * len(tests)

    seen = set()
    for packet in (frame.payload for frame in tap.drain()):
        # A closed socket's last acknowledgements are the kernel's own.
        if isinstance(packet, (IP, IPv6)) and packet.dst in (WIRE_V4, WIRE_V6) and \
                (UDP in packet or TCP in packet and (packet[TCP].flags.S or packet[TCP].flags.P)):
            marks = (packet.tos, packet.ttl) if packet.version == 4 else (packet.tc, packet.hlim)
            seen.add((packet.version, packet.dport, marks[0] & 0xfc, marks[1]))
    assert seen == {(version, port, 0xb8, 37)
                    for version in (4, 6) for port in (465, 53, 80, 443, 25, 119)}


def test_a_name_is_looked_up_and_a_connection_made_for_each_transaction(lab):
    [result] = lab.finish(lab.add("--url http://counted.test/page-counted --count 3 --rate 10/s"))
    assert result["succeeded"] == 3
    assert wait_until(lambda: lab.names.lookups("counted.test") >= 3)
    assert wait_until(lambda: len(lab.nginx.requests("page-counted")) == 3)
    for phase in ("resolve_ns", "connect_ns"):
        assert 0 < result[phase]["min"] <= result[phase]["mean"] <= result[phase]["max"]


@pytest.fixture(scope="module")
def overrun(lab):
    """A source that falls short as its transactions hang; another meanwhile; the first stopped."""
    stuck = lab.add(f"--url http://{V4}:{MUTE_PORT}/ --reply-timeout 1h --count 0 --rate 100/s")
    wait_until(lambda: "the source has" in (lab.result(stuck)["not_sent_reason"] or ""),
               "its limit in flight", 60)
    full = lab.result(stuck)
    [beside] = lab.finish(lab.add(f"--url http://{V4}/page --count 3 --rate 10/s"))
    lab.ctl(f"stop source {stuck}")
    return full, beside, lab.result(stuck)


def test_a_mute_server_holds_up_no_other_test(overrun):
    full, beside, stopped = overrun
    assert full["not_sent"] > 0 and full["in_flight"] == full["sent"] == 64
    assert beside["succeeded"] == 3
    assert [stopped[key] for key in ("in_flight", "failed", "abandoned")] == [0, 0, stopped["sent"]]
    assert set(stopped["latest"].values()) == {None}


@pytest.mark.skipif(not IETF_MIBS.is_dir(), reason=f"no IETF MIBs in {IETF_MIBS}")
def test_the_table_has_the_modules_columns_types_and_names(lab, ended, overrun):
    module = BUILD / "snmp" / "SSPMD-MIB.txt"
    text = lab.probe.reader.named_walk(f"{SSPMD}.1.15", module)
    cells = {(name, int(instance)): value for name, instance, value in
             re.findall(r"::sspmdAppResult(\w+)\.(\d+) = \S+ (.*)", text)}
    assert {name for name, _ in cells} == \
        set(re.findall(r"^    sspmdAppResult(\w+) +[A-Z]", module.read_text(), re.MULTILINE))

    for name, case in CASES.items():
        instance, cause = ended[name]["instance"], case.outcome.title().replace("_", "")
        assert cells["LastOutcome", instance].lower().startswith(cause.lower() + "(")
        counter = {"Success": "Succeeded", "Authentication": "FailedLogin"}.get(cause)
        assert cells[counter or f"Failed{cause}", instance] == "1"


def test_rfc_4149_alone_runs_a_test_and_its_sink_sees_the_answers(lab):
    snmp, instance = lab.probe.snmp, next(lab.instances)
    rows = [*PROFILE(instance, type=9, size=0, parameter=b"http://www.test/private-standard",
                     username=USER.encode(), password=PASSWORD.encode(), status=CREATE_AND_GO),
            *SINK(instance, type=9, address_type=1, address=packed(V4), first=7,
                  status=CREATE_AND_GO),
            *SOURCE(instance, profile=instance, address_type=1, address=packed(V4), first=7,
                    frequency=100_000, timeout=30_000_000, status=CREATE_AND_GO)]
    assert all(oid.startswith(SSPM + ".") for oid, _, _ in rows)
    snmp.set(*rows)
    wait_until(lambda: (SINK.get(snmp, instance, "last") or 0) >= 9, "three answers")
    snmp.set(*SOURCE(instance, enabled=2))
    wait_until(lambda: APP_RESULT.get(snmp, instance, "in_flight") == 0)

    count = SOURCE.get(snmp, instance, "last") - 7 + 1
    assert APP_RESULT.read(snmp, instance, "succeeded", "outcome", "status", "server") == \
        dict(succeeded=count, outcome=1, status=200, server=packed(V4))
    assert SINK_RESULT.read(snmp, instance, "received", "lost", "mean") == \
        dict(received=count, lost=0, mean=APP_RESULT.get(snmp, instance, "whole_mean"))
    assert wait_until(lambda: lab.nginx.requests("private-standard") ==
                      [[V4, "www.test", "/private-standard", USER, "200"]] * count)
    assert PROFILE.get(snmp, instance, "password") == b"" and PASSWORD not in lab.probe.log

    snmp.set(*SOURCE(instance, status=DESTROY), *SINK(instance, status=DESTROY))
    assert APP_RESULT.get(snmp, instance, "succeeded") is None


def test_run_needs_only_a_url_and_leaves_no_rows(lab):
    before = lab.ctl("list").stdout
    text = lab.ctl("run --url https://www.test/page --count 2 --rate 10/s --reply-timeout 30s")
    lines = [" ".join(line.split()) for line in text.stdout.splitlines()]
    for start in ("received 2", "lost 0", f"latest success, code 200, server {V4}", "resolve min ",
                  "connect min ", "TLS min ", "first byte min ", "it took resolve "):
        assert any(line.startswith(start) for line in lines), text.stdout
    assert lab.ctl("list").stdout == before


def test_run_fails_with_its_transactions_and_a_servers_words_stay_text(lab):
    line = f"run --to {V4} --recipient me@elsewhere.test --reply-timeout 30s"
    text, script = (lab.ctl(form + line, check=False) for form in ("", "--json "))
    report = json.loads(script.stdout)

    assert text.returncode == script.returncode == 10
    assert "1 of 1 transactions failed" in text.stderr
    assert "\x1b" not in text.stdout + text.stderr
    for words in (text.stdout, text.stderr, report["sources"][0]["latest"]["text"]):
        assert 'No "such" user' in words
    assert "error" in report and report["sinks"] == []
    assert lab.ctl("run --url http://nowhere.test/ --count 1 --reply-timeout 30s",
                   check=False).returncode == 10
    assert [lab.ctl(f"{line} --max-loss {limit}", check=False).returncode
            for limit in ("100%", "99%")] == [0, 7]


def test_tables_and_lists_hold_all_types_side_by_side(lab, ended):
    mixed = [lab.add(options) for options in (
        f"--to {V4} --name nowhere.test --record AAAA --port 53",
        f"--url 'http://me:hidden@{V4}/page?a=\"b\"'")]
    one_way = next(lab.instances)
    lab.ctl(f"add source {one_way} --to 198.18.0.2 --count 1")
    assert "latest" not in lab.finish(*mixed, one_way)[2]

    heading, *rows = lab.ctl(f"results source {mixed[0]}-{one_way}").stdout.splitlines()
    assert heading.split()[-2:] == ["LATEST", "CODE"]
    assert [row.split()[-2:] for row in rows] == [["status", "3"], ["success", "200"], ["-", "-"]]

    listing = lab.ctl(f"--json list profile {mixed[0]}-{mixed[1]}").stdout
    dns, web = json.loads(listing)["profiles"]
    assert (dns["type"], dns["record"], dns["server_port"]) == ("dns", 28, 53)
    assert (web["parameter"], web["login"]) == (f'http://{V4}/page?a="b"', "me")
    assert "hidden" not in listing


@pytest.mark.parametrize("options, words", [
    ("--recipient 'a@mail.test\r\nRCPT TO:<b@mail.test>'", "Parameter"),
    ("--group 'a\nPOST'", "Parameter"),
    ("--url 'http://www.test/\r\nHost: b'", "Parameter"),
    ("--url ftp://www.test/", "http"),
    ("--name www.test --vlan 7", "8021Tagging"),
    ("--name www.test --rate max", ""),
    (f"--name www.test --to {OUTSIDE}", "peers")])
def test_the_probes_refusals_reach_the_user(lab, options, words):
    result = lab.ctl(f"run --to {V4} {options}", check=False)
    assert result.returncode == 5 and words in result.stderr
