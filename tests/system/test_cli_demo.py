"""The demo, as `./run demo` starts it."""
import contextlib
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import BUILD, ROOT, run, wait_until

DEMO = ROOT / "cli/demo.sh"
NOBODY = 65534


@pytest.fixture
def scratch(cleanup):
    """The demo's TMPDIR, which it must leave empty, with no process that runs from it."""
    directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="demo tmp ")))
    directory.chmod(0o1777)
    yield directory
    assert list(directory.iterdir()) == []
    assert processes_of(directory) == []


def processes_of(directory):
    found = []
    for command_line in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            if bytes(directory) in command_line.read_bytes():
                found.append(command_line.parent.name)
    return found


def unprivileged():
    """The words that run a command with no privilege. In a user namespace, we are nobody as is."""
    if Path("/proc/self/uid_map").read_text().split()[2] == "1":
        return ["unshare", "--user", f"--map-user={NOBODY}", f"--map-group={NOBODY}"]
    return ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]


@pytest.mark.parametrize("as_root", [True, False])
def test_the_demo_measures_a_test_and_shows_how(scratch, cleanup, as_root):
    # The checkout may be in a directory that other users cannot enter.
    copy = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    copy.chmod(0o755)
    for program in (DEMO, BUILD / "sspmd", BUILD / "sspmd-dataplane", BUILD / "sspmctl"):
        Path(shutil.copy(program, copy)).chmod(0o755)
    result = run(*([] if as_root else unprivileged()), copy / "demo.sh", "--rate", "10kpps",
                 "--count", 15000, cwd="/", env=dict(os.environ, SSPMD_BUILD=copy, TMPDIR=scratch))
    assert re.search(r"s  sent [\d,]+ at .*received", result.stderr)
    assert re.search(r"sent +15,000\n.*received +15,000\n +lost +0\n", result.stdout, re.DOTALL)
    lines = re.findall(r"^snmpset .*", result.stdout, re.MULTILINE)
    assert len(lines) == 6 and all("-v3 -l authPriv" in line for line in lines)
    assert not re.search("[0-9a-f]{32}", result.stdout + result.stderr)


def test_ctrl_c_leaves_nothing(scratch, home, tmp_path):
    with open(tmp_path / "output", "w") as output:
        demo = home.start(DEMO, "--rate", "1kpps", "--duration", "30s", start_new_session=True,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                          stdout=output, stderr=subprocess.STDOUT,
                          env=dict(os.environ, SSPMD_BUILD=BUILD, TMPDIR=scratch))
    wait_until(lambda: "received" in (tmp_path / "output").read_text(), "progress")
    assert processes_of(scratch) != []
    os.killpg(demo.pid, signal.SIGINT)
    assert demo.wait(timeout=20) == 130
    assert "# remove the sink" in (tmp_path / "output").read_text()


def test_a_wrong_option_is_the_demos_failure(scratch):
    result = run(DEMO, "--vlan", 4095, check=False,
                 env=dict(os.environ, SSPMD_BUILD=BUILD, TMPDIR=scratch))
    assert result.returncode == 5 and "VLAN 4095 is reserved" in result.stderr
