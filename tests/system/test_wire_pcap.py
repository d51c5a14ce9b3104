"""A port on DPDK's pcap driver, which has the kernel's timestamps."""
import socket
import time

import pytest

from harness import veth
from harness.wire import NS_PER_S, PEER, PROBE, add, counted, dataplane_paused, payload, port_of


@pytest.fixture
def pcap(new_namespace, start_probe, cleanup):
    """Gives a probe with a sink, and a function that has Linux send it a payload."""
    def make(config=""):
        near, far = new_namespace(), new_namespace()
        veth(near, "near0", far, "far0", right_addresses=(f"{PEER[4]}/24",))
        probe = start_probe("[port wan]\ndevice = net_pcap0,rx_iface_in=near0,tx_iface=near0\n"
                            f"address = {PROBE[4]}/24\n{config}\n", near)
        add(probe, f"sink 1 --from {PEER[4]}")
        far.run("ping", "-n", "-c", "1", "-w", "20", PROBE[4])
        with far.entered():
            sender = cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        return probe, lambda data: sender.sendto(data, (PROBE[4], 861))
    return make


@pytest.mark.parametrize("setting, kind", [("auto", "kernel"), ("software", "software")])
def test_the_kernels_stamp_leaves_our_own_stall_out_of_the_delay(pcap, setting, kind):
    probe, send = pcap(f"timestamps = {setting}")
    with dataplane_paused(probe):
        before_ns = time.time_ns()
        send(payload())
        sending_ns = time.time_ns() - before_ns
        time.sleep(0.2)

    sink = counted(probe, 1)
    assert sink["timestamps"] == kind and kind in port_of(probe)["timestamps"]
    if kind == "kernel":
        assert -1000 <= sink["delay_ns"]["min"] <= sending_ns  # the stamp is in microseconds
    else:
        assert sink["delay_ns"]["min"] >= NS_PER_S // 5
