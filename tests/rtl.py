"""The cocotb tests, which run inside Icarus. tests/gateware/test_verilog.py starts them."""

import itertools
import os
import pickle
import random
from dataclasses import replace
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamSink,
    AxiStreamSource,
)

import tiadc_lab as ti
from cores import random_words
from tiadc_lab.drivers.boards.gateware import GatewareBoard, MappedRegisters
from tiadc_lab.fixed import neutral_words
from tiadc_lab.gateware.registers import Address

test = cocotb.test(timeout_time=20, timeout_unit="ms")


def in_order(words):
    return [*words.filters.ravel().tolist(), *words.gain.tolist(), *words.offset.tolist()]


def applied(words, x):
    y = words.apply(ti.Capture(x, channels=len(words.gain))).samples
    return np.clip(y * 2**words.format.data_fraction_bits, -(2**31), 2**31 - 1).astype(np.int64)


class Harness:
    """The core on cocotbext-axi's bus models."""

    def __init__(self, dut, *, registers=True):
        self.dut, self.rng = dut, np.random.default_rng(1)
        self.core = pickle.loads(Path(os.environ["TIADC_CORE"]).read_bytes())
        Clock(dut.clk, 10, "ns").start(start_high=False)  # so that the first edge is the reset's
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
        self.channels = []
        if registers:
            self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
            writes, reads = self.bus.write_if, self.bus.read_if
            self.channels = [writes.aw_channel, writes.w_channel, writes.b_channel]
            self.channels += [reads.ar_channel, reads.r_channel]
        self.edges_in, self.edges_out = [], []
        cocotb.start_soon(self._watch())

    async def _watch(self):
        dut = self.dut
        for edge in itertools.count():
            await RisingEdge(dut.clk)
            if dut.s_axis_tvalid.value == 1 and dut.s_axis_tready.value == 1:
                self.edges_in.append(edge)
            if dut.m_axis_tvalid.value == 1 and dut.m_axis_tready.value == 1:
                self.edges_out.append(edge)

    async def reset(self):
        """For one rising edge, which is the least."""
        await FallingEdge(self.dut.clk)
        self.dut.rst.value = 1
        await FallingEdge(self.dut.clk)
        self.dut.rst.value = 0
        for each in (self.source, self.sink, self.edges_in, self.edges_out):
            each.clear()

    def stall_at_random(self):
        """In runs of up to 40 clocks, which are long enough to fill and to empty the queue."""

        def pauses(seed, longest):
            draw = random.Random(seed)
            for paused in itertools.cycle([False, True]):
                yield from [paused] * draw.choice([1, 1, 1, 2, 3, longest])

        for seed, each in enumerate([self.source, self.sink]):
            each.set_pause_generator(pauses(seed, 40))
        for seed, each in enumerate(self.channels, 2):
            each.set_pause_generator(pauses(seed, 3))

    def codes(self, beats):
        """Random, with a stretch that is only the two extremes, and one of each alone."""
        rail, count = 2 ** (self.core.bits - 1), beats * self.core.lanes
        x = self.rng.integers(-rail, rail, count)
        _, mixed, lowest, highest, _ = np.array_split(x, 5)
        mixed[:] = self.rng.choice([-rail, rail - 1], len(mixed))
        lowest[:], highest[:] = -rail, rail - 1
        return x

    async def through(self, x):
        """All the output that these samples complete."""
        await self.source.send(x.astype("<i2").tobytes())
        size, data = 4 * (len(x) - self.core.beats_ahead * self.core.lanes), bytearray()
        while len(data) < size:
            data += bytes(await self.sink.read(size - len(data)))
        await ClockCycles(self.dut.clk, 60)
        assert self.sink.empty()
        return np.frombuffer(data, "<i4")

    async def check(self, words, beats=150):
        x = self.codes(beats)
        y = await self.through(x)
        assert y.tolist() == applied(words, x)[: len(y)].tolist()

    async def write(self, address, value):
        return (await self.bus.write(address, (value % 2**32).to_bytes(4, "little"))).resp

    async def stage(self, words):
        for n, word in enumerate(in_order(words)):
            assert await self.write(Address.WORDS + 4 * n, word) == AxiResp.OKAY

    async def in_force(self):
        reply = await self.bus.read(Address.WORDS, 4 * len(in_order(self.core.words)))
        return np.frombuffer(reply.data, "<i4").tolist()

    def other_words(self, seed):
        core = self.core
        return random_words(
            core.channels, core.taps, core.words.format, core.bits, core.single_filter, seed
        )


@test
async def corrector_runs_at_full_rate_with_its_bus_unconnected(dut):
    it = Harness(dut, registers=False)
    await it.reset()
    await it.check(it.core.words)
    assert set(np.diff(it.edges_in)) == set(np.diff(it.edges_out)) == {1}
    assert it.edges_out[0] - it.edges_in[0] == it.core.latency_clocks


@test
async def corrector_is_bit_true_under_stalls(dut):
    it = Harness(dut)
    await it.reset()
    it.stall_at_random()
    await it.check(it.core.words, 300)


@test
async def corrector_is_bit_true_with_the_largest_words(dut):
    it = Harness(dut)
    limit, some = 2 ** (it.core.words.format.width - 1), it.other_words(2)
    top = min(limit, 2 ** (it.core.bits + some.format.data_fraction_bits - 1))
    is_free = some.filters != it.other_words(3).filters
    for offset, word in ((top - 1, -limit), (-top, -limit), (-top, limit - 1)):
        words = replace(
            some,
            offset=np.full_like(some.offset, offset),
            gain=np.full_like(some.gain, word),
            filters=np.where(is_free, word, some.filters),
        )
        await it.reset()
        await it.stage(words)
        await it.write(Address.COMMIT, 0)
        await it.check(words, 5 * (2 * it.core.beats_ahead + 2))


def across_a_commit(old, new, x, first_new_u, first_new_y):
    """The board protocol's arithmetic, in Python's own integers."""
    channels, taps = old.filters.shape
    c, f = old.format.fraction_bits, old.format.data_fraction_bits
    u = {}
    for n, code in enumerate(x.tolist()):
        words = old if n < first_new_u else new
        centred = (code << f) - int(words.offset[n % channels])
        u[n] = (centred * int(words.gain[n % channels]) + (1 << c - 1)) >> c
    for n in range(len(x)):
        fir = (old if n < first_new_y else new).filters[n % channels].tolist()
        total = sum(tap * u.get(n + taps // 2 - k, 0) for k, tap in enumerate(fir))
        yield max(-(2**31), min((total + (1 << c - 1)) >> c, 2**31 - 1))


@test
@cocotb.parametrize(stalls=[False, True])
async def corrector_commits_between_two_beats(dut, stalls):
    it = Harness(dut)
    core, old, new = it.core, it.core.words, it.other_words(4)
    await it.reset()
    if stalls:
        it.stall_at_random()
    await it.stage(new)
    assert await it.in_force() == in_order(old)

    x = it.rng.permutation(it.codes(100))
    running = cocotb.start_soon(it.through(x))
    while len(it.edges_in) < 40:
        await RisingEdge(dut.clk)
    earliest = len(it.edges_in)
    assert await it.write(Address.COMMIT, 0) == AxiResp.OKAY
    latest = len(it.edges_in)
    y = (await running).tolist()

    before = (earliest - core.beats_ahead) * core.lanes
    after = latest * core.lanes + core.taps // 2
    assert y[:before] == applied(old, x)[:before].tolist()
    assert y[after:] == applied(new, x)[after : len(y)].tolist() != []
    assert any(
        y == list(across_a_commit(old, new, x, n, n - core.beats_ahead * core.lanes))[: len(y)]
        for n in range(earliest * core.lanes, latest * core.lanes + 1, core.lanes)
    )
    assert await it.in_force() == in_order(new)


@test
async def corrector_starts_afresh_after_a_reset_in_mid_stream(dut):
    it = Harness(dut)
    await it.reset()
    await it.stage(it.other_words(5))
    await it.write(Address.COMMIT, 0)
    it.sink.pause = True
    await it.source.send(it.codes(50).astype("<i2").tobytes())
    await ClockCycles(dut.clk, 10)
    await it.reset()
    it.sink.pause = False
    await it.write(Address.COMMIT, 0)  # the staged words were reset too
    await it.check(it.core.words, 40)


@test
async def corrector_refuses_what_does_not_fit(dut):
    it = Harness(dut)
    core, sizes = it.core, it.core.words.format
    await it.reset()
    first_gain = Address.WORDS + 4 * core.channels * core.taps
    first_offset = first_gain + 4 * core.channels
    wrong = [(Address.TAPS, 3), (Address.WORDS - 4, 0), (first_offset + 4 * core.channels, 0)]
    offset_bits = min(sizes.width, core.bits + sizes.data_fraction_bits)
    for address, bits in ((first_gain, sizes.width), (first_offset, offset_bits)):
        if bits < 32:
            wrong += [(address, 2 ** (bits - 1)), (address, -(2 ** (bits - 1)) - 1)]
    if core.single_filter:
        wrong.append((Address.WORDS + 4 * (core.taps // 2), 1))
    for address, value in wrong:
        assert await it.write(address, value) == AxiResp.SLVERR, (address, value)
    assert (await it.bus.write(first_gain, b"\1\0")).resp == AxiResp.SLVERR
    await it.write(Address.COMMIT, 0)
    assert await it.in_force() == in_order(core.words)

    settings = {
        Address.CHANNELS: core.channels,
        Address.LANES: core.lanes,
        Address.BITS: core.bits,
        Address.TAPS: core.taps,
        Address.WIDTH: sizes.width,
        Address.FRACTION_BITS: sizes.fraction_bits,
        Address.DATA_FRACTION_BITS: sizes.data_fraction_bits,
        Address.SINGLE_FILTER: core.single_filter,
        Address.DEPTH: 0,
    }
    writing = cocotb.start_soon(it.stage(core.words))  # neither may starve the other
    assert {each: await it.bus.read_dword(each) for each in settings} == settings
    await writing


@test
async def resized_core_starts_with_words_that_change_nothing(dut):
    it = Harness(dut)
    it.core = replace(it.core, words=neutral_words(it.core.channels, 7, it.core.words.format))
    await it.reset()
    x = it.codes(20)
    y = await it.through(x)
    assert y.tolist() == (x << it.core.words.format.data_fraction_bits)[: len(y)].tolist()


@test
async def board_serves_the_driver_over_axi(dut):
    it = Harness(dut)
    dut.uart_rx.value = 1
    await it.reset()
    it.stall_at_random()
    new, x = it.other_words(6), it.rng.permutation(it.codes(4000))

    class Memory:
        read = staticmethod(resume(it.bus.read_dword))

        @staticmethod
        @resume
        async def write(address, word):
            assert await it.write(address, word) == AxiResp.OKAY

    @bridge
    def use():
        board = GatewareBoard(MappedRegisters(Memory), None, None, 600)
        board.fir.write(new.offset.tolist(), new.gain.tolist(), new.filters.tolist())
        return board, board.capture(60), board.fir.capture(60), board.ramp(60), board.fir.read()

    await it.source.send(x.astype("<i2").tobytes())
    board, raw, corrected, ramp, words = await use()
    assert (board.fs, board.depth) == (it.core.fs, it.core.depth)
    assert ti.FixedCorrection(*words, new.format) == new
    assert ramp.tolist() == [n - 2 ** (it.core.bits - 1) for n in range(60)]
    for record, whole in ((raw, x), (corrected, applied(new, x))):
        starts = range(0, len(x), it.core.channels)
        assert any(np.array_equal(record, whole[start : start + 60]) for start in starts)
    for address, value in ((Address.CAPTURE, 3), (Address.CAPTURE_ROWS, 0), (Address.TAPS, 1)):
        assert await it.write(address, value) == AxiResp.SLVERR
