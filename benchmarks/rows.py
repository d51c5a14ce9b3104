"""The comparisons: which programs run in turns, how the peer is tuned, and the targets."""
from functools import partial
from typing import Callable, NamedTuple, Optional

import reflector
import sctp
import sides
import web
from sides import Setting

Side = Callable[[float, Setting], float]
Figures = dict[str, float]  # one round: a run of each side


class Tuning(NamedTuple):
    peer: Side
    choices: list[list[Setting]]  # the best of each list is looked for in turn


class Verdict(NamedTuple):
    what: str
    value: float
    target: float
    is_ceiling: bool = False

    def met(self) -> bool:
        return self.value < self.target if self.is_ceiling else self.value >= self.target


class Row(NamedTuple):
    name: str
    work: str
    sides: dict[str, Side]
    judge: Callable[[Figures], list[Verdict]]
    tuning: Optional[Tuning]
    runs: int
    cpus: int = 2
    needs_root: bool = False
    unit: str = "pps"
    seconds: float = 1


def times(**targets: float) -> Callable[[Figures], list[Verdict]]:
    return lambda rates: [Verdict(f"times {peer}", rates["sspmd"] / rates[peer], target)
                          for peer, target in targets.items()]


def judge_scaling(rates: Figures) -> list[Verdict]:
    """A machine whose CPUs share a core lets nothing scale, and two testpmds show how far."""
    theirs = rates["two testpmds"] / rates["one testpmd"]
    return [Verdict("times one lcore", rates["two lcores"] / rates["one lcore"], min(1.8, theirs))]


def judge_idle(percent: Figures) -> list[Verdict]:
    return [Verdict("% of a core", max(percent.values()), 2, is_ceiling=True)]


def judge_association_memory(kib: Figures) -> list[Verdict]:
    return [Verdict("KiB an association", max(kib.values()), 16, is_ceiling=True)]


def judge_web(figures: Figures) -> list[Verdict]:
    return [Verdict("% of the transactions done", figures["% done"], 99.9),
            Verdict("ms for 99% of SNMP's answers", figures["busy p99 ms"], 10, is_ceiling=True)]


def judge_coverages(rates: Figures) -> list[Verdict]:
    return [Verdict(f"times udp for {name}", rate / rates["udp"], 0.95)
            for name, rate in rates.items() if name != "udp"]


def judge_sink_cost(rates: Figures) -> list[Verdict]:
    """Had its cost followed the length, long packets would be as slow as those covered whole."""
    short, long, whole = rates.values()
    return [Verdict("of what covering all of a long packet costs is paid for its length alone",
                    (1 / long - 1 / short) / (1 / whole - 1 / short), 0.1, is_ceiling=True)]


def udplite_row(frame_bytes: int) -> Row:
    def source(*options: str) -> Side:
        return partial(sides.null_ours, 1,
                       test=("--rate", "max", "--size", str(frame_bytes - 38), *options))

    lite = ("--type", "udplite")
    return Row(f"udplite{frame_bytes}", f"UDP-Lite source beside UDP's, {frame_bytes}-byte frames",
               {"udp": source(), "all covered": source(*lite),
                "24 covered": source(*lite, "--coverage", "24"),
                "8 covered": source(*lite, "--coverage", "8")},
               judge_coverages, None, runs=21, cpus=1, seconds=0.25)


MEMORY: list[Setting] = [[], ["--mp-alloc=anon"]]
POLLING: list[Setting] = [[], [",busy_budget=0"]]
POOLS = [[f"--total-num-mbufs={count}", *how] for count in (4096, 2048) for how in MEMORY]
BURSTS: list[Setting] = [["--burst=32"], ["--burst=16"], ["--burst=64"], ["--burst=128"],
                         ["--burst=256", "--mbcache=512"]]
NULL = Tuning(partial(sides.null_theirs, 1), [POOLS, BURSTS])
# The least stateless packet makes a frame of 82 bytes with the FCS.
STATELESS = Tuning(partial(sides.null_theirs, 1, frame="--txpkts=78"), [POOLS, BURSTS])
MEMIF = Tuning(sides.memif_theirs,
               [POOLS, [[], [",bsize=128"], [",rsize=12"], [",bsize=128,rsize=12"]], BURSTS])
# Its rings take more buffers than the other drivers'.
XDP = Tuning(sides.xdp_theirs,
             [[["--total-num-mbufs=8192", *how, *polling]
               for how in MEMORY for polling in POLLING], BURSTS])

ROWS = [
    Row("null", "source on net_null, beside testpmd txonly",
        {"sspmd": partial(sides.null_ours, 1), "testpmd": NULL.peer},
        times(testpmd=1.2), NULL, runs=15, cpus=1, seconds=0.5),
    Row("memif", "source to sink over memif, beside testpmd txonly to rxonly",
        {"sspmd": sides.memif_ours, "testpmd": MEMIF.peer}, times(testpmd=0.8), MEMIF, runs=21),
    Row("reflector", "the reflector over memif, beside testpmd macswap, 90-byte frames",
        {"sspmd": reflector.ours, "testpmd": reflector.macswap}, times(testpmd=0.8),
        Tuning(reflector.macswap, MEMIF.choices), runs=15, seconds=0.5),
    Row("xdp", "source to sink by AF_XDP on a veth, beside testpmd and iperf3",
        {"sspmd": sides.xdp_ours, "testpmd": XDP.peer, "iperf3": sides.iperf3},
        times(testpmd=0.9, iperf3=5), XDP, runs=9, needs_root=True),
    Row("scaling", "two lcores on two null ports, beside two testpmd processes",
        {"one lcore": partial(sides.null_ours, 1), "two lcores": partial(sides.null_ours, 2),
         "one testpmd": NULL.peer, "two testpmds": partial(sides.null_theirs, 2)},
        judge_scaling, NULL, runs=15, seconds=0.5),
    Row("idle", "a probe with no test",
        {"built-in ports": sides.idle_builtin, "AF_XDP port": sides.idle_xdp},
        judge_idle, None, runs=5, cpus=1, needs_root=True, unit="%"),
    udplite_row(64),
    udplite_row(1518),
    Row("stateless", "stateless SCTP source on net_null, beside testpmd txonly, 82-byte frames",
        {"sspmd": partial(sides.null_ours, 1,
                          test=("--type", "sctp-stateless", "--rate", "max", "--size", "44")),
         "testpmd": STATELESS.peer},
        times(testpmd=1.0), STATELESS, runs=15, cpus=1, seconds=0.5),
    Row("checksum", "the checksum of 1,500 bytes, beside rte_raw_cksum",
        {name: partial(sides.case, "checksum", name) for name in ("sspmd", "dpdk_O2", "dpdk_O3")},
        times(dpdk_O2=2, dpdk_O3=2), None, runs=7, cpus=1),
    Row("coverage", "a UDP-Lite sink's checks and measurements, by length and coverage",
        {name: partial(sides.case, "stages", f"sink/udplite_{name}")
         for name in ("64_cover_24", "1518_cover_24", "1518_cover_all")},
        judge_sink_cost, None, runs=21, cpus=1, seconds=0.25),
    Row("sctp", "100-byte messages over one association on a veth, beside usrsctp's tsctp",
        {"sspmd": sctp.ours, "tsctp": sctp.tsctp}, times(tsctp=3),
        Tuning(sctp.tsctp, sctp.TSCTP_CHOICES), runs=5, needs_root=True, unit=" messages/s"),
    Row("associations", "resident memory for each of 10,000 associations, with its test",
        {"sources": partial(sctp.memory_kib, 0), "sinks": partial(sctp.memory_kib, 1)},
        judge_association_memory, None, runs=1, needs_root=True, unit=" KiB", seconds=3),
    Row("http", "1,000 HTTP tests a second apart against nginx, and SNMP's answers meanwhile",
        {name: partial(web.figure, name) for name in web.NAMES},
        judge_web, None, runs=3, cpus=1, needs_root=True, unit="", seconds=5),
]
