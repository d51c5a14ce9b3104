"""Two probes measure through a Linux router, whose nftables counters say what really happened."""
import json

import pytest

from harness import veth
from harness.wire import add, counted, finished, pick, result_of, wait_for_link

NEAR = {4: "192.0.2.1", 6: "2001:db8:1::1"}
FAR = {4: "198.51.100.1", 6: "2001:db8:2::1"}
COUNT = 1000  # fits the far receive queue however long it stalls, with 8 MiB of locked memory too
NUMBER = "@th,64,32"
FAMILY = {4: "ip", 6: "ip6"}


class Routed:
    def __init__(self, new_namespace, start_probe):
        self.router = new_namespace()
        self.router.sysctl("net.ipv4.ip_forward", 1)
        self.router.sysctl("net.ipv6.conf.all.forwarding", 1)
        probes = []
        for name, own in (("near", NEAR), ("far", FAR)):
            namespace = new_namespace()
            gateway = {version: f"{address}00" for version, address in own.items()}
            veth(namespace, "wan", self.router, name,
                 right_addresses=(f"{gateway[4]}/24", f"{gateway[6]}/64"))
            probes.append(start_probe(
                "[daemon]\npeers = 192.0.2.0/24, 198.51.100.0/24, 2001:db8::/32\n"
                "[port wan]\ndevice = net_af_packet0,iface=wan\n"
                f"address = {own[4]}/24, {own[6]}/64\ngateway = {gateway[4]}, {gateway[6]}\n",
                namespace=namespace))
            wait_for_link(probes[-1])
        self.near, self.far = probes

    def apply(self, version, protocol="udp", /, **rules):
        """Each rule is a match and an action, and gets a counter of its name."""
        # While the router asks for the far probe it holds only so many packets, and drops the rest.
        self.router.run("ping", "-n", "-c", "1", "-w", "20", FAR[version])
        self.router.run("nft", "-f", "-", input="\n".join([
            f"table {FAMILY[version]} faults {{", *(f"counter {name} {{\n}}" for name in rules),
            "chain passing {", "type filter hook forward priority 0",
            *(f"{protocol} dport 861 {match} counter name {name} {action}"
              for name, (match, action) in rules.items()), "}", "}", ""]))

    def counters(self):
        listed = json.loads(self.router.run("nft", "-j", "list", "counters").stdout)["nftables"]
        return {item["counter"]["name"]: item["counter"]["packets"]
                for item in listed if "counter" in item}


@pytest.fixture
def routed(new_namespace, start_probe):
    return Routed(new_namespace, start_probe)


@pytest.mark.parametrize("version", [4, 6])
def test_loss_and_duplicates_equal_the_routers_counters(routed, version):
    not_last = f"{NUMBER} < {COUNT - 1}"
    routed.apply(version,
                 head=(f"{NUMBER} < 3", "drop"),
                 outage=(f"{NUMBER} 400-499", "drop"),
                 scattered=(f"{not_last} numgen random mod 100 < 5", "drop"),
                 copied=(f"{not_last} numgen random mod 100 < 3",
                         f"dup to {FAR[version]} device far"))
    add(routed.far, f"sink 1 --from {NEAR[version]}")
    add(routed.near, f"source 1 --to {FAR[version]} --rate 20kpps --count {COUNT} --size 200")

    source, sink = finished(routed.near), counted(routed.far, COUNT)
    truth = routed.counters()
    dropped = truth["head"] + truth["outage"] + truth["scattered"]
    assert all(truth.values())
    assert pick(source, "sent next_hop") == (COUNT, f"{NEAR[version]}00")
    assert pick(sink, "lost received duplicates") == (dropped, COUNT - dropped, truth["copied"])
    assert pick(sink, "probe_drops restarts octets") == (0, 0, (COUNT - dropped) * 200)
    assert sink["delay_ns"]["min"] > 0


@pytest.mark.parametrize("version", [4, 6])
def test_a_run_tells_the_loss_after_the_highest_number_apart(routed, version):
    routed.apply(version,
                 tail=(f"{NUMBER} >= {COUNT - 25}", "drop"),
                 scattered=(f"{NUMBER} < {COUNT - 26} numgen random mod 100 < 5", "drop"))
    report = routed.near.ctl_json("run", "--to", FAR[version], "--far-socket", routed.far.socket,
                                  "--rate", "20kpps", "--count", COUNT, "--poisson")

    truth, [sink] = routed.counters(), report["sinks"]
    assert truth["tail"] == 25 and truth["scattered"] > 0
    assert pick(sink, "lost lost_at_end") == (truth["scattered"], 25)
    assert sink["loss_ratio"] == pytest.approx(sum(truth.values()) / COUNT)


def test_both_directions_and_versions_at_once_lose_nothing(routed):
    streams = [(sender, receiver, own[version], other[version], version)
               for sender, receiver, own, other in ((routed.near, routed.far, NEAR, FAR),
                                                    (routed.far, routed.near, FAR, NEAR))
               for version in (4, 6)]
    for _, receiver, origin, destination, instance in streams:
        routed.router.run("ping", "-n", "-c", "1", "-w", "20", destination)
        add(receiver, f"sink {instance} --from {origin}")
    for sender, _, _, destination, instance in streams:
        add(sender, f"source {instance} --to {destination} --rate 5kpps --count 500 --ttl 2")

    for _, receiver, _, _, instance in streams:
        sink = counted(receiver, 500, instance)
        assert pick(sink, "received lost duplicates") == (500, 0, 0)
    assert result_of(routed.near, "source", 4)["sent"] == 500
