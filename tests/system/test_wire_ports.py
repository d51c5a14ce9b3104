"""Ports: a link that fails or is too slow, other devices, two lcores, and what cannot be opened."""
import contextlib
import json
import os
import re
import time

import pytest
from scapy.layers.l2 import ARP

from harness import veth, wait_until
from harness.wire import (PEER, PEER_MAC, PROBE, Peer, add, counted, drops_of, ether, finished, ip,
                          payload, pick, port_of, result_of, udp, wait_for_link, wired)
from mib import SSPMD

KNOWN_PEER = f"neighbors = {PEER[4]} {PEER_MAC}"
MEMIF = "net_memif0,socket-abstract=yes,socket=/memif"  # a name within the network namespace
QUESTION = ether() / ARP(hwsrc=PEER_MAC, psrc=PEER[4], pdst=PROBE[4])
BURST = 64
CPUS = sorted(os.sched_getaffinity(0))[-2:]
TWO_LCORES = f"[dataplane]\nlcores = {', '.join(map(str, CPUS))}\n"
needs_two_cpus = pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")


def frames_at(far):
    """By the kernel's count."""
    [link] = json.loads(far.run("ip", "-j", "-s", "link", "show", "far0").stdout)
    return link["stats64"]["rx"]["packets"]


def slow_down(probe, rate):
    """The queue is longer than the socket's buffer, so it pushes back and drops nothing."""
    probe.namespace.run(*f"tc qdisc add dev near0 root tbf rate {rate} burst 2k limit 99m".split())


def test_with_the_link_down_all_is_not_sent_and_the_duration_holds():
    with wired(KNOWN_PEER) as (probe, far, _):
        far.ip("link set far0 down")
        wait_for_link(probe, up=False)
        add(probe, f"source 1 --to {PEER[4]} --rate 10kpps --duration 200ms")
        assert pick(finished(probe), "sent not_sent elapsed_ns") == (0, 2000, 200_000_000)

        far.ip("link set far0 up")
        wait_for_link(probe)
        add(probe, f"source 2 --to {PEER[4]} --rate 10kpps --count 100")
        assert finished(probe, 2)["sent"] == frames_at(far) == 100


@pytest.mark.parametrize("end", ["near", "far"])
@pytest.mark.parametrize("rate", ["10kpps", "max"])
def test_a_source_can_be_stopped_after_its_link_has_failed(end, rate):
    with wired(KNOWN_PEER) as (probe, far, _):
        namespace = far if end == "far" else probe.namespace
        add(probe, f"source 1 --to {PEER[4]} --rate {rate} --duration 60s")
        result_of(probe, "source", until=lambda source: source["sent"])
        namespace.ip(f"link set {end}0 down")
        down = result_of(probe, "source", until=lambda source: source["state"] == "link_down")
        if rate != "max":
            result_of(probe, "source", until=lambda source: source["not_sent"] > down["not_sent"])

        probe.ctl("stop", "source", 1)
        source = result_of(probe, "source")
        assert source["state"] == "stopped"
        assert 0 <= source["sent"] - frames_at(far) <= BURST
        if rate != "max":
            due = source["elapsed_ns"] / 100_000
            assert source["sent"] + source["not_sent"] == pytest.approx(due, abs=1)

        # The burst that the port held when the link failed is counted as sent, and so must leave.
        namespace.ip(f"link set {end}0 up")
        wait_for_link(probe)
        add(probe, f"source 2 --to {PEER[4]} --count 1")
        finished(probe, 2)
        assert frames_at(far) == source["sent"] + 1


def test_a_question_is_answered_the_moment_the_link_is_back():
    with wired() as wire:
        probe, peer = wire.probe, wire.peer()
        for _ in range(2):
            probe.namespace.ip("link set near0 down")
            wait_for_link(probe, up=False)
            probe.namespace.ip("link set near0 up")
            wait_until(lambda: "state UP" in wire.far.ip("link show far0"), "the carrier")
            peer.send(QUESTION)
            assert peer.expect(ARP).psrc == PROBE[4]
            wait_for_link(probe)


def test_what_a_slow_link_does_not_take_is_not_sent():
    with wired(KNOWN_PEER, device=",qdisc_bypass=0") as (probe, far, _):
        slow_down(probe, "2mbit")
        add(probe, f"source 1 --to {PEER[4]} --rate 100kpps --duration 300ms")

        source = finished(probe)
        assert source["sent"] + source["not_sent"] == 30000 and 0 < source["sent"] < 15000
        assert source["elapsed_ns"] == 300_000_000
        wait_until(lambda: frames_at(far) == source["sent"], "what was sent to arrive")


def test_replies_that_the_port_has_no_room_for_are_counted():
    with wired(KNOWN_PEER, device=",qdisc_bypass=0") as wire:
        probe, peer = wire.probe, wire.peer()
        slow_down(probe, "1kbit")
        add(probe, f"source 1 --to {PEER[4]} --rate max --duration 60s")

        def ask():
            peer.send(*[QUESTION] * 50)
            return drops_of(probe)

        assert wait_until(ask, "drops").keys() == {"reply_queue_full"}


@pytest.mark.parametrize("interface", ["lo", "near0"])
def test_what_the_host_sends_while_a_port_opens_has_not_come_in(cleanup, interface):
    with wired() as wire:
        probe, chatter = wire.probe, bytes(ether(type=0x88b5) / bytes(50))
        host = cleanup.enter_context(contextlib.closing(Peer(probe.namespace, interface, 0)))
        probe.stop()
        probe.launch()
        deadline = time.monotonic() + 60
        while " ready " not in probe.log and time.monotonic() < deadline:
            host.send(chatter)
            time.sleep(0.0002)
        wait_for_link(probe)

        # It is behind all else in the queue.
        wire.peer().send(ether(dst="02:00:00:00:00:77") / ip() / udp())
        wait_until(lambda: "other_mac" in drops_of(probe), "the far end's frame")
        assert drops_of(probe) == {"other_mac": 1}


def test_two_probes_measure_each_other_over_memif(start_probe, home):
    probes = [start_probe(f"[port link]\ndevice = {MEMIF},role={role}\n"
                          f"address = {own[4]}/24, {own[6]}/64\n", namespace=home)
              for role, own in (("server", PROBE), ("client", PEER))]
    for near, far, to, size in ((*probes, PEER[4], 26), (*reversed(probes), PROBE[6], 1460)):
        report = near.ctl_json("run", "--to", to, "--far-socket", far.socket, "--rate", "max",
                               "--count", 100000, "--size", size, "--fill", "random",
                               "--linger", "20s")
        assert report["sources"][0]["sent"] == 100000
        assert pick(report["sinks"][0], "received lost duplicates reordered octets") == \
            (100000, 0, 0, 0, 100000 * size)
        assert drops_of(far) == {}

    server, client = probes
    add(server, f"source 1 --to {PEER[4]} --rate max --duration 60s")
    result_of(server, "source", until=lambda source: source["sent"])
    client.stop()
    result_of(server, "source", until=lambda source: source["state"] == "link_down")
    server.ctl("stop", "source", 1)


def test_a_dataplane_outlives_memif_peers_that_leave_under_traffic(start_probe):
    server = start_probe(f"[dataplane]\npolling = busy\n[port link]\ndevice = {MEMIF},role=server\n"
                         f"address = {PROBE[4]}/24\n[reflector]\nport = 862\nrate-limit = none\n")
    dataplane = server.child("sspmd-dataplane")
    for _ in range(3):
        client = start_probe(f"[port link]\ndevice = {MEMIF},role=client\naddress = {PEER[4]}/24\n")
        replies = server.ctl_json("reflector")["replies"]
        add(client, f"source 1 --to {PROBE[4]} --port 862 --size 1400 --rate max --duration 60s")
        wait_until(lambda: server.ctl_json("reflector")["replies"] > replies + 1000, "replies")
        client.stop()
        wait_for_link(server, up=False)
    assert server.child("sspmd-dataplane") == dataplane


def memif_loop(device, more=""):
    return "".join(f"[port {role}]\ndevice = {device.replace('memif0', f'memif{index}')},"
                   f"role={role}\naddress = {own[4]}/24\n{more}\n"
                   for index, (role, own) in enumerate((("server", PROBE), ("client", PEER))))


def test_long_frames_of_mixed_sizes_cross_memif_whole(start_probe):
    probe = start_probe(memif_loop(MEMIF, "mtu = 9000"))
    for size in (8000, 2100, 5000, 26):
        [sink] = probe.ctl_json("run", "--to", PEER[4], "--rate", "max", "--count", 3000, "--size",
                                size, "--fill", "random", "--linger", "20s")["sinks"]
        assert pick(sink, "received lost duplicates") == (3000, 0, 0)


def test_memif_with_small_buffers_refuses_frames_that_would_span_them(start_probe):
    probe = start_probe(memif_loop(f"{MEMIF},bsize=128"))
    run = ("run", "--to", PEER[4], "--count", 10, "--max-loss", 0, "--linger", "20s", "--size")
    probe.ctl(*run, 94)
    assert "does not fit the port" in probe.ctl(*run, 95, check=False).stderr


def test_a_memif_server_replaces_the_socket_that_a_crash_left(start_probe, tmp_path):
    probe = start_probe(f"[port p]\ndevice = net_memif0,role=server,socket-abstract=no,"
                        f"socket={tmp_path}/s\n")
    probe.kill_dataplane()
    wait_until(lambda: probe.snmp.get(*(f"{SSPMD}.1.1.{n}.0" for n in (2, 3))) == [1, 1])


def test_a_slow_source_shows_its_true_rate(probe):
    report = probe.ctl_json("run", "--to", "198.18.0.2", "--rate", "2pps", "--duration", "600ms")
    assert pick(report["sources"][0], "sent pps") == (2, 2)


def test_a_source_on_net_null_agrees_with_the_drivers_count(start_probe):
    probe = start_probe(f"[port sink]\ndevice = net_null0\naddress = {PROBE[4]}/24\n{KNOWN_PEER}\n")
    add(probe, f"source 1 --to {PEER[4]} --rate max --count 1000003")

    assert pick(finished(probe), "sent not_sent") == (1000003, 0)
    wait_until(lambda: port_of(probe)["tx"]["packets"] == 1000003, "the driver's count")
    assert port_of(probe)["rx"]["packets"] == 0


@needs_two_cpus
def test_two_lcores_serve_a_port_each(start_probe, new_namespace):
    namespace = new_namespace()
    veth(namespace, "left", namespace, "right")
    probe = start_probe(TWO_LCORES + "".join(
        f"[port {name}]\ndevice = net_af_packet{index},iface={name}\naddress = {own[4]}/24\n"
        for index, (name, own) in enumerate((("left", PROBE), ("right", PEER)))), namespace)
    for instance, (own, other) in enumerate(((PROBE, PEER), (PEER, PROBE)), 1):
        add(probe, f"sink {instance} --from {own[4]}")
        add(probe, f"source {instance} --to {other[4]} --rate 50kpps --count 500")

    assert {finished(probe, instance)["cpu"] for instance in (1, 2)} == set(CPUS)
    for instance in (1, 2):
        assert pick(counted(probe, 500, instance), "received lost duplicates") == (500, 0, 0)


@needs_two_cpus
def test_two_lcores_share_a_port_whichever_a_frame_comes_to():
    with wired(TWO_LCORES, device=",qpairs=2") as wire:
        probe, peer = wire.probe, wire.peer()
        assert port_of(probe)["queues"] == 2
        instances = range(1, 17)
        for instance in instances:
            add(probe, f"sink {instance} --from {PEER[4]}")
        for instance in (1, 2):
            add(probe, f"source {instance} --to {PEER[4]} --count 5")
        # The kernel picks a queue by the UDP ports, and gives the one ARP reply to one lcore.
        peer.send(ether() / ARP(op=2, hwsrc=PEER_MAC, psrc=PEER[4], pdst=PROBE[4]))
        for instance in instances:
            headers = ether() / ip() / udp(sport=50000 + instance)
            frames = [headers / payload(number, ssid=instance) for number in range(6)]
            peer.send(*(frames[number] for number in (0, 1, 1, 4, 2, 5)))

        assert {finished(probe, instance)["cpu"] for instance in (1, 2)} == set(CPUS)
        for instance in instances:
            assert pick(counted(probe, 6, instance), "received lost duplicates reordered") == \
                (5, 1, 1, 1)


@pytest.mark.parametrize("config, words", [
    ("device = net_af_packet0,iface=absent0", "port wan: .*absent0"),
    ("device = net_nonsense0", "port wan: .*net_nonsense0"),
    ("device = ffff:ff:1f.7", "port wan: there is no PCI device ffff:ff:1f.7"),
    ("device = net_af_packet0,iface=near0\nmtu = 9000", "port wan: .*9000.* near0 is only 1500"),
    ("device = net_af_packet0,iface=near0\n[port lan]\ndevice = net_af_packet1,iface=near0",
     "port lan: another port has the same interface"),
    (f"device = {MEMIF},role=server,bsize=64", "port wan: bsize must be from 128"),
    (f"device = {MEMIF},role=client", "port wan: .*net_memif0"),
])
def test_a_port_that_cannot_be_opened_ends_the_start_and_is_named(new_probe, new_namespace, config,
                                                                  words):
    namespace = new_namespace()
    veth(namespace, "near0", namespace, "far0")
    probe = new_probe(f"[port wan]\n{config}\n", namespace).launch()

    assert probe.wait() == 1
    assert re.search(f"error: {words}", probe.log) and " ready " not in probe.log
    assert "does not stop" not in probe.log
