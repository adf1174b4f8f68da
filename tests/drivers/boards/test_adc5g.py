"""The ADC5G, against aiokatcp's server and against the habits of the older daemon."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from itertools import count, cycle
from pathlib import Path

import aiokatcp
import numpy as np
import pytest

import tiadc_lab as ti
from tiadc_lab.sim.links.tcp import listening

DEPTH = 16384


class Fpga:
    """The registers of the test design, in front of the simulated converter on connector 1."""

    def __init__(self, chip):
        self.chip, self.memory = chip, b""
        self.control = self.busy = self.spi = 0

    def read(self, name, offset, count):
        if name == "snap_bram":
            return bytes(count) if self.busy else self.memory[offset : offset + count]
        if name == "snap_status":
            self.busy = max(self.busy - 1, 0)
            return (2**31 + 100 if self.busy else len(self.memory)).to_bytes(4, "big")
        if name == "adc5g_controller":
            return (self.spi if offset == 8 else 0).to_bytes(4, "big")
        raise KeyError(name)

    def write(self, name, offset, data):
        word = int.from_bytes(data, "big")
        if name == "snap_ctrl":
            if word == 3 and not self.control & 1:
                self.memory, self.busy = self.chip.convert(DEPTH).astype("i1").tobytes(), 2
            self.control = word
        elif name != "adc5g_controller":
            raise KeyError(name)
        elif offset == 8 and word & 1:
            value, address = word >> 16, word >> 8 & 255
            if address & 128:
                self.chip.respond(f"REG {address},{value}")
            else:
                self.spi = int(self.chip.respond(f"REG? {address}")) << 16 | address << 8


@contextmanager
def modern(fpga):
    class Server(aiokatcp.DeviceServer):
        VERSION = BUILD_STATE = "sim-1.0"

        async def request_read(self, ctx, name: str, offset: int, count: int) -> bytes:
            """Read a register."""
            return fpga.read(name, offset, count)

        async def request_write(self, ctx, name: str, offset: int, data: bytes) -> None:
            """Write a register."""
            fpga.write(name, offset, data)

    async def start():
        server = Server("127.0.0.1", 0)
        await server.start()
        return server

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    server = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        asyncio.run_coroutine_threadsafe(server.stop(), loop).result()
        loop.call_soon_threadsafe(loop.stop)


def old_daemon(fpga, spoil=lambda request, reply: reply):
    """It greets, chatters, ignores other lines, and gives a failure's reason only in its log."""

    def answer(line):
        request = aiokatcp.Message.parse(line)
        words = request.arguments
        try:
            results = []
            if request.name == "read":
                results = [fpga.read(words[0].decode(), int(words[1]), int(words[2]))]
            elif request.name == "write":
                fpga.write(words[0].decode(), int(words[1]), words[2])
        except KeyError as error:
            log = aiokatcp.Message.inform("log", "error", 0, "raw", f"no register {error}")
            return bytes(log) + bytes(aiokatcp.Message.reply(request.name, "fail"))
        return b"#log info 0 raw tick\n" + bytes(
            aiokatcp.Message.reply(request.name, "ok", *results)
        )

    def converse(client):
        client.sendall(b"#version memcpy-88-g38ad77a\n#build-state 2018-02-14T10:00:00\n")
        for line in client.makefile("rb"):
            if line.startswith(b"?"):
                if (reply := spoil(line, answer(line))) is None:
                    return
                client.sendall(reply)

    return listening(converse, 0)


@pytest.fixture
def adc5g(rig):
    with ExitStack() as stack:

        def make(serve, options='snapshot = "snap", connector = 1', timeout=20, name="bench.toml"):
            bench = rig('board = "ev8aq160"')
            fpga = Fpga(bench.sim.board)
            port = stack.enter_context(serve(fpga))
            generator = bench.path.read_text(encoding="utf-8").split("[board]")[0]
            Path(name).write_text(
                f'{generator}[board]\nmodel = "adc5g"\nfs = "5 GHz"\ntimeout = {timeout}\n'
                f'resource = "TCPIP::127.0.0.1::{port}::SOCKET"\noptions = {{ {options} }}',
                encoding="utf-8",
            )
            return bench.sim, fpga

        yield make


@pytest.mark.parametrize("serve", [pytest.param(modern, marks=pytest.mark.slow), old_daemon])
def test_the_trims_end_within_a_step_and_have_the_known_signs(adc5g, serve):
    sim, _ = adc5g(serve)
    with ti.open_bench("bench.toml") as bench:
        result = ti.calibrate(bench)
    truth = sim.converter.truth
    assert result.passed
    assert np.abs(truth("offset")).max() < 0.2
    assert np.ptp(truth("gain")) < 2 * 0.00141
    assert np.ptp(truth("skew_t")) / 5e9 < 2 * 154e-15
    steps = [result.trims[kind].step for kind in ("offset", "gain", "skew")]
    assert steps == pytest.approx([0.2, 0.00141, 1.4 * 110e-15 * 5e9], rel=0.1)


@pytest.mark.parametrize("last", b"\x0b\x0c \n\\\x00\x1c")
def test_every_byte_survives_the_escapes(adc5g, last):
    _, fpga = adc5g(old_daemon)
    codes = np.r_[np.arange(511), last].astype(np.int8)
    fpga.chip.convert = lambda count: np.resize(codes, count)
    with ti.open_bench("bench.toml") as bench:
        assert bench.board.capture(512).samples.tolist() == codes.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ('snapshot = "snip"', "no register 'snip_ctrl'"),
        ('snapshot = "snap"', "check the connector"),
    ],
)
def test_check_names_a_wrong_snapshot_or_connector(adc5g, tiadc, options, cause):
    adc5g(old_daemon, options)
    steps = tiadc("check", "--bench", "bench.toml", "--json").json["steps"]
    assert any(cause in step["detail"] for step in steps if step["status"] == "instrument")


@pytest.mark.parametrize(
    ("statuses", "cause"), [([2**31], "never finished"), ([0], "empty"), ([8, 12], "changing")]
)
def test_a_snapshot_that_does_not_complete(adc5g, statuses, cause):
    _, fpga = adc5g(old_daemon, timeout=1)
    replies = cycle(statuses)
    fpga.read = lambda name, offset, count: next(replies).to_bytes(4, "big")
    with ti.open_bench("bench.toml") as bench, pytest.raises(ti.InstrumentError, match=cause):
        bench.board.capture(100)


@pytest.mark.slow
def test_sweeping_and_tracking(adc5g):
    adc5g(modern)
    Path("plan.toml").write_text("[sweep]\nfrequency = [1e9]", encoding="utf-8")
    with ti.open_bench("bench.toml") as bench:
        run = ti.characterize(bench, "plan.toml", "sweep.h5")
        tracking = ti.track(bench, captures=4)
    assert run.results["image_after_dbc"][0] < -70
    assert tracking.mismatch.skew_t == pytest.approx([0, -0.029, -0.003, 0.021], abs=5e-3)


FAULTS = [
    lambda reply: b"",
    lambda reply: None,
    lambda reply: b"\xa7\x00\xfe?!\n",
    lambda reply: reply[:-3],
    lambda reply: reply.replace(b" ok", b" fail", 1),
]


@pytest.mark.slow
def test_a_fault_anywhere_ends_with_the_output_off_and_the_trims_as_found(adc5g):
    def prepare(number):
        requests = count()

        def spoil(request, reply):
            return FAULTS[number % 5](reply) if next(requests) == 23 * number else reply

        name = f"bench-{number}.toml"
        return name, adc5g(lambda fpga: old_daemon(fpga, spoil), timeout=1, name=name)[0]

    def check(name, sim):
        found = deepcopy(sim.board.active)
        with ti.open_bench(name) as bench, pytest.raises(ti.InstrumentError, match="the board at"):
            ti.calibrate(bench, level=-10)
        assert sim.board.active == found
        assert not sim.generator.output

    with ThreadPoolExecutor(4) as pool:
        assert len(list(pool.map(check, *zip(*map(prepare, range(15)), strict=True)))) == 15
