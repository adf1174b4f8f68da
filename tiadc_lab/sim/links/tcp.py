"""A loopback TCP port, and an instrument that takes plain lines on it."""

import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ...errors import InputError
from ..faults import Faults
from ..scpi import ScpiInstrument

LONGEST_LINE = 2**20


@contextmanager
def listening(converse: Callable[[socket.socket], None], port: int) -> Iterator[int]:
    """Give each client to `converse` for as long as the block lasts, and yield the port."""
    clients: set[socket.socket] = set()

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            clients.add(self.request)
            with suppress(OSError, EOFError):
                self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                converse(self.request)
            clients.discard(self.request)

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads = True
        # On Windows this option would let two servers share a port.
        allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")

    try:
        server = Server(("127.0.0.1", port), Handler)
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {error.strerror}") from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
            for client in list(clients):
                with suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)


def receive(client: socket.socket, size: int) -> bytes:
    """Exactly so many bytes. A client that leaves, or claims too many, ends the conversation."""
    data = b""
    while len(data) < size:
        if size > LONGEST_LINE or not (piece := client.recv(size - len(data))):
            raise EOFError
        data += piece
    return data


@contextmanager
def serve_socket(instrument: ScpiInstrument, faults: Faults, port: int) -> Iterator[str]:
    def converse(client: socket.socket) -> None:
        with client.makefile("rb") as lines:
            while not faults.refusing:
                line = lines.readline(LONGEST_LINE).decode("latin-1")
                if not line.endswith("\n"):  # one cut short by a lost connection must not run
                    return
                if not faults.handle(instrument, line, lambda data, _: client.sendall(data)):
                    return

    with listening(converse, port) as bound:
        yield f"TCPIP::127.0.0.1::{bound}::SOCKET"
