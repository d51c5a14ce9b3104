"""The numbers of the SCTP-MIB (RFC 3873), and its statistics as one reading."""
from collections import Counter

from mib import Table

SCTP_ROOT = "1.3.6.1.2.1.104"
OBJECTS = f"{SCTP_ROOT}.1"

STATS = Table({f"{OBJECTS}.1": "CurrEstab ActiveEstabs PassiveEstabs Aborteds Shutdowns OutOfBlues "
                               "ChecksumErrors OutCtrlChunks OutOrderChunks OutUnorderChunks "
                               "InCtrlChunks InOrderChunks InUnorderChunks FragUsrMsgs "
                               "ReasmUsrMsgs OutSCTPPacks InSCTPPacks DiscontinuityTime"})
PARAMS = Table({f"{OBJECTS}.2": "RtoAlgorithm RtoMin RtoMax RtoInitial MaxAssocs ValCookieLife "
                                "MaxInitRetr"})
ASSOC = Table({f"{OBJECTS}.3.1": "index RemHostName LocalPort RemPort RemPrimAddrType RemPrimAddr "
                                 "HeartBeatInterval State:i InStreams OutStreams MaxRetr "
                                 "PrimProcess T1expireds T2expireds RtxChunks StartTime "
                                 "DiscontinuityTime"})
LOCAL = Table({f"{OBJECTS}.4.1": "index index StartTime"})
REMOTE = Table({f"{OBJECTS}.5.1": "index index Active HBActive RTO MaxPathRtx Rtx StartTime"})
LOOKUP = Table({f"{OBJECTS}.{number}.1": name for number, name in enumerate(
    "LocalPort RemPort RemHostName RemPrimIPAddr RemIPAddr".split(), 6)})

COOKIE_WAIT, ESTABLISHED, SHUTDOWN_SENT, DELETE_TCB = 2, 4, 6, 9


def statistics(manager):
    return Counter(STATS.read(manager, 0))


def column(manager, table, name):
    """By index."""
    oid = table.oid(name)
    return {found.removeprefix(oid + "."): value for found, value in manager.walk(oid).items()}


def established(manager):
    """The ids of the associations in that state."""
    return [int(index) for index, state in column(manager, ASSOC, "State").items()
            if state == ESTABLISHED]
