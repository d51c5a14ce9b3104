"""The clock's state, from a real chronyd and ptp4l, neither of which may steer the clock."""
import ctypes
import math
import struct
import tempfile
from pathlib import Path

from scapy.layers.inet import UDP

from harness import veth, wait_until
from harness.daemons import program, start_daemon
from harness.wire import add, wired
from mib import FALSE, GENERAL, PROBE, SSPMD, TRUE

TIME_SOURCE = f"{SSPMD}.1.1.14.0"
TIME_ERROR = 5


def kernel_is_synchronized():
    return ctypes.CDLL(None).adjtimex((ctypes.c_long * 32)()) not in (-1, TIME_ERROR)


def clock_of(probe):
    names = dict(text=TIME_SOURCE, stratum=GENERAL.oid("source", 0),
                 skew=GENERAL.oid("max_skew", 0), synchronized=PROBE.oid("synchronized", 0),
                 error_ns=PROBE.oid("clock_error", 0))
    return dict(zip(names, probe.reader.get(*names.values())))


def wait_for_source(probe, text):
    return wait_until(lambda: (clock := clock_of(probe))["text"] == text.encode() and clock,
                      f"the source '{text}'")


def start_chronyd(namespace, directory, name, *lines):
    config = directory / f"{name}.conf"
    config.write_text(f"pidfile {directory}/{name}.pid\nbindcmdaddress /\n" + "\n".join(lines))
    return start_daemon(namespace, directory / f"{name}.log", "chronyd", "-x", "-d", "-u", "root",
                        "-f", config)


def error_estimate(peer):
    """RFC 4656 4.1.2: the S bit and the seconds, of a packet that is sent from now on."""
    peer.drain()
    field, = struct.unpack_from("!H", bytes(peer.expect(UDP)[UDP].payload), 12)
    return bool(field & 0x8000), (field & 0xff) * 2.0 ** ((field >> 8 & 0x3f) - 32)


def test_the_mibs_and_the_packets_say_what_chronyd_knows(tmp_path):
    with wired("neighbors = 192.0.2.2 02:00:00:00:00:02") as wire:
        probe, peer, here = wire.probe, wire.peer(), wire.probe.namespace
        add(probe, "profile 1")
        add(probe, "source 1 --profile 1 --to 192.0.2.2 --rate 20 --count 2000")
        # The offset makes this client believe that the system clock is 250 ms off.
        client = start_chronyd(here, tmp_path, "client", "port 0",
                               "server 127.0.0.2 port 1123 minpoll -4 maxpoll -4 offset -0.25")
        assert wait_for_source(probe, "chrony, no source")["stratum"] == 0

        server = start_chronyd(here, tmp_path, "server", "cmdport 0", "port 1123",
                               "bindaddress 127.0.0.2", "local stratum 4", "allow 127.0.0.0/8")
        wait_for_source(probe, "chrony, 127.0.0.2")
        # With no more samples, chronyc and the probe are told the same.
        server.kill()

        def agrees():
            tracking = here.run(program("chronyc"), "-h", "127.0.0.1", "-c", "tracking").stdout
            stratum, _, offset, _, _, _, residual, skew, delay, dispersion = \
                map(float, tracking.split(",")[2:12])
            clock = clock_of(probe)
            bound = abs(offset) + dispersion + delay / 2
            skew_s = min(65535, max(1, math.ceil((skew + abs(residual)) * 0.0864)))
            return (clock["stratum"], clock["synchronized"], stratum) == (5, TRUE, 5) and \
                abs(clock["skew"] - skew_s) <= 1 and bound > 0.24 and \
                math.isclose(int(clock["error_ns"]) / 1e9, bound, rel_tol=0.02)

        def packets_agree():
            synchronized, error_s = error_estimate(peer)
            return synchronized and math.isclose(error_s, int(clock_of(probe)["error_ns"]) / 1e9,
                                                 rel_tol=0.02)

        wait_until(agrees, "chronyc's figures")
        wait_until(packets_agree, "the error estimate in a packet")
        assert "the clock is synchronized (chrony, 127.0.0.2)" in probe.log

        client.kill()
        clock, steered = wait_for_source(probe, ""), kernel_is_synchronized()
        assert (clock["stratum"], clock["skew"]) == (0, 44)
        assert clock["synchronized"] == (TRUE if steered else FALSE)
        wait_until(lambda: error_estimate(peer)[0] == steered, "the kernel's S bit")


def test_the_grandmaster_is_the_one_that_ptp4l_follows(cleanup, new_namespace, start_probe):
    directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    directory.chmod(0o755)
    near, far = new_namespace(), new_namespace()
    veth(near, "ptp0", far, "ptp0")
    far.ip("link set ptp0 address 02:00:00:00:00:09")
    probe = start_probe(f"[time]\nptp4l = {directory}/slave\nptp-domain = 24", namespace=near)

    def start_ptp4l(namespace, name, *options):
        return start_daemon(
            namespace, directory / f"{name}.log", "ptp4l", "-2", "-S", "-i", "ptp0", "-mq",
            "--free_running=1", "--domainNumber=24", f"--uds_address={directory}/{name}",
            "--logAnnounceInterval=-2", "--logSyncInterval=-4", "--logMinDelayReqInterval=-4",
            *options)

    # linuxptp 3 has no read-only socket, so the other stands in for it.
    start_ptp4l(near, "slave", "--slaveOnly=1")
    wait_until((directory / "slave").exists, "ptp4l's socket")
    wait_until(lambda: (directory / "slave").chmod(0o666) or clock_of(probe)["text"], "an answer")
    assert wait_for_source(probe, "ptp4l, no source")["synchronized"] == FALSE

    master = start_ptp4l(far, "master", "--clockClass=6", "--clockAccuracy=0x21")
    steered = kernel_is_synchronized()
    clock = wait_for_source(probe, "ptp4l, 020000.fffe.000009, class 6"
                            + ("" if steered else ", not steering the system clock"))
    assert (clock["stratum"], clock["synchronized"]) == ((2, TRUE) if steered else (0, FALSE))

    # A ptp4l that may only be a slave goes on naming the grandmaster that it has lost.
    master.kill()
    clock = wait_for_source(probe, "ptp4l, no source")
    assert (clock["stratum"], clock["synchronized"]) == (0, FALSE)
