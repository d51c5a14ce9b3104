"""IF-MIB on a veth, against the kernel's counters, and its notifications in snmptrapd."""
import json
import os
import re
import signal
import time

import pytest
from scapy.layers.l2 import ARP

from harness import ROOT, SnmpError, User, run, wait_until
from harness.daemons import start_daemon
from harness.wire import (BROADCAST, PEER, PEER_MAC, PROBE, PROBE_MAC, add, ether, finished, packet,
                          wired)
from mib import Table

IETF_MIBS = ROOT.parent / "shared" / "mibs"
INTERFACES, IF_MIB, TRAPS = "1.3.6.1.2.1.2", "1.3.6.1.2.1.31", "1.3.6.1.6.3.1.1.5"
COLD_START, LINK_DOWN, LINK_UP = (f"{TRAPS}.{number}" for number in (1, 3, 4))
UP, DOWN, LOWER_LAYER_DOWN = 1, 2, 7
IF = Table({
    f"{INTERFACES}.2.1": "if_index descr type mtu speed mac admin:i oper last_change in_octets "
                         "in_unicast _ in_discards in_errors unknown out_octets out_unicast _ "
                         "out_discards",
    f"{IF_MIB}.1.1.1": "name in_multicast in_broadcast out_multicast out_broadcast hc_in "
                       "hc_in_unicast hc_in_multicast hc_in_broadcast hc_out hc_out_unicast "
                       "hc_out_multicast hc_out_broadcast traps high_speed promiscuous "
                       "connector alias discontinuity"})
SENDER = User("sender", os.urandom(8).hex(), os.urandom(8).hex(), access="none")
VLANS = "[vlan wan.100]\n[vlan wan.200]\nlink-traps = yes\n"


def test_ports_and_vlans_are_described_and_stacked(start_probe):
    probe = start_probe("[port a]\ndevice = net_null0,no-rx=1\nmtu = 1400\n"
                        "[port b]\ndevice = net_null1,no-rx=1\n[vlan a.7]\n[vlan a.9]\n")
    names = "if_index descr name type mtu speed high_speed admin oper last_change traps".split()
    assert [list(IF.read(probe.reader, index, *names).values()) for index in (1, 3)] == [
        [1, b"a", b"a", 6, 1400, 2**32 - 1, 10000, UP, UP, 0, 1],
        [3, b"a.7", b"a.7", 135, 1400, 2**32 - 1, 10000, UP, UP, 0, 2]]
    assert probe.reader.get(f"{INTERFACES}.1.0", IF.oid("descr", 5), IF.oid("in_unicast", 3),
                            IF.oid("hc_in", 3), IF.oid("hc_in", 2)) == [4, None, None, None, 0]

    found = probe.reader.walk(IF_MIB)
    assert found == probe.reader.walk(IF_MIB, bulk=False)
    assert [name.removeprefix(f"{IF_MIB}.1.") for name in found][-10:] == [
        "1.1.19.4", *(f"2.1.3.{pair}" for pair in "0.2 0.3 0.4 1.0 2.0 3.1 4.1".split()),
        "5.0", "6.0"]
    with pytest.raises(SnmpError) as caught:
        probe.snmp.set(*IF(1, admin=DOWN))
    assert caught.value.reason == "notWritable"


@pytest.mark.skipif(not IETF_MIBS.is_dir(), reason=f"no IETF MIBs in {IETF_MIBS}")
def test_net_snmp_finds_each_type_as_if_mib_declares_it(probe):
    output = "".join(
        run("snmpbulkwalk", *probe.reader.security, "-M", IETF_MIBS, "-m", "IF-MIB", "-t", "10",
            probe.reader.target, root,
            env=dict(os.environ, SNMPCONFPATH="/dev/null", SNMP_PERSISTENT_DIR="/dev/null")).stdout
        for root in (INTERFACES, IF_MIB))
    assert "Wrong Type" not in output
    for line in ("ifType.2 = INTEGER: ethernetCsmacd(6)", "ifHCOutOctets.1 = Counter64: 0",
                 "ifStackStatus.0.1 = INTEGER: active(1)", "ifStackLastChange.0 = Timeticks: (0)"):
        assert line in output


def test_counters_are_the_cables_and_go_on_after_a_restart():
    with wired("neighbors = 192.0.2.2 02:00:00:00:00:02") as wire:
        probe, peer = wire.probe, wire.peer()

        def read():
            return IF.read(probe.reader, 1, "hc_in", "in_octets", "hc_out", "out_octets", "unknown",
                           "discontinuity")

        def agrees():
            far = json.loads(wire.far.run("ip", "-j", "-s", "link", "show", "far0").stdout)[0]
            sent, received = (far["stats64"][way]["bytes"] + 4 * far["stats64"][way]["packets"]
                              for way in ("tx", "rx"))
            figures = read()
            return figures if list(figures.values())[:4] == [sent, sent, received, received] else {}

        peer.send(*[ether(type=0x88b5) / bytes(100)] * 3, packet())
        add(probe, "profile 1 --size 200")
        add(probe, "source 1 --profile 1 --to 192.0.2.2 --rate 1000 --count 10")
        finished(probe)
        before = wait_until(agrees, "the kernel's counts")
        assert before["hc_out"] >= 10 * 238
        assert (before["unknown"], before["discontinuity"]) == (3, 0)
        assert IF.get(probe.reader, 1, "mac").hex(":") == PROBE_MAC

        probe.kill_dataplane()
        seen = [before]
        wait_until(lambda: seen.append(read()) or seen[-1]["discontinuity"], "the new dataplane")
        for name in before:
            assert [figures[name] for figures in seen] == sorted(figures[name] for figures in seen)
        peer.send(packet())
        after = wait_until(agrees, "the kernel's counts")
        assert after["hc_in"] > before["hc_in"] and after["unknown"] == 3


def test_frames_are_counted_by_their_destination():
    with wired("neighbors = 192.0.2.2 02:00:00:00:00:02") as wire:
        probe, peer = wire.probe, wire.peer()
        names = [f"{way}_{kind}" for way in ("in", "out")
                 for kind in ("unicast", "multicast", "broadcast")]

        def read(prefix=""):
            return list(IF.read(probe.reader, 1, *(prefix + name for name in names)).values())

        add(probe, f"sink 1 --from {PEER[4]}")
        # Packets in sequence are taken as one run, to a group's MAC address too.
        to_group = [ether(dst="01:00:5e:00:00:01") / packet(n).payload for n in range(5, 12)]
        peer.send(*map(packet, range(5)), *to_group,
                  *[ether(dst=BROADCAST) / ARP(hwsrc=PEER_MAC, psrc=PEER[4], pdst=PROBE[4])] * 3,
                  ether(dst=BROADCAST, type=0x88b5) / bytes(50),
                  ether(dst="02:00:00:00:00:77") / packet().payload)
        add(probe, f"source 1 --to {PEER[4]} --count 10")
        finished(probe)
        wait_until(lambda: read() == read("hc_") == [5, 7, 3, 10 + 3, 0, 0], "the counts")

        # Nobody answers for these next hops.
        add(probe, "source 2 --to 192.0.2.9")
        add(probe, "source 3 --to 2001:db8::9")
        wait_until(lambda: all(read()[4:]), "the questions")
        probe.ctl("delete", "all")
        asked = []

        def agrees():
            asked.extend(frame.dst for frame in peer.drain() if frame.dst[:2] in ("33", "ff"))
            broadcast = asked.count(BROADCAST)
            return read()[3:] == read("hc_")[3:] == [13, len(asked) - broadcast, broadcast]

        wait_until(agrees, "the frames on the wire")
        assert IF.get(probe.reader, 1, "out_discards") == 0


def test_snmptrapd_hears_of_a_start_a_flap_and_a_lost_dataplane(tmp_path):
    receivers = (f"{SENDER.section()}"
                 "[notify unrouted]\naddress = 198.51.100.9\nuser = sender\n"
                 "[notify deaf]\naddress = 127.0.0.1:9\nuser = sender\n"
                 "[notify four]\naddress = 127.0.0.1\nuser = sender\n"
                 "[notify six]\naddress = udp6:[::1]:1162\nuser = sender\n")
    with wired(VLANS + receivers) as wire:
        probe, log = wire.probe, tmp_path / "log"
        engine_id = re.search(r"engine ID (0x\w+)", probe.log)[1]
        probe.stop()
        (tmp_path / "conf").write_text(
            f"createUser -e {engine_id} sender SHA-256 {SENDER.auth_password} "
            f"AES {SENDER.priv_password}\nauthUser log sender priv\n")
        start_daemon(probe.namespace, log, "snmptrapd", "-f", "-C", "-c", tmp_path / "conf", "-Lo",
                     "-n", "-Onqet", "-F", r"trap %B\t%v\n", "udp:127.0.0.1:162", "udp6:[::1]:1162",
                     env=dict(os.environ, MIBS="", MIBDIRS="", SNMP_PERSISTENT_DIR=str(tmp_path)))
        wait_until(lambda: "NET-SNMP version" in log.read_text(), "snmptrapd")
        taken = 0

        def heard(count):
            """The next traps, each of which both live receivers got: (name, objects)."""
            nonlocal taken
            start, taken = taken, taken + 2 * count

            def lines():
                return re.findall(r"^trap [^\t]*\t(.*)\n", log.read_text(), re.MULTILINE)[start:]

            wait_until(lambda: len(lines()) >= 2 * count, f"{count} traps")
            traps = sorted(line.split("\t")[1:] for line in lines()[:2 * count])
            assert traps[::2] == traps[1::2]
            return [(name.split()[1][1:], objects) for name, *objects in traps[::2]]

        def link(name, index, status, descr):
            return name, [f".{IF.oid(column, index)} {value}" for column, value in (
                ("if_index", index), ("admin", UP), ("oper", status), ("descr", f'"{descr}"'))]

        down = [link(LINK_DOWN, 1, DOWN, "wan"), link(LINK_DOWN, 3, LOWER_LAYER_DOWN, "wan.200")]
        up = [link(LINK_UP, 1, UP, "wan"), link(LINK_UP, 3, UP, "wan.200")]
        probe.start()
        assert heard(1) == [(COLD_START, [])]

        wire.far.ip("link set far0 down")
        assert heard(2) == down
        went_down = IF.read(probe.reader, 2, "oper", "last_change")
        assert went_down["oper"] == LOWER_LAYER_DOWN and went_down["last_change"] > 0
        wire.far.ip("link set far0 up")
        assert heard(2) == up
        assert went_down["last_change"] < IF.get(probe.reader, 1, "last_change") <= \
            probe.reader.get("1.3.6.1.2.1.1.3.0")

        probe.kill_dataplane()
        assert heard(4) == down + up

        # A restart that is over before control looks again is told all the same.
        control, old = probe.child("sspmd-control"), probe.child("sspmd-dataplane")
        os.kill(control, signal.SIGSTOP)
        try:
            probe.kill_dataplane()
            wait_until(lambda: probe.child("sspmd-dataplane") not in (None, old), "a new dataplane")
            time.sleep(0.5)
        finally:
            os.kill(control, signal.SIGCONT)
        assert heard(4) == down + up
        assert probe.log.count("cannot notify unrouted") == 1
        assert SENDER.auth_password not in probe.log and SENDER.priv_password not in probe.log
        with pytest.raises(SnmpError, match="authorizationError"):
            probe.manager(SENDER).get(f"{INTERFACES}.1.0")
