"""An instrument on a loopback TCP port."""

import contextlib
import socket
import socketserver
import threading
from collections.abc import Iterator

from ..errors import InputError
from .faults import Faults
from .scpi import ScpiInstrument

_LONGEST_LINE = 2**20


@contextlib.contextmanager
def serve(instrument: ScpiInstrument, faults: Faults, port: int = 0) -> Iterator[str]:
    """Serve for as long as the block lasts, and give the VISA resource string."""
    clients: set[socket.socket] = set()

    class Handler(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self) -> None:
            clients.add(self.connection)
            with contextlib.suppress(OSError):
                # A line cut short by a lost connection must not run.
                while not faults.refusing and (line := self.rfile.readline(_LONGEST_LINE)).endswith(
                    b"\n"
                ):
                    if not faults.handle(instrument, line.decode("latin-1"), self.connection):
                        break
            clients.discard(self.connection)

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
            yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        finally:
            server.shutdown()
            for client in list(clients):
                with contextlib.suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)
