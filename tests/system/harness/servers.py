"""Other people's DNS, HTTP and FTP servers, on the loopback of a test's namespace."""
import contextlib
import http.server
import logging
import signal
import ssl
import threading

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from .process import run, wait_until


class NameServer:
    """dnsmasq, with the zone "test" and no other."""

    def __init__(self, namespace, directory, port=53, addresses=("127.0.0.1",)):
        self._hosts, self._log = directory / "hosts", directory / "dnsmasq.log"
        self._hosts.write_text("")
        with self._log.open("w") as log:
            self.process = namespace.start(
                "dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
                f"--listen-address={','.join(addresses)}", "--bind-interfaces", f"--port={port}",
                "--local=/test/", "--local-ttl=3600", f"--addn-hosts={self._hosts}",
                "--log-queries", "--log-facility=-", stderr=log)
        wait_until(self._readings, "dnsmasq")

    def _readings(self):
        return self._log.read_text().count(f"read {self._hosts}")

    def serve(self, *lines):
        """Replaces the zone with these lines of a hosts file."""
        before = self._readings()
        self._hosts.write_text("".join(line + "\n" for line in lines))
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: self._readings() > before, "dnsmasq to read its zone")

    def lookups(self, name):
        return self._log.read_text().count(f"query[A] {name} ")


def certificate(path, name):
    """A self-signed certificate at `path`, and its key beside it."""
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
        "-subj", f"/CN={name}", "-addext", f"subjectAltName=DNS:{name}", "-days", "2",
        "-out", path, "-keyout", path.with_suffix(".key"))
    return path


@contextlib.contextmanager
def web_server(namespace, address, handler, certificate_path=None):
    with namespace.entered():
        server = http.server.ThreadingHTTPServer(address, handler)
    if certificate_path:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate_path, certificate_path.with_suffix(".key"))
        server.socket = context.wrap_socket(server.socket, server_side=True)
    with server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


@contextlib.contextmanager
def ftp_server(namespace, address, directory, user, password, base=FTPHandler):
    class Handler(base):
        authorizer = DummyAuthorizer()
        auth_failed_timeout = 0

    def serve():
        while not stop.is_set():
            server.ioloop.loop(0.02, blocking=False)

    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    Handler.authorizer.add_user(user, password, str(directory))
    stop, thread = threading.Event(), threading.Thread(target=serve)
    with namespace.entered():  # the thread stays in it, for its data connections
        server = FTPServer(address, Handler, IOLoop())
        thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        server.close_all()
