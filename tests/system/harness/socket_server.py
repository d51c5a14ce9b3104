"""Runs in the guest: makes sockets and calls their methods, as guest_host.py asks."""
import pickle
import socket
import sys

with socket.create_connection((sys.argv[1], int(sys.argv[2]))) as connection:
    requests, sockets = connection.makefile("rb"), []
    while requests.peek(1):
        number, method, arguments = pickle.load(requests)
        try:
            if number is None:
                sockets.append(socket.socket(*arguments))
                answer = len(sockets) - 1
            else:
                answer = getattr(sockets[number], method)(*arguments)
        except OSError as error:
            answer = error
        connection.sendall(pickle.dumps(answer))
