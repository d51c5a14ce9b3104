"""An SNMP manager made of net-snmp's command-line tools. OIDs are numeric, with no leading dot."""
import os
import re
from pathlib import Path
from typing import NamedTuple

IETF_MIBS = Path(__file__).resolve().parents[4] / "shared" / "mibs"


class User(NamedTuple):
    name: str
    auth_password: str
    priv_password: str
    access: str = "write"
    auth: str = "SHA-256"
    priv: str = "AES"

    def section(self):
        return (f"[user {self.name}]\naccess = {self.access}\n"
                f"auth = {self.auth}\nauth-password = {self.auth_password}\n"
                f"priv = {self.priv}\npriv-password = {self.priv_password}\n")

    def options(self):
        return ["-v3", "-l", "authPriv", "-u", self.name, "-a", self.auth, "-A", self.auth_password,
                "-x", self.priv, "-X", self.priv_password]


WRITER = User("writer", os.urandom(8).hex(), os.urandom(8).hex())
READER = User("reader", os.urandom(8).hex(), os.urandom(8).hex(), access="read")


class SnmpError(Exception):
    """`reason` is the error-status, such as "wrongValue"; `oid` is what error-index points to."""

    def __init__(self, output):
        super().__init__(output)
        reason = re.search(r"Reason: \(?(\w+)", output)
        oid = re.search(r"Failed object: \.(\S+)", output)
        self.reason = reason[1] if reason else output.strip()
        self.oid = oid[1] if oid else None


def _value(text):
    """Numbers as int, OCTET STRINGs as bytes, OIDs as str, and None for what does not exist."""
    kind, _, rest = text.partition(": ")
    if text.startswith("No Such"):
        return None
    if text == '""' or kind == "Hex-STRING":
        return bytes.fromhex(rest)
    if kind in ("OID", "IpAddress"):
        return rest.lstrip(".")
    return int(rest or text)


class Manager:
    def __init__(self, namespace, target, security):
        """`security` holds the tools' options for the version and the credentials."""
        self.namespace, self.target, self.security = namespace, target, list(security)

    def tool(self, name, *arguments, options=()):
        """Returns the varbinds as a list of (OID, value), or raises SnmpError."""
        environment = dict(os.environ, MIBS="", MIBDIRS="", SNMPCONFPATH="/dev/null",
                           SNMP_PERSISTENT_DIR="/dev/null")
        result = self.namespace.run(
            name, *self.security, "-t", "10", "-r", "0", "-Onetx", "--hexOutputLength=0", *options,
            "--", self.target, *arguments, check=False, env=environment)
        if result.returncode != 0:
            raise SnmpError(result.stdout + result.stderr)
        return [(oid, _value(text.strip()))
                for oid, text in re.findall(r"^\.(\S+) = (.*)$", result.stdout, re.MULTILINE)
                if not text.startswith("No more variables")]

    def get(self, *oids):
        """One value for one OID, else a list."""
        values = [value for _, value in self.tool("snmpget", *oids, options=["-Cf"])]
        return values[0] if len(oids) == 1 else values

    def set(self, *varbinds):
        """One PDU. A varbind is (OID, snmpset's type letter, value); bytes go with "x"."""
        words = [word.hex() if isinstance(word, bytes) else word
                 for varbind in varbinds for word in varbind]
        return self.tool("snmpset", *words)

    def walk(self, oid, bulk=True):
        """A dict in the agent's order. The tools fail if the OIDs do not increase."""
        found = (self.tool("snmpbulkwalk", oid, options=["-Cr100"]) if bulk
                 else self.tool("snmpwalk", oid))
        return {name: value for name, value in found if value is not None}

    def named_walk(self, oid, *modules):
        """net-snmp's text for a subtree by these files, each value of the type that they give."""
        text = self.namespace.run(
            "snmpbulkwalk", *self.security, "-M", IETF_MIBS, "-m", ":".join(map(str, modules)),
            "-t", "10", "-Cr100", self.target, oid,
            env=dict(os.environ, SNMPCONFPATH="/dev/null", SNMP_PERSISTENT_DIR="/dev/null")).stdout
        assert "Wrong Type" not in text
        return text
