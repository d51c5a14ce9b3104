"""One sspmd with directories of its own, and the ways to talk to it."""
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from .process import assert_no_sanitizer_report, wait_until
from .snmp import READER, WRITER, Manager

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("SSPMD_BUILD", ROOT / "build")).resolve()

_ports = itertools.count(16100)


def _with_default(text, section, key, value):
    if re.search(rf"^\s*{key}\s*=", text, re.MULTILINE):
        return text
    if f"[{section}]" not in text:
        text += f"\n[{section}]\n"
    return text.replace(f"[{section}]", f"[{section}]\n{key} = {value}", 1)


class Probe:
    """
    `config` is the text of a file. Unless it sets them, it gets its own directories, adaptive
    polling and an SNMP port on the loopback, and then the sections of `users`.
    `snmp`, `reader` and `local` are managers: as WRITER, as READER, and on the local socket.
    """

    def __init__(self, namespace, config="", users=(WRITER, READER), program=BUILD / "sspmd"):
        self.namespace, self.program = namespace, program
        # Not pytest's directory, whose path may be too long for a socket.
        self.directory = Path(tempfile.mkdtemp(prefix="sspmd-"))
        self.config_path = self.directory / "sspmd.conf"
        self.log_path = self.directory / "log"
        self.state_dir = self.directory / "state"
        self.run_dir = self.directory / "run"
        self.socket = self.run_dir / "sspmd.sock"
        self.port = next(_ports)
        self.process = None
        self.snmp = self.manager(WRITER)
        self.reader = self.manager(READER)
        self.local = Manager(namespace, f"unix:{self.socket}", ["-v2c", "-c", "local"])
        self.configure(config, users)

    def configure(self, config="", users=(WRITER, READER)):
        """Writes the file for the next start."""
        for default in (("daemon", "state-dir", self.state_dir),
                        ("daemon", "run-dir", self.run_dir),
                        ("dataplane", "polling", "adaptive"),
                        ("snmp", "listen", f"udp:127.0.0.1:{self.port}")):
            config = _with_default(config, *default)
        self.config_path.write_text("\n".join([config, *(user.section() for user in users)]))

    def manager(self, user):
        return Manager(self.namespace, f"udp:127.0.0.1:{self.port}", user.options())

    @property
    def log(self):
        """Of the latest start."""
        return self.log_path.read_text(errors="replace")

    def launch(self, prefix=()):
        """Starts the daemon, under the command `prefix` if any, and does not wait for it."""
        with self.log_path.open("w") as log, self.namespace.entered():
            # In a session of its own, but never outliving the tests.
            self.process = subprocess.Popen(
                [*prefix, "setpriv", "--pdeathsig", "KILL", self.program, "-c", self.config_path],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        return self

    def start(self, prefix=()):
        self.launch(prefix)
        wait_until(lambda: " ready " in self.log or self.process.poll() is not None, "ready", 60)
        assert self.process.poll() is None, self.log
        return self

    def child(self, name):
        """The process id of "sspmd-control" or "sspmd-dataplane", or None."""
        pid = self.process.pid
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            try:
                if Path(f"/proc/{child}/comm").read_text().strip() == name:
                    return int(child)
            except (FileNotFoundError, ProcessLookupError):
                continue
        return None

    def is_paused(self, name):
        """Whether a SIGSTOP has reached every thread of that child."""
        return all("\nState:\tT" in status.read_text()
                   for status in Path(f"/proc/{self.child(name)}/task").glob("*/status"))

    def wait(self):
        """Returns the exit status. For a test that expects the daemon to end."""
        process, self.process = self.process, None
        try:
            process.wait(timeout=40)
        finally:
            process.kill()
        assert_no_sanitizer_report(self.log)
        return process.returncode

    def kill_dataplane(self):
        """SIGKILL: the only end of a dataplane that stop() does not take for a crash."""
        pid = wait_until(lambda: self.child("sspmd-dataplane"), "a dataplane")
        os.kill(pid, signal.SIGKILL)
        return pid

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        assert self.wait() == 0, self.log
        assert not re.search(r"the dataplane ended \((?!signal 9,)", self.log), self.log

    def close(self):
        try:
            if self.process is not None:
                self.stop()
        finally:
            if self.log_path.exists():
                print(self.log)  # pytest shows it with a failure
            shutil.rmtree(self.directory)

    def ctl_command(self, *arguments):
        return [BUILD / "sspmctl", "--socket", self.socket, *arguments]

    def ctl(self, *arguments, **options):
        """Runs sspmctl on the local socket. The options are those of harness.run()."""
        return self.namespace.run(*self.ctl_command(*arguments), **options)

    def ctl_json(self, *arguments, **options):
        return json.loads(self.ctl("--json", *arguments, **options).stdout)
