"""What the system tests share: namespaces, probes and an SNMP manager. conftest.py has fixtures."""
from .namespace import Namespace, veth
from .probe import BUILD, ROOT, Probe
from .process import run, wait_until
from .snmp import IETF_MIBS, READER, WRITER, Manager, SnmpError, User

__all__ = ["BUILD", "IETF_MIBS", "READER", "ROOT", "WRITER", "Manager", "Namespace", "Probe",
           "SnmpError", "User", "run", "veth", "wait_until"]
