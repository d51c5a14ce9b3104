"""The application tests' guards and limits, against mock servers that misbehave on the loopback."""
import base64
import collections
import contextlib
import itertools
import os
import resource
import signal
import socket
import socketserver
import ssl
import tempfile
import threading
import time
import urllib.parse
from pathlib import Path
from typing import NamedTuple

import pytest

from harness import Probe, wait_until
from harness.applications import run_undisturbed
from harness.servers import NameServer, certificate
from mib import (APP_RESULT, DESTROY, FINISHED, NOT_IN_SERVICE, PROBE, PROFILE, SINK_RESULT, SOURCE,
                 SOURCE_RESULT, new_profile, new_sink, new_source)

TCP, DNS, HTTP, SMTP, NNTP = range(7, 12)
(SUCCESS, TIMEOUT, UNRESOLVED, NOT_A_PEER, REFUSED, UNREACHABLE, CLOSED, TLS, CERTIFICATE, LOGIN,
 STATUS, PROTOCOL, TOO_LARGE, REDIRECT) = range(1, 15)
STARTTLS, IMPLICIT_TLS = 2, 3

HERE, OTHER, OUTSIDE = "127.0.0.1", "127.0.0.2", "127.0.0.9"
SECRET = "open sesame"
AS_USER = {"username": b"noc", "password": SECRET.encode()}
BASIC = "Basic " + base64.b64encode(f"noc:{SECRET}".encode()).decode()
PROXY_PORT, MUTE_PORT, CLOSED_PORT = 3128, 81, 9
MAX_TRANSACTIONS = 2200
PLENTY_US = 600_000_000


class Mock(socketserver.ThreadingTCPServer):
    """Calls `talk` with each connection, and keeps a list of the lines that came on it."""
    daemon_threads = allow_reuse_address = True
    request_queue_size = 128

    def __init__(self, address, talk, context=None):
        self.talk, self.context, self.connections = talk, context, []
        super().__init__(address, None)

    def finish_request(self, request, client_address):
        with contextlib.suppress(OSError), contextlib.closing(Line(request)) as line:
            self.connections.append(line)
            if self.context:
                line.secure(self.context)
            self.talk(line)

    def heard(self, mark):
        return [line.heard for line in self.connections if mark in "".join(line.heard)]


class Line:
    def __init__(self, connection):
        connection.settimeout(60)
        self.connection, self.heard, self.resumed = connection, [], False

    def secure(self, context):
        self.connection = context.wrap_socket(self.connection, server_side=True)
        self.resumed = self.connection.session_reused

    def say(self, text):
        self.connection.sendall(text.encode("latin-1"))

    def hear(self):
        text = b""
        while not text.endswith(b"\n"):
            if not (byte := self.connection.recv(1)):
                raise ConnectionError
            text += byte
        self.heard.append(text.decode().rstrip("\r\n"))
        return self.heard[-1]

    def flood(self, text):
        """Until the probe hangs up, and far beyond its limits."""
        for _ in range((64 << 20) // len(text)):
            self.say(text)

    def close(self):
        self.connection.close()


OK = "HTTP/1.1 200 OK\r\n"
EMPTY = "Content-Length: 0\r\n\r\n"
PAGES = {
    "/short": lambda line: line.say(OK + "Content-Length: 9\r\n\r\nabc"),
    "/stall": lambda line: (line.say(OK + "Content-Length: 9\r\n\r\nabc"), line.hear()),
    "/cut": lambda line: line.say(OK + "Server: mock\r\n"),
    "/cut-second": lambda line: line.say("HTTP/1.1 103 Hints\r\n\r\n" + OK),
    "/bare": lambda line: line.say("HTTP/1.0 200 OK\n\nto the close"),
    "/trailer": lambda line: line.say(OK + "Transfer-Encoding: chunked\r\n\r\n0\r\nA: b\r\n\r\n"),
    "/nothing": lambda line: None,
    "/garbage": lambda line: line.say("SSH-2.0-mock\r\n\r\n"),
    "/body": lambda line: (line.say(OK + "\r\n"), line.flood("x" * 65536)),
    "/headers": lambda line: (line.say(OK), line.flood("A: " + "b" * 4000 + "\r\n")),
    "/header": lambda line: (line.say(OK + "A: "), line.flood("b" * 4096)),
    "/chunk": lambda line: (line.say(OK + "Transfer-Encoding: chunked\r\n\r\n1;"),
                            line.flood("x" * 65536)),
    "/continue": lambda line: line.flood("HTTP/1.1 100 Continue\r\n\r\n" * 100),
    "/echo": lambda line: line.say(f"HTTP/1.1 401 {SECRET} {BASIC}\r\n{EMPTY}"),
    "/loop": lambda line: line.say(f"HTTP/1.1 302 Found\r\nLocation: /loop\r\n{EMPTY}"),
}


def web(line):
    path, _, query = line.hear().split()[1].partition("?")
    while line.hear():
        pass
    if path == "/to":
        line.say(f"HTTP/1.1 302 Found\r\nLocation: {urllib.parse.unquote(query)}\r\n{EMPTY}")
    else:
        PAGES.get(path, lambda line: line.say(OK + EMPTY))(line)


def replies(*texts):
    """Greets with the first, answers each line with the next, and then listens."""
    def talk(line):
        for text in texts:
            line.say(text + "\r\n")
            if text.startswith("354"):
                while line.hear() != ".":
                    pass
            else:
                line.hear()
        line.hear()
    return talk


def news_with_starttls(context):
    def talk(line):
        for text in ("200 news", "200 reader"):
            line.say(text + "\r\n")
            line.hear()
        line.say("382 go ahead\r\n")
        line.secure(context)
        line.hear()
        replies("381 more", "281 welcome", "211 0 1 0 misc.test", "205 bye")(line)
    return talk


MAIL = ("220 mock", "250 mock", "250 sender", "250 recipient", "354 go on")
DIALOGUES = {
    2501: replies(*MAIL),
    2502: replies(*MAIL, "250 kept"),
    2503: lambda line: line.flood("220-more\r\n" * 500),
    2504: lambda line: line.flood("2" * 4096),
    2505: replies("220 mock", "250-mock\r\n250 STARTTLS", "220 go ahead\r\n250 AUTH PLAIN"),
    2506: replies("220 mock", "250-mock\r\n250 AUTH PLAIN", "334 ", f"535 not {SECRET}", "221 bye"),
    2507: replies("554 \x1b[2J\xff\tgone", "221 bye"),
    2508: lambda line: None,
    2509: Line.hear,
}


def answer_dns(query, over_tcp):
    """By the question's first label. A list of messages."""
    label = query[13:13 + query[12]].decode()
    record = b"\xc0\x0c\0\1\0\1\0\0\0\x3c\0\4\xc0\0\2\1"

    def message(flags, count, records=b""):
        return query[:2] + flags + query[4:6] + bytes([0, count]) + query[8:] + records

    return {
        "mute": [],
        "cut": [message(b"\x81\x80", 1, record[:-2])],
        "servfail": [message(b"\x81\x82", 0)],
        "localhost": [message(b"\x81\x83", 0)],
        "bare": [message(b"\x81\x83", 0)],
        "big": [message(b"\x81\x80", 2, record * 2) if over_tcp else message(b"\x83\x80", 0)],
    }[label]


class Questions(socketserver.BaseRequestHandler):
    seen = collections.Counter()
    mute_runs = 0

    def handle(self):
        query, server = self.request
        self.seen[query[12:-4]] += 1
        for message in answer_dns(query, False):
            server.sendto(message, self.client_address)


def dns_over_tcp(line):
    size = int.from_bytes(line.connection.recv(2, socket.MSG_WAITALL), "big")
    for message in answer_dns(line.connection.recv(size, socket.MSG_WAITALL), True):
        line.connection.sendall(len(message).to_bytes(2, "big") + message)
    line.hear()


class Lab(NamedTuple):
    probe: Probe
    mocks: dict
    names: NameServer
    directory: Path
    instances: itertools.count

    def start(self, kind, parameter, to=HERE, profile=(), **source):
        """One transaction with time enough, unless the keywords say otherwise."""
        instance = next(self.instances)
        if not to[0].isdigit():
            source, to = {"address_type": 16, "address": to.encode(), **source}, HERE
        self.probe.local.set(
            *new_profile(instance, type=kind, size=0, parameter=parameter.encode(),
                         **dict(profile)),
            *new_source(instance, to, **{"profile": instance, "frequency": 10_000, "count": 1,
                                         "timeout": PLENTY_US, **source}))
        return instance

    def figure(self, instance, column):
        return APP_RESULT.get(self.probe.local, instance, column)

    def finish(self, instance):
        local = self.probe.local
        wait_until(lambda: SOURCE_RESULT.get(local, instance, "state") == FINISHED, "its end", 60)
        return APP_RESULT.read(local, instance)


def server_context(path):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path, path.with_suffix(".key"))
    return context


def serve(stack, server):
    stack.callback(server.server_close)
    thread = threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True)
    thread.start()
    stack.callback(server.shutdown)
    return server


@pytest.fixture(scope="module")
def lab(home):
    """Its probe has an environment that would change every measurement, were it heeded."""
    with contextlib.ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        directory.chmod(0o777)
        trusted, unknown = (certificate(directory / f"{name}.pem", "web.test")
                            for name in ("trusted", "unknown"))
        (directory / ".netrc").write_text("default login netrc password netrc\n")
        (directory / "openssl.cnf").write_text(
            "openssl_conf = a\n[a]\nssl_conf = b\n[b]\nsystem_default = c\n"
            "[c]\nGroups = ffdhe8192\nSignatureAlgorithms = ed448\n")
        good, bad = server_context(trusted), server_context(unknown)
        mocks = {address: serve(stack, Mock(address, *rest)) for address, *rest in (
            *(((HERE, port), talk) for port, talk in DIALOGUES.items()),
            ((HERE, 80), web), ((HERE, 8080), web), ((OTHER, 80), web), ((OUTSIDE, 80), web),
            ((HERE, PROXY_PORT), web), ((HERE, 443), web, good), ((HERE, 444), web, bad),
            ((HERE, 563), replies("200 news"), bad), ((HERE, 119), news_with_starttls(good)),
            ((HERE, 5301), dns_over_tcp))}
        serve(stack, socketserver.UDPServer((HERE, 5301), Questions))
        stack.enter_context(socket.create_server((HERE, MUTE_PORT), backlog=MAX_TRANSACTIONS))
        names = NameServer(home, directory, 5300)
        stack.callback(names.process.wait)
        stack.callback(names.process.kill)
        names.serve(f"{HERE} web.test", f"{HERE} alias.test", f"{OTHER} other.test",
                    f"{OUTSIDE} outside.test", f"{OUTSIDE} both.test", f"{OTHER} both.test",
                    f"{HERE} short.sub.test")
        probe = stack.enter_context(contextlib.closing(Probe(
            home, f"[daemon]\npeers = {HERE}, {OTHER}, 192.0.2.1\nname-servers = {HERE}:5300\n"
                  f"ca-file = {trusted}\nmax-transactions = {MAX_TRANSACTIONS}\n"
                  "mail-from = probe@here.test\nlog-level = debug\n")))
        proxy = f"http://{HERE}:{PROXY_PORT}"
        probe.start(["prlimit", "--nofile=1024:", "env", f"http_proxy={proxy}", "no_proxy=",
                     f"https_proxy={proxy}", f"ALL_PROXY={proxy}", f"HOME={directory}",
                     f"SSLKEYLOGFILE={directory}/keys", f"SSL_CERT_FILE={unknown}",
                     f"OPENSSL_CONF={directory}/openssl.cnf",
                     f"CURL_CA_BUNDLE={unknown}", "LOCALDOMAIN=sub.test", "RES_OPTIONS=ndots:5"])
        yield Lab(probe, mocks, names, directory, itertools.count(1))


class Case(NamedTuple):
    kind: int
    parameter: str
    outcome: int
    status: int | None
    words: str
    profile: dict = {}
    source: dict = {}


def redirect(location, outcome, status, words, url="http://web.test", profile=AS_USER):
    return Case(HTTP, f"{url}/to?{urllib.parse.quote(location)}", outcome, status, words, profile)


def mail(port, *expected, source={}, **profile):
    return Case(SMTP, "a%0d%0a@b.test", *expected, {"server_port": port, **profile}, source)


def question(name, *expected, source={}, port=5301):
    return Case(DNS, name, *expected, {"server_port": port}, source)


BRIEF = {"timeout": 300_000}
CASES = {
    "name outside peers": Case(TCP, "80", NOT_A_PEER, None, OUTSIDE, {}, {"to": "outside.test"}),
    "name partly outside": Case(TCP, "80", SUCCESS, None, "connected", {}, {"to": "both.test"}),
    "no search domain": Case(TCP, "80", UNRESOLVED, None, "", {}, {"to": "short"}),
    "no route": Case(TCP, "80", UNREACHABLE, None, "unreachable", {}, {"to": "192.0.2.1"}),
    "url's host is not the server": Case(HTTP, f"http://{OUTSIDE}/host", SUCCESS, 200, ""),
    "encoded line end": Case(HTTP, "http://web.test/a%0d%0aX:%20y%00", SUCCESS, 200, ""),
    "short body": Case(HTTP, "http://web.test/short", CLOSED, 200, "the end of the answer"),
    "short header": Case(HTTP, "http://web.test/cut", CLOSED, 200, "the end of the answer"),
    "short header after 103": Case(HTTP, "http://web.test/cut-second", CLOSED, 200, "the end"),
    "least of answers": Case(HTTP, "http://web.test/bare", SUCCESS, 200, ""),
    "trailer": Case(HTTP, "http://web.test/trailer", SUCCESS, 200, ""),
    "stalled body": Case(HTTP, "http://web.test/stall", TIMEOUT, ..., "timed out", {}, BRIEF),
    "no answer": Case(HTTP, "http://web.test/nothing", CLOSED, None, "before the answer"),
    "not http": Case(HTTP, "http://web.test/garbage", PROTOCOL, None, "not HTTP"),
    "endless body": Case(HTTP, "http://web.test/body", TOO_LARGE, 200, "body"),
    "endless headers": Case(HTTP, "http://web.test/headers", TOO_LARGE, 200, "header"),
    "endless header": Case(HTTP, "http://web.test/header", TOO_LARGE, 200, "header"),
    "endless chunk size": Case(HTTP, "http://web.test/chunk", TOO_LARGE, 200, "connection"),
    "endless 100": Case(HTTP, "http://web.test/continue", TOO_LARGE, 100, "header"),
    "echoed login": Case(HTTP, "http://web.test/echo", LOGIN, 401, "401", AS_USER),
    "loop": Case(HTTP, "http://web.test/loop", REDIRECT, 302, "more than 5"),
    "trusted": Case(HTTP, "https://web.test/tls", SUCCESS, 200, "", {}, {"count": 3}),
    "trusted by the environment": Case(HTTP, "https://web.test:444/", CERTIFICATE, None, "self-"),
    "another's certificate": Case(HTTP, "https://alias.test/", CERTIFICATE, None, "mismatch"),
    "not tls": Case(HTTP, "https://web.test:2507/", TLS, None, "handshake"),
    "same origin": redirect("/same", SUCCESS, 200, ""),
    "other host": redirect("http://alias.test/elsewhere", SUCCESS, 200, ""),
    "other host, no scheme": redirect("//other.test/elsewhere", SUCCESS, 200, ""),
    "other port": redirect("http://web.test:8080/elsewhere", SUCCESS, 200, ""),
    "other scheme": redirect("http://web.test/elsewhere", SUCCESS, 200, "", "https://web.test"),
    "server's login": redirect("http://a:b@other.test/elsewhere", SUCCESS, 200, ""),
    "to an outsider": redirect(f"http://{OUTSIDE}/", NOT_A_PEER, 302, OUTSIDE),
    "to an outsider in hex": redirect("http://0x7f000009/", NOT_A_PEER, 302, OUTSIDE),
    "to a mapped outsider": redirect(f"http://[::ffff:{OUTSIDE}]/", NOT_A_PEER, 302, "IPv4"),
    "to an outsider's name": redirect("http://outside.test/", NOT_A_PEER, 302, OUTSIDE),
    "to a port's address": redirect("http://198.18.0.2/", NOT_A_PEER, 302, "198.18.0.2"),
    "to ftp": redirect(f"ftp://{HERE}:{PROXY_PORT}/", REDIRECT, 302, "http://"),
    "to gopher": redirect(f"gopher://{HERE}:{PROXY_PORT}/_a%0d%0a", REDIRECT, 302, "http://"),
    "to a host with a line end": redirect("http://a%0d%0ab/", REDIRECT, 302, "URL that"),
    "not followed": redirect(f"http://{OUTSIDE}/", SUCCESS, 302, "", profile={"max_redirects": 0}),
    "mute after the message": mail(2501, TIMEOUT, ..., "timed out", source=BRIEF),
    "mute after quit": mail(2502, SUCCESS, 250, "kept"),
    "endless greeting": mail(2503, TOO_LARGE, 220, "64 KiB"),
    "endless line": mail(2504, TOO_LARGE, None, "the greeting"),
    "injected before tls": mail(2505, PROTOCOL, 220, "STARTTLS", security=STARTTLS, **AS_USER),
    "starttls withheld": mail(2506, TLS, 250, "STARTTLS", security=STARTTLS, **AS_USER),
    "echoed password": mail(2506, LOGIN, 535, "535", **AS_USER),
    "escapes": mail(2507, STATUS, 554, "554 ?[2J??gone"),
    "hung up": mail(2508, CLOSED, None, "the greeting"),
    "news by starttls": Case(NNTP, "misc.test", SUCCESS, 211, "211",
                             {"security": STARTTLS, **AS_USER}, {"to": "web.test"}),
    "news for another name": Case(NNTP, "misc.test", CERTIFICATE, 382, "mismatch",
                                  {"security": STARTTLS, **AS_USER}),
    "news untrusted": Case(NNTP, "misc.test", CERTIFICATE, None, "self-",
                           {"security": IMPLICIT_TLS}, {"to": "web.test"}),
    "mute name server": question("mute.test", TIMEOUT, None, "the answer", source=BRIEF),
    "no name server": question("mute.test", REFUSED, None, "port 9", port=CLOSED_PORT),
    "cut record": question("cut.test", PROTOCOL, None, "malformed"),
    "servfail": question("servfail.test", STATUS, 2, "SERVFAIL"),
    "not from /etc/hosts": question("localhost", STATUS, 3, "NXDOMAIN"),
    "no search list": question("bare", STATUS, 3, "NXDOMAIN"),
    "truncated": question("big.test", SUCCESS, 0, "2 records"),
}


@pytest.fixture(scope="module")
def ended(lab):
    """All the cases, run side by side."""
    def run(names):
        Questions.mute_runs += "mute name server" in names
        started = [lab.start(case.kind, case.parameter, profile=case.profile, **case.source)
                   for case in map(CASES.get, names)]
        return [lab.finish(instance) for instance in started]

    return run_undisturbed(list(CASES), run)


@pytest.mark.parametrize("name", CASES)
def test_a_transaction_ends_with_its_cause(ended, name):
    case, result = CASES[name], ended[name]
    assert result["outcome"] == case.outcome, result["text"]
    assert case.status in (..., result["status"])  # a brief one may end before its first reply
    assert case.words in result["text"].decode("ascii")


def logins(heard):
    return [line.partition(": ")[2] for line in heard if line.startswith("Authorization")]


def test_a_login_goes_to_its_own_origin_only(lab, ended):
    def sent_with(path):
        return [logins(heard) for mock in lab.mocks.values()
                for heard in mock.heard(f"GET {path} ")]

    assert sent_with("/same") == [[BASIC]]
    assert sent_with("/elsewhere") == [[]] * 5
    assert sent_with("/host") == [[]]  # nor is netrc's


def test_no_secret_is_shown_or_sent_before_tls(lab, ended):
    shown = lab.probe.log + "".join(result["text"].decode() for result in ended.values())
    assert SECRET not in shown and BASIC[6:] not in shown
    assert not lab.mocks[HERE, 2505].heard("AUTH")
    assert len(lab.mocks[HERE, 2506].heard("AUTH")) == len(lab.mocks[HERE, 119].heard("AUTH")) == 1
    assert not (lab.directory / "keys").exists()


def test_nothing_reaches_an_outsider_or_a_proxy(lab, ended):
    assert lab.mocks[OUTSIDE, 80].connections == lab.mocks[HERE, PROXY_PORT].connections == []
    assert f"Host: {OUTSIDE}" in lab.mocks[HERE, 80].heard("GET /host ")[0]


def test_a_percent_sign_is_not_decoded(lab, ended):
    [request] = lab.mocks[HERE, 80].heard("GET /a%")
    assert request[0].lower() == "get /a%0d%0ax:%20y%00 http/1.1"
    assert lab.mocks[HERE, 2502].heard("RCPT")[0][:4] == [
        f"EHLO [{HERE}]", "MAIL FROM:<probe@here.test>", "RCPT TO:<a%0d%0a@b.test>", "DATA"]


def test_a_question_is_asked_once_and_as_it_was_given(lab, ended):
    asked = {b"\4mute\4test\0": Questions.mute_runs, **dict.fromkeys(
        (b"\3cut\4test\0", b"\x08servfail\4test\0", b"\x09localhost\0", b"\4bare\0",
         b"\3big\4test\0"), 1)}
    wait_until(lambda: Questions.seen.total() >= sum(asked.values()), "the questions")
    assert Questions.seen == asked
    wait_until(lambda: lab.names.lookups("short") >= 1, "the lookup")
    assert lab.names.lookups("short.sub.test") == 0


def test_each_transaction_has_a_whole_handshake(lab, ended):
    lines = [line for line in lab.mocks[HERE, 443].connections
             if "GET /tls " in "".join(line.heard)]
    assert [line.resumed for line in lines] == [False] * 3


def test_the_ca_file_is_read_again_when_it_changes(lab, cleanup):
    def fetch(port):
        return lab.finish(lab.start(HTTP, f"https://web.test:{port}/"))

    path = lab.directory / "trusted.pem"
    cleanup.callback(path.write_bytes, path.read_bytes())
    path.write_bytes((lab.directory / "unknown.pem").read_bytes())
    assert (fetch(443)["outcome"], fetch(444)["outcome"]) == (CERTIFICATE, SUCCESS)
    path.unlink()
    result = fetch(444)
    assert (result["failed"], result["abandoned"]) == (0, 1)
    assert b"cannot be read" in result["shortfall"]


def test_a_server_that_hangs_keeps_to_its_share_and_the_agent_answers(lab):
    local, share = lab.probe.local, MAX_TRANSACTIONS // 2
    if resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 5 * MAX_TRANSACTIONS:
        pytest.skip("the hard limit on open files is too low")
    hanging = [lab.start(NNTP, "misc.test", profile={"server_port": MUTE_PORT}, count=0)
               for _ in range(20)]

    def each(table, column):
        return local.get(*(table.oid(column, instance) for instance in hanging))

    try:
        wait_until(lambda: sum(each(APP_RESULT, "in_flight")) == share, "its share", 50)
        wait_until(lambda: any(b"its server" in (why or b"")
                               for why in each(APP_RESULT, "shortfall")), "a turn with no seat")
        # So this connection to the agent, and the next test's, are beyond select()'s reach.
        healthy = lab.finish(lab.start(HTTP, "http://web.test/", "web.test", count=5))
        assert (healthy["succeeded"], healthy["failed"]) == (5, 0)
        assert sum(each(SOURCE_RESULT, "sent")) == share
        assert sum(each(SOURCE_RESULT, "not_sent")) > 0
    finally:
        local.set(*(bind for one in hanging for bind in SOURCE(one, status=NOT_IN_SERVICE)))
    assert sum(each(APP_RESULT, "abandoned")) == share
    assert each(APP_RESULT, "failed") == each(APP_RESULT, "in_flight") == [0] * len(hanging)


def test_a_stall_of_the_probe_is_not_the_servers_failure(lab):
    control, mute = lab.probe.child("sspmd-control"), lab.mocks[HERE, 2509]
    for timeout_s in (0.4, 0.8, 1.6, 3.2, 6.4, 12.8):  # under load it may come before the stop
        before = len(mute.connections)
        instance = lab.start(NNTP, "misc.test", profile={"server_port": 2509},
                             timeout=int(timeout_s * 1e6))
        wait_until(lambda: len(mute.connections) > before, "the connection")
        os.kill(control, signal.SIGSTOP)
        try:
            time.sleep(timeout_s + 1.1)  # the stall itself
        finally:
            os.kill(control, signal.SIGCONT)
        if (result := lab.finish(instance))["abandoned"]:
            break
    assert (result["failed"], result["abandoned"]) == (0, 1)
    assert result["shortfall"] == b"the probe was stalled"


def test_a_test_and_its_sink_run_on_through_a_dataplane_restart(lab):
    local = lab.probe.local
    instance = lab.start(TCP, "8080", count=0, frequency=20_000)
    local.set(*new_sink(instance, HERE, type=TCP))
    wait_until(lambda: lab.figure(instance, "succeeded") >= 5, "five connections")
    lab.probe.kill_dataplane()
    wait_until(lambda: local.get(PROBE.oid("restarts", 0)) == 1, "a new dataplane", 60)
    received = SINK_RESULT.get(local, instance, "received")
    wait_until(lambda: SINK_RESULT.get(local, instance, "received") > received, "one more")
    assert SINK_RESULT.get(local, instance, "lost") == 0
    assert local.get(*(table.oid("polling", instance) for table in (SOURCE_RESULT, SINK_RESULT))) \
        == [None, None]
    local.set(*SOURCE(instance, status=DESTROY), *PROFILE(instance, status=DESTROY))
    assert lab.figure(instance, "succeeded") is None
