"""A simulated evaluation board: the reference for docs/board-protocol.md."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Integers
from ..config.simulation import Simulation
from .scpi import ScpiError, ScpiInstrument, choice, integer

DEPTH = 2**24
DATA_FRACTION_BITS = 8


@dataclass
class Registers:
    offset: list[int]
    gain: list[int]
    filters: list[list[int]]


class SimulatedBoard(ScpiInstrument):
    """`convert` gives a number of new codes from the converter, channel 0 first."""

    def __init__(self, settings: Simulation, convert: Callable[[int], Integers]) -> None:
        self._settings = settings
        self.convert = convert
        self.sources = ["RAW"] * settings.raw + ["CORRected"] + ["RAMP"] * settings.ramp
        words = [settings.coefficient_bits, settings.fraction_bits, DATA_FRACTION_BITS]
        super().__init__()
        self.identity = f"tiadc-lab,Simulated board,{settings.serial},1"
        self.learn(
            {
                "*RST": self._reset,
                "ADC:RATE?": lambda: settings.fs,
                "ADC:CHANnels?": lambda: settings.channels,
                "ADC:BITS?": lambda: settings.bits,
                "CAPTure:DEPTh?": lambda: DEPTH,
                "CAPTure:SOURces?": lambda: [source[:4] for source in self.sources],
                "CAPTure:DATA?": self._capture,
                "CORRection:FORMat?": lambda: [settings.taps, *words],
                "CORRection:OFFSet": lambda *texts: self._stage(self._staged.offset, texts),
                "CORRection:OFFSet?": lambda: self.active.offset,
                "CORRection:GAIN": lambda *texts: self._stage(self._staged.gain, texts),
                "CORRection:GAIN?": lambda: self.active.gain,
                "CORRection:FIR": lambda m, *texts: self._stage(self._row(self._staged, m), texts),
                "CORRection:FIR?": lambda m: self._row(self.active, m),
                "CORRection:COMMit": self._commit,
            },
        )
        self._reset()

    def _reset(self) -> None:
        channels, one = self._settings.channels, 1 << self._settings.fraction_bits
        side = [0] * (self._settings.taps // 2)
        pulses = [[*side, one, *side] for _ in range(channels)]
        self._staged = Registers([0] * channels, [one] * channels, pulses)
        self._commit()

    def _commit(self) -> None:
        self.active = deepcopy(self._staged)

    def _row(self, registers: Registers, phase: str) -> list[int]:
        return registers.filters[integer(phase, 0, self._settings.channels - 1)]

    def _stage(self, register: list[int], texts: tuple[str, ...]) -> None:
        if len(texts) != len(register):
            raise ScpiError(-109 if len(texts) < len(register) else -108)
        limit = 1 << (self._settings.coefficient_bits - 1)
        register[:] = [integer(text, -limit, limit - 1) for text in texts]

    def _capture(self, source: str, samples: str) -> bytes:
        source, count = choice(source, *self.sources), integer(samples, 1, DEPTH)
        if source == "CORR":
            return self._corrected(count).astype("<i4").tobytes()
        codes = 1 << self._settings.bits
        words = np.arange(count) % codes - codes // 2 if source == "RAMP" else self.convert(count)
        return words.astype("<i2").tobytes()

    def _corrected(self, count: int) -> Integers:
        """The data path runs all the time, so a capture has no unsettled edge."""
        channels, shift = self._settings.channels, self._settings.fraction_bits
        reach, half = self._settings.taps // 2, 1 << (shift - 1)
        lead = -(-reach // channels) * channels
        codes = self.convert(lead + count + reach)
        channel = np.arange(len(codes)) % channels
        centred = (codes << DATA_FRACTION_BITS) - np.array(self.active.offset)[channel]
        scaled = (centred * np.array(self.active.gain)[channel] + half) >> shift
        windows = np.lib.stride_tricks.sliding_window_view(scaled, 2 * reach + 1)[lead - reach :]
        sums = np.empty(count, np.int64)
        for phase, taps in enumerate(self.active.filters):
            sums[phase::channels] = windows[phase::channels] @ np.array(taps[::-1])
        return np.asarray(np.clip((sums + half) >> shift, -(2**31), 2**31 - 1))
