"""
Runs in the guest: one end of one association after another, by the kernel's SCTP. Python is slow to
start there, so it stays, and answers each line of its input with a dict of what happened:

    receive LOCAL PORT        (says "listening" first)
    send LOCAL PORT REMOTE COUNT SIZE ordered|unordered
"""
import socket
import struct
import sys
import time

SCTP_DEFAULT_SEND_PARAM, SCTP_UNORDERED = 10, 1
PATIENCE_S = 60
HEADER = struct.Struct("!IQHH")


def bound(address, port):
    """To one address, so that it lists no other."""
    own = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_STREAM,
                        socket.IPPROTO_SCTP)
    own.settimeout(PATIENCE_S)
    own.bind((address, port))
    return own


def read_to_the_end(own):
    numbers, shapes, message = [], set(), b""
    own.settimeout(PATIENCE_S)
    try:
        while (got := own.recvmsg(1 << 16))[0]:
            message += got[0]
            if got[2] & socket.MSG_EOR:
                number, _, _, ssid = HEADER.unpack_from(message)
                numbers.append(number)
                shapes.add((ssid, len(message), bytes(sorted(set(message[HEADER.size:])))))
                message = b""
        ending = "shutdown"
    except ConnectionResetError:
        ending = "abort"
    return {"numbers": numbers, "shapes": sorted(shapes), "ending": ending}


def receive(local, port):
    with bound(local, int(port)) as listener:
        listener.listen()
        print("listening", flush=True)
        with listener.accept()[0] as own:
            return read_to_the_end(own)


def send(local, port, remote, count, size, order):
    """Test messages with the SSID 1. With a count of 0 it leaves the end to the other side."""
    with bound(local, 0) as own:
        own.connect((remote, int(port)))
        own.setsockopt(socket.IPPROTO_SCTP, SCTP_DEFAULT_SEND_PARAM,
                       struct.pack("HHH26x", 0, 0, SCTP_UNORDERED * (order == "unordered")))
        for number in range(int(count)):
            now = (time.time_ns() + 2208988800 * 10**9 << 32) // 10**9 % 2**64
            own.sendall(HEADER.pack(number, now, 1, 1).ljust(int(size), b"\0"))
        # Linux gives no end of file to the side that shuts down.
        return read_to_the_end(own) if int(count) == 0 else {"ending": "closed"}


for line in sys.stdin:
    verb, *words = line.split()
    try:
        print({"receive": receive, "send": send}[verb](*words), flush=True)
    except OSError as error:
        print({"ending": repr(error)}, flush=True)
