"""Associations between two probes, whose cables lose packets or are cut."""
import contextlib
import ipaddress
import struct

import pytest

import sctp_mib
from harness import wait_until
from harness.sctp import (DATA, HEARTBEAT, HEARTBEAT_ACK, QUICK, Cable, dissected_chunks,
                          first_chunk, losing, port_section, wait_for_links)
from harness.wire import add, counted, finished, pick, result_of
from mib import FALSE, TRUE

NEAR, FAR = ("192.0.2.1", "2001:db8::1"), ("192.0.2.2", "2001:db8::2")
WHOLE = "received lost duplicates reordered"


@pytest.fixture
def join(cleanup, new_namespace, start_probe):
    """join(config_of, names): two probes, and a cable for each name."""
    def make(config_of, names=("wan",)):
        spaces = new_namespace(), new_namespace()
        cables = [cleanup.enter_context(contextlib.closing(Cable(name, *spaces))) for name in names]
        probes = [start_probe(config_of(*own), namespace=space)
                  for own, space in zip((NEAR, FAR), spaces)]
        for probe in probes:
            wait_for_links(probe)
        return *probes, cables
    return make


def one_port(first, second):
    return port_section("wan", f"{first}/24, {second}/64")


def two_ports(first, second):
    return port_section("wan", f"{first}/24") + port_section("spare", f"{second}/64", 1)


def two_vlans(first, second):
    return ("[port wan]\ndevice = net_af_packet0,iface=wan\n"
            f"[vlan wan.100]\naddress = {first}/24\n[vlan wan.200]\naddress = {second}/64\n")


def vlan_of(frame):
    kind, tag = struct.unpack_from("!HH", frame, 12)
    return tag & 0xfff if kind == 0x8100 else None


def sctp_of(probe, until=lambda sctp: True):
    return result_of(probe, "source", until=lambda source: until(source["sctp"]))["sctp"]


def activity(probe):
    """sctpAssocRemAddrActive of the one association, by address."""
    return {str(ipaddress.ip_address(bytes(map(int, index.split(".")[3:])))): active
            for index, active in sctp_mib.column(probe.snmp, sctp_mib.REMOTE, "Active").items()}


def test_each_message_arrives_once_and_in_order_under_loss(join):
    near, far, [cable] = join(one_port)
    cable.loses = losing(0.05)
    tests = {1: (0, 128, 3000), 2: (1, 128, 3000), 3: (0, 5000, 80), 4: (1, 5000, 80)}

    for instance, (which, size, count) in tests.items():
        add(far, f"sink {instance} --type sctp --from {NEAR[which]} {QUICK}")
        add(near, f"source {instance} --type sctp --to {FAR[which]} --rate max --size {size} "
                  f"--count {count} {QUICK}")
    for instance, (_, size, count) in tests.items():
        source, sink = finished(near, instance), counted(far, count, instance)
        assert pick(sink, f"{WHOLE} octets") == (count, 0, 0, 0, count * size)
        assert pick(source["sctp"], "acknowledged established") == (count, 1)
        assert source["sctp"]["retransmitted"] > 0


@pytest.mark.parametrize("config_of, names, second_vlan",
                         [(two_ports, ["wan", "spare"], None), (two_vlans, ["wan"], 200)])
def test_cutting_the_primary_moves_the_traffic_until_it_heals(join, config_of, names, second_vlan):
    near, far, cables = join(config_of, names)
    timers = f"{QUICK} --heartbeat 50ms --path-retransmits 2"
    add(far, f"sink 1 --type sctp --from {NEAR[0]} --also-at {FAR[1]} {timers}")
    add(near, f"source 1 --type sctp --to {FAR[0]} --also-from {NEAR[1]} --rate 500pps --size 100 "
              f"{timers}")
    before = sctp_of(near, lambda sctp: sctp["acknowledged"] and
                     [path["state"] for path in sctp["paths"]] == ["active"] * 2)
    wait_until(lambda: activity(near) == {FAR[0]: TRUE, FAR[1]: TRUE}, "two active addresses")

    cables[0].loses = lambda frame: vlan_of(frame) != 200
    wait_until(lambda: activity(near) == {FAR[0]: FALSE, FAR[1]: TRUE}, "an inactive primary")
    wait_until(lambda: activity(far) == {NEAR[0]: FALSE, NEAR[1]: TRUE}, "the same at the sink")
    sent = result_of(near, "source")["sent"]
    moved = [(FAR[0], "inactive", False), (FAR[1], "active", True)]
    cut = sctp_of(near, lambda sctp: sctp["acknowledged"] > sent and
                  [pick(path, "remote state carries") for path in sctp["paths"]] == moved)
    assert pick(cut["latest_failovers"][-1], "from to") == FAR
    assert cut["failovers"] >= max(before["failovers"], 1)
    assert cut["failover_max_ns"] >= 50e6  # the time-out
    assert any(first_chunk(frame) == DATA and vlan_of(frame) == second_vlan
               for frame in cables[-1].frames)

    cables[0].loses = lambda frame: False
    sctp_of(near, lambda sctp: sctp["returns"] > cut["returns"] and sctp["paths"][0]["carries"])
    wait_until(lambda: activity(near) == {FAR[0]: TRUE, FAR[1]: TRUE}, "the primary's return")
    near.ctl("pause", "source", 1)
    sent = result_of(near, "source")["sent"]
    assert pick(counted(far, sent), WHOLE) == (sent, 0, 0, 0)
    assert sctp_of(near)["established"] == 1
    if len(cables) == 1:
        assert dissected_chunks(cables[0].frames) >= {DATA, HEARTBEAT, HEARTBEAT_ACK}


def test_a_lost_association_is_opened_again(join):
    near, far, [cable] = join(one_port)
    add(far, f"sink 1 --type sctp --from {NEAR[0]} --sack-delay 0")
    add(near, f"source 1 --type sctp --to {FAR[0]} --rate 500pps --size 100 --rto-initial 100ms "
              "--rto-min 100ms --rto-max 200ms --max-retransmits 2")
    before = sctp_of(near, lambda sctp: sctp["acknowledged"] and sctp["state"] == "established")

    cable.loses = lambda frame: True
    lost = sctp_of(near, lambda sctp: sctp["lost"] > before["lost"])
    assert lost["ending"] == "unreachable" and lost["abandoned"] > 0
    assert result_of(near, "source", until=lambda source: source["state"] == "waiting")

    cable.loses = lambda frame: False
    sctp_of(near, lambda sctp: sctp["established"] > lost["established"]
            and sctp["acknowledged"] > lost["acknowledged"])
    near.ctl("pause", "source", 1)
    sent = result_of(near, "source")["sent"]
    after = sctp_of(near, lambda sctp: sctp["acknowledged"] + sctp["abandoned"] == sent)
    sink = result_of(far, "sink", until=lambda sink: sink["received"] >= after["acknowledged"])
    assert 0 < sink["lost"] <= after["abandoned"]
    assert pick(sink, "duplicates reordered restarts") == (0, 0, 0)
    assert len(sctp_mib.established(far.snmp)) == 1  # the new one has taken the old one's place
