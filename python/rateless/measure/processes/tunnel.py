"""IP between two network namespaces, with only the simulated air between them."""

import hashlib
import os
import sys
import time

from .process import RunningProgram, UnavailableError, expect
from .rig import ZMQ, Arguments, ProcessRig, isolated, require_program

SERVER = """
import hashlib, socket, sys
server = socket.create_server(("10.9.0.2", 5000))
print("serving", file=sys.stderr, flush=True)
peer, _ = server.accept()
peer.sendall(hashlib.sha256(peer.makefile("rb").read()).hexdigest().encode())
"""
CLIENT = """
import socket, sys
peer = socket.socket()
for algorithm in sys.argv[1:]:
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, algorithm.encode())
peer.connect(("10.9.0.2", 5000))
peer.sendfile(open("file", "rb"))
peer.shutdown(socket.SHUT_WR)
print(peer.makefile().read(), end="")
"""


def open_tunnel(rig: ProcessRig, number: int, *options: object) -> tuple[RunningProgram, Arguments]:
    """Return one end, and the prefix that runs a command in its namespace."""
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        raise UnavailableError("/dev/net/tun cannot be opened here")
    for program in "nsenter", "ping":
        require_program(program)
    address = f"10.9.0.{number}/24"
    end = rig.start("tunnel", *ZMQ, *options, "--address", address, "--json", prefix=isolated())
    end.wait_for("rateless0 is up")
    as_owner = ["--user", "--preserve-credentials"] if "-rn" in isolated() else []
    return end, ["nsenter", "--target", end.process.pid, "--net", *as_owner]


def ping_and_copy(rig: ProcessRig, size: int, *options: object) -> tuple[str, float]:
    """Return ping's summary and the seconds that TCP took, over an air that is already there."""
    (near, in_near), (far, in_far) = (open_tunnel(rig, n, *options) for n in (1, 2))
    full_size = "-s", 1472, "-M", "do"
    ping = rig.spawn(*in_near, "ping", "-c", 3, "-w", 200, *full_size, "10.9.0.2").ends()

    data = rig.make_file(size)
    rig.spawn(*in_far, sys.executable, "-c", SERVER).wait_for("serving")
    started = time.monotonic()
    answer = rig.spawn(*in_near, sys.executable, "-c", CLIENT).ends().output
    seconds = time.monotonic() - started
    expect(answer.decode() == hashlib.sha256(data).hexdigest(), "TCP delivered other bytes")
    expect(far.interrupt().result()["bytes_received"] > size, "the far end counts too few bytes")
    expect(near.interrupt().result()["packets_received"] > 3, "the near end counts too few packets")
    return ping.output.decode().splitlines()[-1], seconds
