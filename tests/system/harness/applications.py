"""Other people's web, mail and news servers, at the addresses of a test's namespace."""
import asyncio
import contextlib
import logging
import os
import socket
import ssl
import threading

from aiosmtpd.smtp import SMTP, AuthResult

from .daemons import UNPACKED, start_daemon
from .process import run, wait_until

ATTEMPTS = 5


def await_port(namespace, port, process, log_path):
    def listens():
        assert process.poll() is None, log_path.read_text()
        with namespace.entered(), contextlib.suppress(ConnectionRefusedError):
            return socket.create_connection(("::1", port), 20).close() is None

    wait_until(listens, f"port {port}")


def run_undisturbed(names, run):
    """
    `run(names)` gives the results of those cases' transactions, each with the number `abandoned`
    and a `text`. A case is run again if a stall of this machine kept it from its server's verdict.
    """
    results = {}
    for _ in range(ATTEMPTS):
        results.update(zip(names, run(names), strict=True))
        names = [name for name, result in results.items()
                 if result["abandoned"] or "no name server answered" in str(result["text"])]
        if not names:
            break
    return results


def password_line(user, password):
    hashed = run("openssl", "passwd", "-5", "-salt", "test", "-stdin", input=password).stdout
    return f"{user}:{hashed}"


class Nginx:
    """One process. `servers` is the text of its server blocks, of which one has [::]:80."""

    def __init__(self, namespace, directory, servers):
        self._access, log = directory / "access.log", directory / "nginx.log"
        scratch = "".join(f"{kind}_temp_path {directory};"
                          for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (directory / "nginx.conf").write_text(f"""
            daemon off; master_process off; user root root; pid {directory}/nginx.pid;
            events {{ worker_connections 512; }}
            http {{
                {scratch}
                log_format seen '$server_addr $host $request_uri $remote_user $status';
                access_log {self._access} seen;
                {servers}
            }}""")
        process = start_daemon(namespace, log, "nginx", "-e", "stderr", "-p", directory,
                               "-c", "nginx.conf")
        await_port(namespace, 80, process, log)

    def requests(self, mark):
        """[own address, host, target, user, status] of each request with `mark` in its target."""
        return [line.split() for line in self._access.read_text().splitlines() if mark in line]


class Inn:
    """INN's reader daemon, with one empty group. It takes `login`, and nobody else."""

    def __init__(self, namespace, directory, group, login, certificate_path):
        self._namespace, self._directory = namespace, directory
        programs = UNPACKED / "lib/news/bin"
        settings = {
            **{f"path{kind}": directory for kind in
               ("news", "db", "etc", "filter", "log", "overview", "run", "spool", "tmp")},
            "pathbin": programs, "pathhost": "news.test", "domain": "test", "mta": "/bin/false %s",
            "hismethod": "hisv6", "ovmethod": "tradindexed", "runasuser": "root",
            "runasgroup": "root", "nnrpdloadlimit": None, "tlscapath": directory,
            "tlscertfile": certificate_path, "tlskeyfile": certificate_path.with_suffix(".key")}
        for name, text in {
            "inn.conf": "".join(f'{key}: "{value}"\n' if value else f"{key}: 0\n"
                                for key, value in settings.items()),
            "active": f"{group} 0000000000 0000000001 y\n",
            "storage.conf": "method tradspool {\nnewsgroups: *\nclass: 0\n}\n",
            "users": password_line(*login),
            "readers.conf": f'auth all {{\nauth: "ckpasswd -f {directory}/users"\n}}\n'
                            'access all {\nusers: "*"\nnewsgroups: "*"\naccess: R\n}\n',
        }.items():
            (directory / name).write_text(text)
        self._environment = dict(os.environ, INNCONF=str(directory / "inn.conf"),
                                 LD_LIBRARY_PATH=str(programs.parent))
        run(programs / "tdx-util", "-c", "-n", group, "-f", "y", env=self._environment)

    def serve(self, port, *options):
        log = self._directory / f"nnrpd{port}.log"
        process = start_daemon(self._namespace, log, "nnrpd", "-D", "-f", "-n", "-p", port,
                               *options, env=self._environment)
        await_port(self._namespace, port, process, log)


class Mailbox:
    """aiosmtpd's handler: it keeps the mail for one domain, and refuses all other."""

    def __init__(self, domain):
        self._domain, self.mail = domain, []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if not address.endswith("@" + self._domain):
            return '550 5.1.1 No "such" user\x1b[31m here'
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mail.append((envelope, session.authenticated))
        return "250 Kept"

    def of(self, recipient):
        """(the message, whether its sender had logged in) for each."""
        return [(envelope.content, bool(logged_in)) for envelope, logged_in in self.mail
                if envelope.rcpt_tos == [recipient]]


@contextlib.contextmanager
def mail_server(namespace, domain, login, certificate_path):
    """aiosmtpd, with STARTTLS on port 25 and TLS on 465. Gives its Mailbox."""
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login.decode(), given.password.decode()) == login,
                          handled=False)

    def listen(port, starttls, tls):
        return loop.run_until_complete(loop.create_server(
            lambda: SMTP(mailbox, hostname=domain, tls_context=starttls, authenticator=check,
                         auth_require_tls=False, loop=loop), ["0.0.0.0", "::"], port, ssl=tls))

    logging.getLogger("mail.log").addHandler(logging.NullHandler())
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate_path, certificate_path.with_suffix(".key"))
    mailbox, loop = Mailbox(domain), asyncio.new_event_loop()
    with namespace.entered():
        listeners = [listen(25, context, None), listen(465, None, context)]
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield mailbox
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        for listener in listeners:
            listener.close()
        loop.close()
