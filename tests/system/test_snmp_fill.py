"""Fill from a URL: real servers on the probe's loopback, and the packets read off the wire."""
import base64
import contextlib
import http.server
import os
import random
import tempfile
import threading

import pytest
from pyftpdlib.handlers import FTPHandler
from scapy.layers.inet import UDP

from harness import SnmpError, wait_until
from harness.servers import NameServer, certificate, ftp_server, web_server
from harness.wire import PEER, PEER_MAC, wired
from mib import (ACTIVE, CREATE_AND_WAIT, FALSE, NOT_IN_SERVICE, NOT_READY, PROBE, PROFILE, SOURCE,
                 TRUE, new_profile, new_source)

DOCUMENT = random.Random(1).randbytes(700)
LARGEST = random.Random(2).randbytes(65536)
SECRET = os.urandom(8).hex()
HERE, OUTSIDE = "127.0.0.1", "127.0.0.2"  # only the first is a peer

requests = []
gate = threading.Event()


class Pages(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        requests.append((self.server.server_address[0], self.path))
        _, page, rest = (self.path + "/").split("/", 2)
        login = "Basic " + base64.b64encode(f"noc:{SECRET}".encode()).decode()
        status, headers = 200, {}
        body = {"largest": LARGEST, "larger": LARGEST + b"x", "empty": b"",
                "serial": b"%d," % len(requests)}.get(page, DOCUMENT)
        if page in ("to", "loop"):
            status, headers = 302, {"Location": rest[:-1] if page == "to" else "/loop"}
        elif page == "missing":
            status = 404
        elif page == "private" and self.headers["Authorization"] != login:
            status = 401
        elif page == "gated":
            gate.wait(20)
        with contextlib.suppress(OSError):
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


class MuteAtTheEnd(FTPHandler):
    """Replies neither when a transfer is complete nor to QUIT."""

    def respond(self, reply, *arguments, **options):
        if not reply.startswith("226"):
            super().respond(reply, *arguments, **options)

    def ftp_QUIT(self, line):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    directory = tmp_path_factory.mktemp("site")
    (directory / "file").write_bytes(DOCUMENT)
    trusted, unknown = (certificate(directory / name, "web.test") for name in ("a.pem", "b.pem"))
    with contextlib.ExitStack() as stack:
        # Where control, which is unprivileged, can read it.
        ca_file = stack.enter_context(tempfile.NamedTemporaryFile())
        ca_file.write(trusted.read_bytes())
        ca_file.flush()
        os.chmod(ca_file.name, 0o644)
        with pytest.MonkeyPatch.context() as patch:
            for name in ("http_proxy", "https_proxy", "ftp_proxy", "all_proxy"):
                patch.setenv(name, f"http://{HERE}:9")
            patch.setenv("no_proxy", "")
            wire = stack.enter_context(wired(
                f"neighbors = {PEER[4]} {PEER_MAC}\n[daemon]\npeers = {PEER[4]}, {HERE}\n"
                f"ca-file = {ca_file.name}\nname-servers = {HERE}:5300"))
        near = wire.probe.namespace
        NameServer(near, directory, 5300).serve(f"{HERE} web.test", f"{OUTSIDE} outside.test")
        for server in (web_server(near, (HERE, 80), Pages), web_server(near, (OUTSIDE, 80), Pages),
                       web_server(near, (HERE, 443), Pages, trusted),
                       web_server(near, (HERE, 444), Pages, unknown),
                       ftp_server(near, (HERE, 21), directory, "noc", SECRET),
                       ftp_server(near, (HERE, 2121), directory, "noc", SECRET, MuteAtTheEnd)):
            stack.enter_context(server)
        yield wire.probe, wire.peer()


@pytest.fixture
def probe(site):
    requests.clear()
    gate.clear()
    yield site[0]
    gate.set()
    site[0].ctl("delete", "all")
    site[1].drain()
    assert SECRET not in site[0].log


@pytest.fixture
def next_fill(site):
    return lambda: bytes(site[1].expect(UDP)[UDP])[24:]


def url_profile(url, instance=1, **values):
    return new_profile(instance, size=1424, fill_type=3, fill=url.encode(), **values)


def one_packet(instance=1):
    return new_source(instance, PEER[4], profile=instance, count=1)


def repeated(document):
    return (document * 1400)[:1400]


def refusal_of(probe, *varbinds):
    with pytest.raises(SnmpError) as caught:
        probe.local.set(*varbinds)
    assert caught.value.reason == "inconsistentValue"
    return PROBE.get(probe.local, 0, "last_refusal").decode()


@pytest.mark.parametrize("url, document", [
    (f"http://{HERE}/", DOCUMENT),
    ("https://web.test/", DOCUMENT),
    ("ftp://noc:SECRET@web.test/file", DOCUMENT),
    ("ftp://noc:SECRET@web.test:2121/file", DOCUMENT),
    ("http://noc:SECRET@web.test/to//private", DOCUMENT),
    (f"http://{HERE}/to/https://web.test/", DOCUMENT),
    (f"http://{HERE}/largest", LARGEST),
    (f"http://{HERE}/empty", b"\0"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_the_document_is_the_fill(probe, next_fill, url, document):
    probe.local.set(*url_profile(url.replace("SECRET", SECRET)), *one_packet())
    assert next_fill() == repeated(document)


def test_the_username_and_password_go_to_the_urls_own_origin_only(probe, next_fill):
    login = {"username": b"noc", "password": SECRET.encode()}
    for instance, url in enumerate(("ftp://web.test/file", "http://web.test/to//private"), 1):
        probe.local.set(*url_profile(url, instance, **login), *one_packet(instance))
        assert next_fill() == repeated(DOCUMENT)
    assert "status 401" in refusal_of(
        probe, *url_profile(f"http://web.test/to/http://{HERE}/private", 3, **login))


@pytest.mark.parametrize("url, words", [
    ("http://noc:SECRET@web.test/missing", "status 404"),
    ("http://noc:SECRET@web.test:81/", "connect"),
    ("http://noc:SECRET@nowhere.test/", "no such name"),
    ("http://noc:SECRET@web.test:port/", "malformed"),
    ("ftp://nobody:SECRET@web.test/file", "Login denied"),
    ("ftp://noc:SECRET@web.test:2121/missing", "not found"),
    ("https://web.test:444/", "certificate"),
    (f"https://{HERE}/", "certificate"),
    (f"http://{HERE}/larger", "more than 65536 octets"),
    (f"http://{HERE}/loop", "more than 5 times"),
    (f"http://{HERE}/to/file:///dev/null", "does not start with http:"),
    (f"http://{HERE}/to/gopher://{HERE}:80/", "does not start with http:"),
    (f"http://{OUTSIDE}/", f"{OUTSIDE} is not within"),
    (f"http://[::ffff:{OUTSIDE}]/", f" {OUTSIDE} is not within"),
    (f"http://{HERE}/to/http://outside.test/", f"{OUTSIDE} is not within"),
])
def test_a_failure_refuses_the_set_and_says_why(probe, url, words):
    reason = refusal_of(probe, *url_profile(url.replace("SECRET", SECRET)), *one_packet())
    assert words in reason and SECRET not in reason
    assert PROFILE.get(probe.local, 1, "status") is None
    assert OUTSIDE not in dict(requests)


def test_a_server_that_says_nothing_is_given_up(probe):
    assert "more than 3 s" in refusal_of(probe, *url_profile(f"http://{HERE}/gated"))


def test_a_failure_leaves_the_row_not_ready_until_its_fill_is_set_again(probe, next_fill):
    probe.local.set(*url_profile(f"http://{HERE}/missing", status=CREATE_AND_WAIT))
    assert PROFILE.get(probe.local, 1, "status") == NOT_IN_SERVICE
    assert "404" in refusal_of(probe, *PROFILE(1, ttl=9, status=ACTIVE))
    probe.local.set(*PROFILE(1, tos=4))
    row = PROFILE.read(probe.local, 1, "status", "ttl", "reason")
    assert (row["status"], row["ttl"]) == (NOT_READY, 64) and b"404" in row["reason"]
    assert "404" in refusal_of(probe, *PROFILE(1, status=ACTIVE))
    assert len(requests) == 1

    probe.local.set(*PROFILE(1, fill=f"http://{HERE}/".encode()))
    assert PROFILE.get(probe.local, 1, "status") == NOT_IN_SERVICE
    probe.local.set(*PROFILE(1, status=ACTIVE), *one_packet())
    assert next_fill() == repeated(DOCUMENT)


def test_the_fetch_starts_when_the_url_is_set_and_the_agent_answers_meanwhile(probe, next_fill):
    probe.local.set(*url_profile(f"http://{HERE}/gated", status=CREATE_AND_WAIT))
    wait_until(lambda: requests, "the request")
    assert PROBE.get(probe.local, 0, "profiles") == 1
    gate.set()
    probe.local.set(*PROFILE(1, status=ACTIVE), *one_packet())
    assert next_fill() == repeated(DOCUMENT) and len(requests) == 1


def test_each_activation_fetches_anew_and_a_new_dataplane_does_not(probe, next_fill):
    probe.local.set(*url_profile(f"http://{HERE}/serial"))
    probe.local.set(*PROFILE(1, status=NOT_IN_SERVICE))
    probe.local.set(*PROFILE(1, status=ACTIVE), *new_source(to=PEER[4], count=1, enabled=FALSE))
    probe.kill_dataplane()
    wait_until(lambda: PROBE.get(probe.local, 0, "restarts") == 1, "a new dataplane")
    probe.local.set(*SOURCE(1, enabled=TRUE))
    assert next_fill() == repeated(b"2,") and len(requests) == 2
