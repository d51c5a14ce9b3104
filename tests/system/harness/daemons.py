"""Daemons that ./run unpacks and does not install."""
import os
import shutil
import subprocess

from .probe import ROOT

UNPACKED = ROOT / ".cache/daemons/usr"


def program(name):
    path = shutil.which(
        name, path=f"{UNPACKED}/sbin:{UNPACKED}/bin:{UNPACKED}/lib/news/bin:{os.environ['PATH']}")
    assert path, f"there is no {name}; ./run test system fetches it"
    return path


def start_daemon(namespace, log_path, name, *arguments, **options):
    """Without CAP_SYS_TIME, so that whatever its options it cannot touch the machine's clock."""
    with log_path.open("w") as log:
        return namespace.start(
            "setpriv", "--pdeathsig", "KILL", "--bounding-set", "-sys_time", "--inh-caps",
            "-sys_time", program(name), *arguments, stdin=subprocess.DEVNULL, stdout=log,
            stderr=log, **options)
