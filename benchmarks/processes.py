"""The programs that are compared, each started for one run and stopped after it."""
import contextlib
import json
import os
import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Iterator, Sequence

BUILD = Path(__file__).resolve().parents[1] / "build"
WAIT_S = 30


class RunError(Exception):
    """A run that gave no figure, or a figure that its own counters contradict."""


@contextlib.contextmanager
def running(command: Sequence[str], log: Path, ready: str) -> Iterator[None]:
    """Waits for `ready` in the program's output, which goes to `log`."""
    with log.open("w") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
                                   env=dict(os.environ, RUNTIME_DIRECTORY=str(log.parent)))
    try:
        deadline = time.monotonic() + WAIT_S
        while ready not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RunError(f"{' '.join(command)} did not start:\n{log.read_text()}")
            time.sleep(0.02)
        yield
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(WAIT_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


class Testpmd:
    def __init__(self, log: Path) -> None:
        self.log = log

    def rates(self, direction: str) -> list[int]:
        """Its own packets a second, "Rx" or "Tx", for each second so far."""
        return [int(rate) for rate in re.findall(rf"{direction}-pps: +(\d+)", self.log.read_text())]

    def measure(self, direction: str, seconds: int) -> float:
        """The mean over whole seconds that begin after this call."""
        first = len(self.rates(direction)) + 1
        deadline = time.monotonic() + seconds + WAIT_S
        time.sleep(seconds)
        while len(rates := self.rates(direction)) < first + seconds:
            if time.monotonic() > deadline:
                raise RunError(f"testpmd stopped reporting:\n{self.log.read_text()}")
            time.sleep(0.25)
        return sum(rates[first:first + seconds]) / seconds


@contextlib.contextmanager
def testpmd(cpu: int, device: str, mode: str, options: Sequence[str]) -> Iterator[Testpmd]:
    """Its main thread, which only prints, may use any CPU."""
    anywhere = ",".join(str(number) for number in sorted(os.sched_getaffinity(0)))
    with tempfile.TemporaryDirectory(prefix="bench-") as directory:
        log = Path(directory, "log")
        command = ["stdbuf", "-oL", "dpdk-testpmd", f"--lcores=0@({anywhere}),1@{cpu}", "--no-huge",
                   "-m", "256", "--no-pci", "--no-shconf", "--no-telemetry", "--vdev", device, "--",
                   f"--forward-mode={mode}", "--no-mlockall", "--no-flush-rx", "--stats-period=1",
                   "--disable-link-check", *options]
        with running(command, log, "-pps:"):
            yield Testpmd(log)


class Probe:
    def __init__(self, directory: str) -> None:
        self.socket = f"{directory}/run/sspmd.sock"

    def ask(self, *arguments: str) -> Any:
        result = subprocess.run([str(BUILD / "sspmctl"), "--socket", self.socket, "--json",
                                 *arguments], capture_output=True, text=True, check=False)
        if result.returncode != 0:
            raise RunError(f"sspmctl {' '.join(arguments)}: {result.stdout}{result.stderr}")
        return json.loads(result.stdout)

    def port_packets(self, direction: str) -> int:
        time.sleep(0.3)  # a port's counters are published ten times a second
        return int(self.ask("ports")["ports"][0][direction]["packets"])


@contextlib.contextmanager
def probe(cpu: int, port: str) -> Iterator[Probe]:
    """The shipping daemon with its defaults. `port` is the text of its one [port] section."""
    with tempfile.TemporaryDirectory(prefix="bench-") as directory:
        os.chmod(directory, 0o755)
        config = Path(directory, "sspmd.conf")
        config.write_text(f"[daemon]\nstate-dir = {directory}/state\nrun-dir = {directory}/run\n"
                          f"[dataplane]\nlcores = {cpu}\nhugepages = no\n[port p]\n{port}\n")
        with running([str(BUILD / "sspmd"), "-c", str(config)], Path(directory, "log"), " ready "):
            yield Probe(directory)
