"""The link against a scripted peer on loopback."""

import random
import socket
import socketserver
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import pytest

from tiadc_lab import InstrumentError
from tiadc_lab.config.profile import Profile, Reading
from tiadc_lab.drivers.dialect import Dialect
from tiadc_lab.drivers.link import Link
from tiadc_lab.drivers.route import internals


def dialect(link):
    return Dialect(link, Profile())


@pytest.fixture
def peer():
    """A link to a server whose replies are bytes, or a function that writes them itself."""
    with ExitStack() as stack:

        def connect(replies, timeout=10):
            replies.setdefault("*IDN?", b"Acme,X1\n")

            class Handler(socketserver.StreamRequestHandler):
                def handle(self):
                    with suppress(OSError):
                        for line in self.rfile:
                            reply = replies.get(line.decode().strip(), b"")
                            reply(self.connection) if callable(reply) else self.wfile.write(reply)

            server = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler))
            server.daemon_threads = True
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(server.shutdown)
            resource = f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
            return stack.enter_context(closing(Link("board", resource, timeout)))

        yield connect


@pytest.mark.parametrize("header", [b"#16", b"#3006", b"#0"])
@pytest.mark.parametrize("trailer", [b"", b"\n", b"\n\n", b"\r\n"])
def test_blocks_hold_any_bytes_and_leave_nothing_behind(peer, header, trailer):
    link = peer({"DATA?": header + b"\n\r#\xff\n\n" + trailer, "A?": b"1\n"})
    assert [link.block("DATA?", 6), link.block("DATA?", 6)] == [b"\n\r#\xff\n\n"] * 2
    assert link.query("A?", str) == "1"


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"#9999999999abc\n", "header says"),
        (b"#15abcde\n", "header says"),
        (b"ERROR\n", "expected a binary block"),
        (b"#16abc", "no complete reply"),
    ],
)
def test_a_bad_block_is_a_fault_and_the_link_recovers(peer, reply, cause):
    link = peer({"DATA?": reply, "A?": b"1\n"}, timeout=0.5)
    with pytest.raises(InstrumentError, match=f"board at .*'DATA.'.*{cause}"):
        link.block("DATA?", 6)
    link.timeout_s = 10
    assert link.query("A?", str) == "1"


def late(connection):
    time.sleep(0.7)
    connection.sendall(b"stale\n")


def drip(connection):
    for _ in range(3000):
        connection.sendall(b"1")
        time.sleep(0.01)
    connection.sendall(b"\n")


@pytest.mark.parametrize("fault", [late, drip, lambda peer: peer.shutdown(socket.SHUT_RDWR)])
def test_a_slow_or_lost_reply_never_answers_the_next_question(peer, fault):
    link = peer({"A?": fault, "B?": b"fresh\n"}, timeout=0.5)
    with pytest.raises(InstrumentError, match=r"'A\?'"):
        link.query("A?", str)
    link.timeout_s = 10
    assert link.query("B?", str) == "fresh"


def test_another_instrument_after_a_reconnect_is_refused(peer):
    replies = {"A?": b"1\n"}
    link = peer(replies)
    link.query("A?", str)
    link.close()
    link.timeout_s = 1
    replies["*IDN?"] = b"Acme,X2\n"
    with pytest.raises(InstrumentError, match="is now 'Acme,X2'"):
        link.query("A?", str)


def test_a_closed_port_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        link = Link("generator", f"TCPIP::127.0.0.1::{reserved.getsockname()[1]}::SOCKET", 1)
        with pytest.raises(InstrumentError, match=r"generator at TCPIP::127\.0\.0\.1"):
            link.query("A?", str)


def test_replies_may_end_in_cr_lf_and_hold_other_than_ascii(peer):
    assert peer({"A?": b"25 \xb0C\r\n"}).query("A?", str) == "25 °C"


@pytest.mark.parametrize("reply", [b"fast\n", b"nan\n", b"9.9E37\n"])
def test_a_reply_that_is_no_number_is_a_fault(peer, reply):
    with pytest.raises(InstrumentError, match="cannot understand"):
        dialect(peer({"A?": reply})).number(Reading(query="A?"))


def test_an_error_queue_that_never_empties_is_still_reported(peer):
    with pytest.raises(InstrumentError, match=r"'FREQ 1'.*-222"):
        dialect(peer({"SYST:ERR?": b'-222,"Out of range; 1, 2"\n'})).send("FREQ 1")


def test_threads_get_their_own_replies(peer):
    link = peer({f"Q{n}?": b"%d\n" % n for n in range(200)})
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda n: link.query(f"Q{n}?", int), range(200))) == list(range(200))


def test_closing_one_link_leaves_the_other_connected(peer):
    def port(connection):
        connection.sendall(b"%d\n" % connection.getpeername()[1])

    one, other = peer({"PORT?": port}), peer({"PORT?": port})
    one.query("PORT?", str)
    before = other.query("PORT?", str)
    one.close()
    assert other.query("PORT?", str) == before


@pytest.mark.parametrize(
    ("reply", "value"),
    [(b"4.00000000MHz\r\n", 4e6), (b"-3 dBm\n", -3), (b"#H80\n", 128), (b"ON\n", 1)],
)
def test_replies_with_units_and_radixes(peer, reply, value):
    assert dialect(peer({"A?": reply})).number(Reading(query="A?")) == value


def test_the_settings_inside_pyvisa_py_are_still_there_and_take(peer):
    link = peer({"A?": b"1\n"})
    link.query("A?", str)
    inner = internals(link._session)
    assert inner.interface.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
    assert inner.max_recv_size == 2**20
    assert "max_recv_size" in type(inner).read.__code__.co_names


def test_a_backend_that_is_not_there_is_named():
    with pytest.raises(InstrumentError, match=r"cannot connect.*absent"):
        Link("board", "TCPIP::127.0.0.1::1::SOCKET", 1, backend="@absent").query("A?", str)


def test_seeded_blocks_of_any_content_and_style_come_back_whole(peer):
    rng, replies = random.Random(0), {}
    link = peer(replies)
    for _ in range(200):
        data = bytes(rng.choices(b"\n\r#0\x00\xff;", k=rng.randrange(1, 300)))
        digits = rng.randrange(3, 10)
        header = rng.choice([b"#0", b"#%d%0*d" % (digits, digits, len(data))])
        replies["D?"] = (
            rng.choice([b"", b"DAT2,"]) + header + data + rng.choice([b"", b"\n", b"\r\n", b"\n\n"])
        )
        assert link.block("D?", len(data)) == data
