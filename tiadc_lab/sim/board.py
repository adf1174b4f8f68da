"""A simulated evaluation board: the reference for docs/board-protocol.md."""

from collections.abc import Callable
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Integers
from .converter import Converter
from .scpi import ScpiError, ScpiInstrument, choice, integer

DEPTH = 2**24
_RAMP_GAP = 617  # samples a channel by which a running ramp moves on between captures


@dataclass
class Registers:
    offset: list[int]
    gain: list[int]
    filters: list[list[int]]


class SimulatedBoard(ScpiInstrument):
    """`convert` gives a number of new codes from the converter, channel 0 first."""

    def __init__(self, converter: Converter, convert: Callable[[int], Integers]) -> None:
        settings = self._settings = converter.settings
        self._converter, self._depth, self._ramp_at = converter, settings.depth or DEPTH, 0
        if settings.ramp_runs_on:
            self._ramp_at = _RAMP_GAP * settings.channels
        self.convert = convert
        offered = {"RAW": settings.raw, "CORRected": True, "RAMP": settings.ramp}
        self.sources = [name for name, there in offered.items() if there]
        words = [settings.coefficient_bits, settings.fraction_bits, settings.data_fraction_bits]
        super().__init__()
        self.identity = f"tiadc-lab,Simulated board,{settings.serial},1"
        self.learn(
            {
                "*RST": self._reset,
                "ADC:RATE?": lambda: settings.fs,
                "ADC:CHANnels?": lambda: settings.channels,
                "ADC:BITS?": lambda: settings.bits,
                "CAPTure:DEPTh?": lambda: self._depth,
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
        self._buffered = self._in_record = self.active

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
        source, count = choice(source, *self.sources), integer(samples, 1, self._depth)
        settings, start = self._settings, self._converter.start()
        if source == "RAMP":
            codes = 1 << settings.bits
            ramp = (self._ramp_at + start + np.arange(count)) % codes - codes // 2
            if settings.ramp_runs_on:
                self._ramp_at += count + _RAMP_GAP * settings.channels
            return ramp.astype("<i2").tobytes()
        self._in_record = self._buffered if settings.stale else self.active
        self._buffered = self.active
        if source == "RAW":
            return self.convert(start + count)[start:].astype("<i2").tobytes()
        with self._converter.paused() if settings.raw else nullcontext():
            return self._corrected(start + count)[start:].astype("<i4").tobytes()

    def _corrected(self, count: int) -> Integers:
        """The data path runs all the time, so a capture has no unsettled edge."""
        channels, shift = self._settings.channels, self._settings.fraction_bits
        reach, half = self._settings.taps // 2, 1 << (shift - 1)
        words = self._in_record
        lead = -(-reach // channels) * channels
        codes = self.convert(lead + count + reach)
        channel = np.arange(len(codes)) % channels
        centred = (codes << self._settings.data_fraction_bits) - np.array(words.offset)[channel]
        scaled = (centred * np.array(words.gain)[channel] + half) >> shift
        windows = np.lib.stride_tricks.sliding_window_view(scaled, 2 * reach + 1)[lead - reach :]
        sums = np.empty(count, np.int64)
        for phase, taps in enumerate(words.filters):
            sums[phase::channels] = windows[phase::channels] @ np.array(taps[::-1])
        return np.asarray(np.clip((sums + half) >> shift, -(2**31), 2**31 - 1))
