"""An evaluation board that speaks the protocol of docs/board-protocol.md."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import MAX_CHANNELS, Samples, whole
from ..capture import Capture
from ..errors import InputError
from ..fixed import FixedCorrection, FixedFormat
from ..units import parse_hz
from .link import Link


@dataclass(frozen=True)
class BoardInfo:
    """What a board says of itself. `depth` is its longest capture; `sources` what it can send."""

    fs: float
    channels: int
    bits: int
    depth: int
    sources: tuple[str, ...]
    taps: int
    format: FixedFormat


class Board:
    def __init__(self, link: Link) -> None:
        self.link = link

    @property
    def identity(self) -> str:
        return self.link.identity

    @cached_property
    def info(self) -> BoardInfo:
        self.link.command("*CLS")
        fs = self.link.number("ADC:RATE?")
        channels, bits, depth = (
            round(self.link.number(query)) for query in ("ADC:CHAN?", "ADC:BITS?", "CAPT:DEPT?")
        )
        sources = self.link.query("CAPT:SOUR?").upper().replace(" ", "").split(",")
        taps, *words = self.link.integers("CORR:FORM?", 4)
        try:
            if taps % 2 == 0:
                raise InputError(f"the number of taps must be odd, not {taps}")
            return BoardInfo(
                fs=parse_hz(fs, "the rate"),
                channels=whole(channels, "the number of channels", 2, MAX_CHANNELS),
                bits=whole(bits, "the resolution", 2, 16),
                depth=whole(depth, "the depth", 1, 2**40),
                sources=tuple(sources),
                taps=whole(taps, "the number of taps", 1, 1023),
                format=FixedFormat(*words),
            )
        except InputError as error:
            raise self.link.fault("ADC:...?, CORR:FORM?", str(error)) from None

    def capture(self, samples: int, *, corrected: bool = False) -> Capture:
        """Take a new record, from before or after the board's correction. Both are in LSB.

        On a board that sends only corrected data, the correction is undone on the host.
        """
        info = self.info
        if corrected:
            data = self._read("CORR", samples, "<i4") / 2**info.format.data_fraction_bits
        elif "RAW" in info.sources:
            data = self._read("RAW", samples, "<i2")
        else:
            words = self.coefficients()
            longer = min(samples + 2 * words.undo_edge + info.channels, info.depth)
            data = words.undo(self.capture(longer, corrected=True)).interior[:samples]
        return Capture(data, info.fs, info.channels, info.bits, full_scale=2.0**info.bits)

    def check_link(self) -> bool:
        """Read the ramp pattern through every code. False if the board has no such pattern."""
        if "RAMP" not in self.info.sources:
            return False
        codes = 2**self.info.bits
        ramp = self._read("RAMP", min(max(codes, 4096), self.info.depth), "<i2").astype(int)
        expected = np.arange(len(ramp)) % codes - codes // 2
        if (ramp != expected).any():
            raise self.link.fault("CAPT:DATA? RAMP", _diagnose(ramp, expected, self.info))
        return True

    def coefficients(self) -> FixedCorrection:
        """The correction that is in force."""
        info = self.info
        offset = self.link.integers("CORR:OFFS?", info.channels)
        gain = self.link.integers("CORR:GAIN?", info.channels)
        filters = [self.link.integers(f"CORR:FIR? {m}", info.taps) for m in range(info.channels)]
        try:
            return FixedCorrection(np.array(offset), np.array(gain), np.array(filters), info.format)
        except InputError as error:
            raise self.link.fault("CORR:...?", str(error)) from None

    def upload(self, words: FixedCorrection) -> None:
        """Stage every word, commit them at once, and check them by reading back."""
        info = self.info
        if words.format != info.format or words.filters.shape != (info.channels, info.taps):
            raise InputError(
                f"the board takes {info.channels} filters of {info.taps} taps in {info.format}"
            )
        self.link.command(f"CORR:OFFS {_listed(words.offset)}")
        self.link.command(f"CORR:GAIN {_listed(words.gain)}")
        for m, taps in enumerate(words.filters):
            self.link.command(f"CORR:FIR {m},{_listed(taps)}")
        self.link.command("CORR:COMM")
        if self.coefficients() != words:
            raise self.link.fault("CORR:COMM", "the coefficients read back are not those sent")

    def _read(self, source: str, samples: int, dtype: str) -> Samples:
        whole(samples, "samples", 1, self.info.depth)
        command = f"CAPT:DATA? {source},{samples}"
        if source not in self.info.sources:
            raise self.link.fault(command, f"it offers only {', '.join(self.info.sources)}")
        return np.frombuffer(self.link.block(command, samples * np.dtype(dtype).itemsize), dtype)


def _listed(words: Samples) -> str:
    return ",".join(map(str, words.tolist()))


def _diagnose(ramp: Samples, expected: Samples, info: BoardInfo) -> str:
    whole_frames = len(ramp) // info.channels * info.channels
    order = np.argsort(ramp[: info.channels])
    reordered = ramp[:whole_frames].reshape(-1, info.channels)[:, order].ravel()
    if np.array_equal(reordered, expected[:whole_frames]):
        return f"the channels are out of order; the order that fits is {_listed(order)}"
    wrong = ramp != expected
    bits = int(np.bitwise_or.reduce(ramp ^ expected)) & (2**info.bits - 1)
    return (
        f"the data link corrupts the ramp: {wrong.sum()} of {len(ramp)} words are wrong, "
        f"from word {wrong.argmax()} on, in bits 0x{bits:04X}"
    )
