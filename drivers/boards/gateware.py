"""A board that runs our own Verilog, tiadc_board. It meets `BoardDriver`."""

import math
import time
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ...base.arrays import Integers
from ...errors import InputError, InstrumentError
from ...gateware.core import check_offsets
from ...gateware.registers import MAGIC, VERSION, WORD_BYTES, Address, CaptureSource, row_words

_POLL_S = 0.005
_CODE_BYTES = 2
_WORD_MASK = 2**32 - 1


class RegisterBus(Protocol):
    """The way to consecutive words, each of 32 bits."""

    def read_words(self, address: int, count: int, size: int) -> bytes:
        """The low `size` bytes of each, lowest first."""

    def write_words(self, address: int, words: Sequence[int]) -> None: ...


class Memory(Protocol):
    """What a user's plug-in gives, such as PYNQ's MMIO."""

    def read(self, address: int, /) -> int: ...

    def write(self, address: int, word: int, /) -> object: ...


class MappedRegisters:
    """It meets `RegisterBus`."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    def read_words(self, address: int, count: int, size: int) -> bytes:
        words = (int(self._memory.read(address + n * WORD_BYTES)) for n in range(count))
        return b"".join((word & _WORD_MASK).to_bytes(WORD_BYTES, "little")[:size] for word in words)

    def write_words(self, address: int, words: Sequence[int]) -> None:
        for n, word in enumerate(words):
            self._memory.write(address + n * WORD_BYTES, word)


class GatewareBoard:
    """`fs` and `serial` are from the bench file, and win over the board's own."""

    aligned = True

    def __init__(
        self, registers: RegisterBus, fs: float | None, serial: str | None, timeout_s: float
    ) -> None:
        self._registers, self._timeout_s = registers, timeout_s
        self._check_design()
        self.channels, self.bits = self.read(Address.CHANNELS), self.read(Address.BITS)
        self.depth, self._lanes = self.read(Address.DEPTH), self.read(Address.LANES)
        self.fs = fs or float(self.read(Address.RATE_HIGH) << 32 | self.read(Address.RATE_LOW))
        if not self.fs:
            raise InputError("the board was built without its RATE_HZ; give fs under [board]")
        serial = serial or str(self.read(Address.SERIAL_NUMBER))
        self.identity = f"tiadc-lab,Gateware,{serial},{VERSION}"
        self.fir = _Corrector(self, registers)

    def read(self, register: Address) -> int:
        return int.from_bytes(self._registers.read_words(register, 1, WORD_BYTES), "little")

    def capture(self, samples: int) -> Integers:
        return self.record(CaptureSource.RAW, samples)

    def ramp(self, samples: int) -> Integers:
        return self.record(CaptureSource.RAMP, samples)

    def record(self, source: CaptureSource, samples: int) -> Integers:
        rows, stride = math.ceil(samples / self._lanes), row_words(self._lanes)
        self._registers.write_words(Address.CAPTURE_ROWS, [rows])
        self._registers.write_words(Address.CAPTURE, [source.value])
        deadline = time.monotonic() + self._timeout_s
        while not self.read(Address.CAPTURED):
            if time.monotonic() > deadline:
                raise InstrumentError(
                    "the board's capture never finished, so no samples flow through it; check "
                    "that s_axis_tvalid and m_axis_tready are high",
                    code="no_reply",
                )
            time.sleep(_POLL_S)
        size = WORD_BYTES if source is CaptureSource.CORRECTED else _CODE_BYTES
        data = self._registers.read_words(Address.SAMPLES, rows * stride, size)
        beats = np.frombuffer(data, f"<i{size}").reshape(rows, stride)[:, : self._lanes]
        return beats.astype(np.int64).ravel()

    def _check_design(self) -> None:
        if (magic := self.read(Address.MAGIC)) != MAGIC:
            cause = f"its first register holds {magic:#x}; check the bitstream and the base address"
        elif (version := self.read(Address.VERSION)) != VERSION:
            cause = f"its register map is version {version}, and this release knows {VERSION}"
        elif not self.read(Address.DEPTH):
            cause = "it is a bare tiadc_corrector, which has no capture memory"
        else:
            return
        raise InstrumentError(f"the board is no tiadc_board that can be used: {cause}")


class _Corrector:
    """It meets `FirDriver`."""

    def __init__(self, board: GatewareBoard, registers: RegisterBus) -> None:
        self._board, self._registers = board, registers
        self.taps, self.width = board.read(Address.TAPS), board.read(Address.WIDTH)
        self.fraction_bits = board.read(Address.FRACTION_BITS)
        self.data_fraction_bits = board.read(Address.DATA_FRACTION_BITS)
        self.single_filter = bool(board.read(Address.SINGLE_FILTER))

    def capture(self, samples: int) -> Integers:
        return self._board.record(CaptureSource.CORRECTED, samples)

    def read(self) -> tuple[Integers, Integers, Integers]:
        channels = self._board.channels
        data = self._registers.read_words(Address.WORDS, channels * (self.taps + 2), WORD_BYTES)
        filters, gain, offset = np.split(
            np.frombuffer(data, "<i4").astype(np.int64), [-2 * channels, -channels]
        )
        return offset, gain, filters.reshape(channels, self.taps)

    def write(self, offset: list[int], gain: list[int], filters: list[list[int]]) -> None:
        # On a processor's bus, a word that the corrector refused would end this process.
        check_offsets(offset, self._board.bits, self.data_fraction_bits)
        words = [*(tap for taps in filters for tap in taps), *gain, *offset]
        self._registers.write_words(Address.WORDS, [word & _WORD_MASK for word in words])
        self._registers.write_words(Address.COMMIT, [1])
