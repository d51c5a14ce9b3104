"""sspmctl sweep: over a link that flips bits, on the built-in ports, and however it ends."""
import contextlib
import json
import signal
import subprocess

import pytest

from harness import veth, wait_until
from harness.noisy_link import NoisyLink
from harness.process import assert_no_sanitizer_report
from harness.wire import pick, wait_for_link

NO_ROWS = {"profiles": [], "sources": [], "sinks": []}
SWEEP = ("sweep", "--to", "198.18.0.2")
QUICK = ("--count", 200, "--rate", "10kpps")
COUNTS = "sent delivered damaged discarded lost_elsewhere wrong_bits checked_bits"


@pytest.fixture
def probe(shared_probe):
    yield shared_probe
    left = shared_probe.ctl_json("list")
    shared_probe.ctl("delete", "all")
    assert left == NO_ROWS


@pytest.fixture
def cabled(start_probe, new_namespace):
    """Two probes, and the namespace in which their cables end, as `m1` and `m2`."""
    probes, middle = new_namespace(), new_namespace()
    ends = []
    for n in (1, 2):
        veth(probes, f"p{n}", middle, f"m{n}")
        ends.append(start_probe(f"[port wan]\ndevice = net_af_packet0,iface=p{n}\n"
                                f"address = 192.0.2.{n}/24\n", namespace=probes))
        wait_for_link(ends[-1])
    return *ends, middle


def test_a_link_that_flips_bits_is_counted_exactly(cabled):
    near, far, middle = cabled
    with contextlib.closing(NoisyLink(middle, "m1", "m2", 5e-4, lost={7, 8, 299})) as link:
        report = near.ctl_json("sweep", "--to", "192.0.2.2", "--far-socket", far.socket,
                               "--coverage", "8,full,24,101", "--size", 200, "--count", 300,
                               "--rate", "2kpps")
    steps, full = report["coverages"], link.tallies[200]
    assert [step["coverage"] for step in steps] == [8, 200, 24, 101] == list(link.tallies)
    assert report["baseline_coverage"] == 200
    assert steps[0]["damaged_numbers"] > 0 and 0 < full["delivered"] < full["discarded"]
    for step in steps:
        tally = link.tallies[step["coverage"]]
        assert pick(step, COUNTS) == pick(tally, COUNTS), step["coverage"]
        assert pick(step, "delivered_ratio intact_ratio gain bit_error_ratio") == pytest.approx((
            tally["delivered"] / 300, (tally["delivered"] - tally["damaged"]) / 300,
            tally["delivered"] / full["delivered"] - 1,
            tally["wrong_bits"] / tally["checked_bits"]))
    assert near.ctl_json("list") == far.ctl_json("list") == NO_ROWS


def test_the_default_list_fits_the_size_and_each_damaged_packet_is_found(probe):
    report = probe.ctl_json(*SWEEP, *QUICK, "--size", 64, "--fill", "text:abc",
                            "--damage", "anywhere", "--damage-ratio", "25%")
    open_header, covered_header, full = report["coverages"]
    assert [step["coverage"] for step in report["coverages"]] == [8, 24, 64]
    assert pick(full, "damaged_by_source delivered damaged discarded") == (50, 150, 0, 50)
    assert covered_header["damaged"] + covered_header["discarded"] == 50
    assert open_header["damaged"] == covered_header["damaged"] > 0
    assert all(step["delivered"] + step["discarded"] == 200 for step in report["coverages"])


def test_the_table(probe):
    lines = probe.ctl(*SWEEP, *QUICK, "--coverage", "24,32,100", "--min-coverage", 32, "--size",
                      149, "--damage", "outside", "--damage-ratio", "0.5%").stdout.splitlines()
    assert [line.split() for line in lines[:4]] == [line.split() for line in (
        "COVERAGE SENT DELIVERED DAMAGED DISCARDED LOST THROUGH INTACT GAIN BER",
        "24       200  0         -       200       0    0%      0%     -100% -",
        "32       200  200       1       0         0    100%    99.5%  0%    5.00e-06",
        "100      200  200       1       0         0    100%    99.5%  0%    5.00e-06")]
    assert "than with coverage 100" in lines[-1]


def test_there_is_no_gain_over_nothing(probe):
    report = probe.ctl_json(*SWEEP, *QUICK, "--coverage", "0", "--damage", "zero-checksum",
                            "--damage-ratio", "100%")
    assert pick(report["coverages"][0], "delivered discarded damaged gain bit_error_ratio") == \
        (0, 200, None, None, None)


def test_ctrl_c_keeps_the_steps_so_far_and_removes_the_rows(probe, cleanup):
    process = cleanup.enter_context(probe.namespace.start(
        *probe.ctl_command("--json", *SWEEP, "--duration", "30s"),
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
    cleanup.callback(process.kill)
    wait_until(lambda: any(one["received"] for one in probe.ctl_json("results")["sinks"]))
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=20)
    assert_no_sanitizer_report(errors)
    assert process.returncode == -signal.SIGINT
    (step,) = json.loads(output)["coverages"]
    assert step["coverage"] == 8 and step["delivered"] == step["sent"] > 0


@pytest.mark.parametrize("options, code, words", [
    ("--coverage 24,7", 2, "from 8 to 65535"),
    ("--coverage 24,,64", 2, "from 8 to 65535"),
    ("--coverage 24,1001", 2, "beyond the --size of 1000"),
    ("--coverage " + ",".join(["8"] * 65), 2, "64 coverages at most"),
    ("--type udp", 2, "a sweep is of udplite"),
    ("--duration 0", 2, "needs an end"),
    ("--fill http://127.0.0.1/", 2, "not a URL's"),
    ("--damage outside --damage-ratio 1%", 2, "coverage full leaves nothing outside"),
    ("--to 198.18.0.9", 2, "a sweep needs --far-host"),
    ("--size 2000 --dont-fragment", 5, "too large with NoFrag"),
])
def test_a_sweep_that_cannot_run_says_why(probe, options, code, words):
    result = probe.ctl("--json", *SWEEP, *options.split(), check=False)
    report = json.loads(result.stdout)
    assert result.returncode == code and words in report["error"] and not report.get("coverages")


def test_a_dry_run_sends_nothing(probe):
    result = probe.ctl("--dry-run", *SWEEP, check=False)
    assert result.returncode == 2 and "no --dry-run" in result.stderr
