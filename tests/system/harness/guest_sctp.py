"""The SCTP of the guest's kernel, driven through linux_sctp.py."""
import ast
from pathlib import Path

PROGRAM = Path(__file__).with_name("linux_sctp.py")
PORT = 861


class LinuxSctp:
    """One association at a time: listen() or send(), and then report()."""

    def __init__(self, guest):
        self.guest = guest
        guest.sh(f"cat >/tmp/sctp.py <<'END'\n{PROGRAM.read_text()}END\n"
                 "mkfifo /tmp/sctp.in /tmp/sctp.out\n"
                 "/usr/bin/python3 -IS /tmp/sctp.py <>/tmp/sctp.in 1<>/tmp/sctp.out "
                 "2>/dev/console &")

    def _tell(self, words):
        self.guest.sh(f"echo {words} >/tmp/sctp.in")

    def _hear(self):
        return self.guest.sh('read -r line </tmp/sctp.out; printf %s "$line"')

    def listen(self, local):
        self._tell(f"receive {local} {PORT}")
        assert self._hear() == "listening"

    def send(self, local, remote, count, size, order):
        self._tell(f"send {local} {PORT} {remote} {count} {size} {order}")

    def report(self):
        return ast.literal_eval(self._hear())

    def statistics(self):
        """By the names of the SCTP-MIB, less their prefix."""
        return {name.removeprefix("Sctp"): int(count) for name, count in
                map(str.split, self.guest.sh("cat /proc/net/sctp/snmp").splitlines())}
