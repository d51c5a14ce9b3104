"""The comparisons: for each, one run of sspmd and one of its peer, in packets a second."""
import os
import tempfile
from typing import Any, Callable, NamedTuple

from processes import Probe, RunError, probe, testpmd

# A setting is a list of testpmd's options; one that starts with a comma goes to the device.
Setting = list[str]

CPUS = sorted(os.sched_getaffinity(0))[-2:]
FRAME = "--txpkts=60"  # 64 bytes with the FCS, as --size 26 gives


class Row(NamedTuple):
    name: str
    work: str
    peer: str
    target: float
    cpus: int
    ours: Callable[[int, Setting], float]  # the same device as the peer
    theirs: Callable[[int, Setting], float]
    choices: list[list[Setting]]  # the best of each list is looked for in turn


def flood(source: Probe, seconds: int, *options: str) -> Any:
    """Runs the test through the MIB, and holds its count against the port's."""
    results = source.ask("run", "--to", "198.18.0.2", "--rate", "max", "--size", "26",
                         "--duration", f"{seconds}s", "--quiet", *options)
    check_count("sent", results["sources"][0]["sent"], source.port_packets("tx"))
    return results


def check_count(what: str, ours: int, ports: int) -> None:
    arp_frames = 20
    if not 0 <= ports - ours <= arp_frames:
        raise RunError(f"sspmd counted {ours} {what}, but its port {ports}")


def split(setting: Setting) -> tuple[str, Setting]:
    return ("".join(option for option in setting if option.startswith(",")),
            [FRAME, *(option for option in setting if not option.startswith(","))])


def null_ours(seconds: int, _: Setting) -> float:
    port = "device = net_null0\naddress = 198.18.0.1/24\nneighbors = 198.18.0.2 02:00:00:00:00:02"
    with probe(CPUS[-1], port) as source:
        sent = flood(source, seconds, "--no-sink")["sources"][0]
        return float(sent["sent"] / sent["elapsed_ns"] * 1e9)


def null_theirs(seconds: int, setting: Setting) -> float:
    with testpmd(CPUS[-1], "net_null0", "txonly", split(setting)[1]) as source:
        return source.measure("Tx", seconds)


def memif(directory: str, role: str, more: str) -> str:
    return f"net_memif0,role={role},socket={directory}/memif,socket-abstract=no{more}"


def memif_ours(seconds: int, setting: Setting) -> float:
    more = split(setting)[0]
    with tempfile.TemporaryDirectory(prefix="bench-") as directory, \
            probe(CPUS[1], f"device = {memif(directory, 'server', more)}\n"
                           "address = 198.18.0.2/24") as sink, \
            probe(CPUS[0], f"device = {memif(directory, 'client', more)}\n"
                           "address = 198.18.0.1/24") as source:
        results = flood(source, seconds, "--far-socket", sink.socket, "--max-loss", "0")
        received = results["sinks"][0]["received"]
        check_count("received", received, sink.port_packets("rx"))
        return float(received / results["sources"][0]["elapsed_ns"] * 1e9)


def memif_theirs(seconds: int, setting: Setting) -> float:
    more, options = split(setting)
    with tempfile.TemporaryDirectory(prefix="bench-") as directory, \
            testpmd(CPUS[1], memif(directory, "server", more), "rxonly", options) as sink, \
            testpmd(CPUS[0], memif(directory, "client", more), "txonly", options):
        return sink.measure("Rx", seconds)


TESTPMD_CHOICES: list[list[Setting]] = [
    [["--total-num-mbufs=4096"], ["--total-num-mbufs=4096", "--mp-alloc=anon"],
     ["--total-num-mbufs=2048"], ["--total-num-mbufs=2048", "--mp-alloc=anon"]],
    [["--burst=32"], ["--burst=16"], ["--burst=64"], ["--burst=128"],
     ["--burst=256", "--mbcache=512"]],
]
MEMIF_CHOICES: list[Setting] = [[], [",bsize=128"], [",rsize=12"], [",bsize=128,rsize=12"]]

ROWS = [
    Row("null", "source on net_null", "testpmd txonly", 1.2, 1, null_ours, null_theirs,
        TESTPMD_CHOICES),
    Row("memif", "source to sink over memif", "testpmd txonly to rxonly", 0.8, 2, memif_ours,
        memif_theirs, [MEMIF_CHOICES, *TESTPMD_CHOICES]),
]
