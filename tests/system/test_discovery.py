"""What a manager that knows only the IETF's modules learns about the types of test."""
import re
import socket

import pytest
from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated
from scapy.layers.inet import UDP

from harness import IETF_MIBS, SnmpError
from mib import CAPABILITIES, SSPM

DIRECTORY, APM = "1.3.6.1.2.1.16.11", "1.3.6.1.2.1.16.23"
LOCAL_INDEX, DESCRIPTION, STATUS = (f"{DIRECTORY}.2.1.{column}" for column in (3, 4, 10))
PARENT, APPLICATION = f"{APM}.1.7.1.1", f"{APM}.1.7.1.2"
SYS_OR_ID = "1.3.6.1.2.1.1.9.1.2"
# RFC 2895 3.1's example, but for its parameter about fragments.
HTTP = "16.0.0.0.1.0.0.8.0.0.0.0.6.0.0.0.80.4.0.0.0.0"


def numbers(oid):
    return [int(number) for number in oid.split(".")]


def layers_of(index):
    """RFC 2895 3: four octets for each layer, then a parameter for each."""
    length, *rest = numbers(index)
    identifier, (count, *parameters) = bytes(rest[:length]), rest[length:]
    assert (length, parameters) == (4 * count, [0] * count)
    return tuple(int.from_bytes(identifier[at:at + 4], "big") for at in range(0, length, 4))


def column(manager, oid):
    return {name.removeprefix(oid + "."): value for name, value in manager.walk(oid).items()}


@pytest.fixture(scope="module")
def protocols(shared_probe):
    """The layers of each protocolDirLocalIndex."""
    rows = column(shared_probe.reader, LOCAL_INDEX)
    assert len(set(rows.values())) == len(rows)
    return {local: layers_of(index) for index, local in rows.items()}


def test_each_capability_is_explained_once(shared_probe, protocols):
    capabilities = set(shared_probe.reader.walk(CAPABILITIES.oid("instance")).values())
    parents = {int(index): parent for index, parent in column(shared_probe.reader, PARENT).items()}

    assert not parents.keys() & protocols.keys()
    assert capabilities <= parents.keys() | protocols.keys()
    assert parents == {4: 3} and 3 in protocols
    assert column(shared_probe.reader, APPLICATION) == {"4": b"sctp-stateless"}
    assert min(protocols.keys() - capabilities) > 1_000_000


def test_the_identifiers_are_those_that_the_c_library_and_scapy_know(protocols):
    def over_ip(protocol, *services):
        return (1, 0x0800, socket.getprotobyname(protocol),
                *(socket.getservbyname(service, protocol) for service in services))

    stamp_port = (UDP() / STAMPSessionSenderTestUnauthenticated()).dport
    assert {local: layers for local, layers in protocols.items() if len(layers) > 2} == {
        1: over_ip("udp"), 2: over_ip("udplite"), 3: over_ip("sctp"),
        5: (*over_ip("udp"), stamp_port), 6: over_ip("icmp"), 7: over_ip("tcp"),
        8: over_ip("udp", "domain"), 9: over_ip("tcp", "http"), 10: over_ip("tcp", "smtp"),
        11: over_ip("tcp", "nntp")}


def test_each_protocol_has_its_parent_and_is_named_after_it(shared_probe):
    names = {layers_of(index): name
             for index, name in column(shared_probe.reader, DESCRIPTION).items()}
    assert names[1, ] == b"ether2"
    for layers, name in names.items():
        assert len(layers) == 1 or name.rpartition(b".")[0] == names[layers[:-1]]


def test_any_part_of_an_index_leads_to_the_next_row(shared_probe):
    rows = [numbers(index) for index in column(shared_probe.reader, LOCAL_INDEX)]
    http = numbers(HTTP)
    asked = [[0], [3, 255], [4], [4, 0, 0, 0, 1, 1], [4, 0, 0, 0, 1, 1, 0, 0], [5],
             [12, 0, 0, 0, 2], [12, *[0] * 40], [13, 4294967295], http[:-1], http, [*http, 0],
             [*http[:-1], 4294967295], [*http[:16], 256], [17], [4294967295] * 30]
    found = shared_probe.reader.tool(
        "snmpgetnext", *(".".join([LOCAL_INDEX, *map(str, index)]) for index in asked))
    for index, (name, _) in zip(asked, found, strict=True):
        later = [numbers(LOCAL_INDEX) + row for row in rows if row > index]
        assert numbers(name) == min(later, default=numbers(DESCRIPTION) + rows[0]), index
    assert shared_probe.reader.get(*(f"{LOCAL_INDEX}.{index}" for index in
                                     (HTTP, HTTP[:-2], f"{HTTP}.0", HTTP[:-1] + "1"))) == \
        [9, None, None, None]


def test_the_directory_is_fixed_and_announced(shared_probe):
    with pytest.raises(SnmpError) as caught:
        shared_probe.snmp.set((f"{STATUS}.{HTTP}", "i", 6))
    assert caught.value.reason == "notWritable"
    assert shared_probe.reader.get(f"{DIRECTORY}.1.0") == 0
    assert {DIRECTORY, APM, SSPM} <= set(shared_probe.reader.walk(SYS_OR_ID).values())


@pytest.mark.skipif(not IETF_MIBS.is_dir(), reason=f"no IETF MIBs in {IETF_MIBS}")
def test_net_snmp_reads_both_by_the_ietfs_modules(shared_probe):
    text = shared_probe.reader.named_walk(DIRECTORY, IETF_MIBS / "RMON2-MIB.txt") + \
        shared_probe.reader.named_walk(APM, IETF_MIBS / "APM-MIB.txt")
    group = re.search(r"protocolDirectoryGroup OBJECT-GROUP\s+OBJECTS {(.*?)}",
                      (IETF_MIBS / "RMON2-MIB.txt").read_text(), re.DOTALL)[1]

    assert set(re.findall(r"^RMON2-MIB::(\w+)", text, re.MULTILINE)) == \
        set(re.findall(r"\w+", group))
    for value in ("BITS: 00", "notSupported(1)", "active(1)", "STRING: ether2.ip.tcp.www-http",
                  "APM-MIB::apmUserDefinedAppParentIndex.4 = Gauge32: 3",
                  "APM-MIB::apmUserDefinedAppApplication.4 = STRING: sctp-stateless"):
        assert value in text
