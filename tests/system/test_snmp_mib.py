"""The MIB modules, as libsmi reads them, against what the agent serves."""
import os
from xml.etree import ElementTree

import pytest

from harness import BUILD, ROOT, SnmpError, run, wait_until
from mib import (PORT, PROFILE, SINK_RESULT, SOURCE_RESULT, SSPM, SSPMD, new_profile, new_sink,
                 new_source)

IETF_MIBS = ROOT.parent / "shared" / "mibs"
SOURCE_FILE = ROOT / "snmp" / "mibs" / "SSPMD-MIB.txt"
BUILT_FILE = BUILD / "snmp" / "SSPMD-MIB.txt"

# The built-in ports have no NUMA node and meet no router: test_wire_profile.py has the errors.
NEED_A_NETWORK = {PORT.oid("numa_node"), SOURCE_RESULT.oid("path_mtu"),
                  SOURCE_RESULT.oid("icmp_error")}

pytestmark = pytest.mark.skipif(not IETF_MIBS.is_dir(), reason=f"no IETF MIBs in {IETF_MIBS}")


def libsmi(*command):
    return run(*command, env=dict(os.environ, SMIPATH=str(IETF_MIBS)))


def declared(path):
    """The access of each object that can be read, by OID."""
    module = ElementTree.fromstring(libsmi("smidump", "-f", "xml", path).stdout)
    return {node.get("oid"): node.findtext("access") for node in module.iter()
            if node.tag in ("scalar", "column") and node.findtext("access") != "noaccess"}


@pytest.fixture(scope="module")
def busy(shared_probe):
    """Every object has an instance, but for those in NEED_A_NETWORK."""
    shared_probe.snmp.set(*new_profile(type=2), *new_source(count=10),
                          *new_sink(type=2, expected_rate=1000, verify=2),
                          *new_source(2, address_type=16, address=b"198.18.0.2", count=1))
    with pytest.raises(SnmpError):
        shared_probe.snmp.set(*PROFILE(1, ttl=0))
    wait_until(lambda: SINK_RESULT.get(shared_probe.snmp, 1, "received") == 10)
    return shared_probe


def test_smilint_has_nothing_to_say():
    result = libsmi("smilint", "-l", "6", SOURCE_FILE)
    assert result.stdout + result.stderr == ""


def test_the_built_module_is_the_source_at_the_default_root():
    assert declared(BUILT_FILE) == declared(SOURCE_FILE)


@pytest.mark.parametrize("path, root", [(IETF_MIBS / "SSPM-MIB.txt", SSPM), (BUILT_FILE, SSPMD)],
                         ids=["SSPM-MIB", "SSPMD-MIB"])
def test_the_agent_serves_the_module_and_no_more(busy, path, root):
    objects = declared(path)
    instances = {}
    for name in busy.reader.walk(root):
        owners = [oid for oid in objects if name.startswith(oid + ".")]
        assert owners, f"{name} is not in the module"
        instances[owners[0]] = name
    assert instances.keys() - NEED_A_NETWORK == objects.keys() - NEED_A_NETWORK

    # No object is an IpAddress, so a writable one says wrongType.
    for oid, name in instances.items():
        with pytest.raises(SnmpError) as caught:
            busy.local.set((name, "a", "192.0.2.1"))
        assert caught.value.reason == \
            ("notWritable" if objects[oid] == "readonly" else "wrongType"), name


@pytest.mark.parametrize("root, line", [
    (SSPM, "sspmSinkStatus.1 = INTEGER: active(1)"),
    (SSPMD, "sspmdSourceResultState.1 = INTEGER: finished(5)")], ids=["SSPM-MIB", "SSPMD-MIB"])
def test_net_snmp_finds_each_type_as_declared(busy, root, line):
    result = run("snmpbulkwalk", *busy.reader.security, "-M", IETF_MIBS,
                 "-m", f"SSPM-MIB:{BUILT_FILE}", "-t", "10", busy.reader.target, root,
                 env=dict(os.environ, SNMPCONFPATH="/dev/null", SNMP_PERSISTENT_DIR="/dev/null"))
    assert "Wrong Type" not in result.stdout
    assert line in result.stdout
