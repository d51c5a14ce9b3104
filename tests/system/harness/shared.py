"""A probe whose port is a veth that the kernel of its namespace uses too."""
import contextlib
import json
from pathlib import Path

import pytest

from .namespace import Namespace
from .probe import Probe
from .wire import PEER, PEER_MAC, PROBE, PROBE_MAC, Wire, wait_for_link

# The kernel's IPv6 addresses are in the same solicited-node groups as the probe's.
KERNEL = {4: "192.0.2.10", 6: "2001:db8::1:0:1"}
KERNEL_LINK_LOCAL, SHARED_LINK_LOCAL = "fe80::ff:fe00:1", "fe80::ff:fd00:1"
WITHOUT_BPF = ("setpriv", "--bounding-set", "-bpf,-sys_admin")

needs_bpf = pytest.mark.skipif(
    Path("/proc/self/uid_map").read_text().split() != ["0", "0", "4294967295"],
    reason="only the machine's own root may load an XDP program")


@contextlib.contextmanager
def cabled(config="", queues=1, mtu=1500, linux=True):
    """A Wire whose probe is not started. Without `linux` neither kernel has an address."""
    with contextlib.ExitStack() as stack:
        near, far = (stack.enter_context(contextlib.closing(Namespace())) for _ in range(2))
        options = f"mtu {mtu} numrxqueues {queues} numtxqueues {queues}"
        near.ip(f"link add near0 address {PROBE_MAC} {options} type veth "
                f"peer name far0 address {PEER_MAC} {options} netns {far.path}")
        for namespace, name, own in ((near, "near0", KERNEL), (far, "far0", PEER)):
            namespace.run("ethtool", "-K", name, "tx", "off")
            namespace.sysctl(f"net.ipv6.conf.{name}.accept_dad", 0)
            namespace.sysctl(f"net.ipv6.conf.{name}.disable_ipv6", int(not linux))
            if linux:
                namespace.ip(f"address add {own[4]}/24 dev {name}",
                             f"address add {own[6]}/64 dev {name}")
            namespace.ip(f"link set {name} up")
        probe = stack.enter_context(contextlib.closing(Probe(
            near, f"[port wan]\ndevice = near0\n"
                  f"address = {PROBE[4]}/24, {PROBE[6]}/64\n{config}\n")))
        yield Wire(probe, far, stack)


def start(wire, prefix=()):
    wait_for_link(wire.probe.start(prefix))
    return wire


def link_of(namespace, name="near0"):
    return json.loads(namespace.run("ip", "-j", "-d", "-s", "link", "show", name).stdout)[0]


def program_on(namespace):
    """The number of the XDP program on near0, or None."""
    return link_of(namespace).get("xdp", {}).get("prog", {}).get("id")
