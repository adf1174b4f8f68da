"""Any board, as the procedures see it. Behind it is a profile or a user's plug-in.

Every board can be corrected by FIR words. One that has no filters of its own has them here, on the
host.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..base.arrays import MAX_CHANNELS, Samples, reordered, whole
from ..capture import Capture
from ..errors import InputError, InstrumentError, TiadcError
from ..fixed import FixedCorrection, FixedFormat
from ..mismatch import Mismatch
from ..units import parse_hz

_HOST_TAPS, _HOST_FORMAT = 79, FixedFormat(32, 24)


@dataclass(frozen=True)
class TrimInfo:
    """`step` is in LSB, a ratio or seconds; `polarity` is +1 if a higher code gives more."""

    low: int
    high: int
    step: float | None
    polarity: int | None


@dataclass(frozen=True)
class BoardInfo:
    """`depth` is the longest capture. If `aligned`, every capture starts on the same channel."""

    fs: float
    channels: int
    bits: int
    depth: int
    aligned: bool
    has_fir: bool
    taps: int
    format: FixedFormat
    trims: Mapping[str, TrimInfo]


class _Aligner(Protocol):
    reference: Mismatch | None
    zone: int

    def __call__(self, capture: Capture) -> Capture: ...


class Board:
    """`connect` gives the object behind it, and is called on first use."""

    def __init__(self, connect: Callable[[], Any], place: str, aligner: _Aligner) -> None:
        self._connect, self.place, self.aligner = connect, place, aligner
        self._host_words: FixedCorrection | None = None
        self._last = b""

    @cached_property
    def _source(self) -> Any:
        with self._calling("open"):
            return self._connect()

    @property
    def identity(self) -> str:
        with self._calling("identity"):
            return str(self._source.identity)

    @cached_property
    def info(self) -> BoardInfo:
        source = self._source
        with self._calling("its description", checking=True):
            fir, channels = (
                getattr(source, "fir", None),
                whole(source.channels, "channels", 2, MAX_CHANNELS),
            )
            taps = whole(fir.taps, "taps", 1, 1023) if fir else _HOST_TAPS
            if taps % 2 == 0:
                raise InputError(f"the number of taps must be odd, not {taps}")
            aligned = bool(getattr(source, "aligned", True))
            direct = aligned and source.capture and getattr(fir, "capture", None)
            margin = 0 if direct else (8 if source.capture is None else 1) * taps + 3 * channels
            return BoardInfo(
                fs=parse_hz(source.fs, "the rate"),
                channels=channels,
                bits=whole(source.bits, "the resolution", 2, 24),
                depth=whole(getattr(source, "depth", 2**20), "the depth", margin + 1, 2**40)
                - margin,
                aligned=aligned,
                has_fir=bool(fir),
                taps=taps,
                format=FixedFormat(fir.width, fir.fraction_bits, fir.data_fraction_bits)
                if fir
                else _HOST_FORMAT,
                trims={
                    kind: TrimInfo(
                        t.low, t.high, getattr(t, "step", None), getattr(t, "polarity", None)
                    )
                    for kind, t in getattr(source, "trims", {}).items()
                },
            )

    def capture(self, samples: int, *, corrected: bool = False, any_start: bool = False) -> Capture:
        """Take a new record, in LSB, from before or after the correction.

        It starts on channel 0 unless `any_start` says that this does not matter.
        """
        info, source = self.info, self._source
        whole(samples, "samples", 1, info.depth)
        if corrected and info.aligned and getattr(getattr(source, "fir", None), "capture", None):
            return self._board_corrected(samples)
        if corrected:
            raw = self._raw(samples + info.taps + info.channels, any_start)
            return self._capture_of(self.coefficients().apply(raw).interior[:samples])
        return self._raw(samples, any_start)

    def check_link(self) -> bool:
        """Read the ramp pattern through every code. False if the board has no such pattern."""
        if not getattr(self._source, "ramp", None):
            return False
        codes = 2**self.info.bits
        ramp = self._take("ramp", self._source.ramp, min(max(codes, 4096), self.info.depth)).astype(
            int
        )
        start = 0 if self.info.aligned else ramp[0] + codes // 2
        expected = (start + np.arange(len(ramp))) % codes - codes // 2
        if (ramp != expected).any():
            raise self.fault("the ramp", _diagnose(ramp, expected, self.info))
        return True

    def coefficients(self) -> FixedCorrection:
        """The correction that is in force."""
        info = self.info
        if info.has_fir:
            with self._calling("the coefficients", checking=True):
                offset, gain, filters = map(np.array, self._source.fir.read())
                return FixedCorrection(offset, gain, filters, info.format)
        one = np.full(info.channels, 2**info.format.fraction_bits)
        pulses = one[:, None] * (np.arange(info.taps) == info.taps // 2)
        return self._host_words or FixedCorrection(0 * one, one, pulses, info.format)

    def upload(self, words: FixedCorrection) -> None:
        """Send every word, and check them by reading back."""
        info = self.info
        if words.format != info.format or words.filters.shape != (info.channels, info.taps):
            raise InputError(
                f"the board takes {info.channels} filters of {info.taps} taps in {info.format}"
            )
        self._host_words = words
        if info.has_fir:
            with self._calling("the upload"):
                self._source.fir.write(
                    words.offset.tolist(), words.gain.tolist(), words.filters.tolist()
                )
        if self.coefficients() != words:
            raise self.fault("the upload", "the coefficients read back are not those sent")

    def trims(self) -> dict[str, list[int]]:
        """The codes of each kind of trim, by channel."""
        with self._calling("the trims"):
            return {
                kind: [int(code) for code in self._source.trims[kind].read()]
                for kind in self.info.trims
            }

    def set_trims(self, codes: Mapping[str, Sequence[int]]) -> None:
        for kind, values in codes.items():
            trim = self.info.trims.get(kind)
            if (
                not trim
                or len(values) != self.info.channels
                or not trim.low <= min(values) <= max(values) <= trim.high
            ):
                raise InputError(
                    f"the board has no {kind} trims that take the codes {list(values)}"
                )
        with self._calling("the trims"):
            for kind, values in codes.items():
                self._source.trims[kind].write(list(values))
        now = self.trims()
        if any(now[kind] != list(values) for kind, values in codes.items()):
            raise self.fault("the trims", "the codes read back are not those sent")

    def close(self) -> None:
        if close := getattr(self.__dict__.get("_source"), "close", None):
            with self._calling("close"):
                close()

    def fault(self, what: str, cause: str) -> InstrumentError:
        return InstrumentError(f"the board at {self.place}, on {what}: {cause}")

    def _raw(self, samples: int, any_start: bool) -> Capture:
        info, source = self.info, self._source
        align = not (info.aligned or any_start)
        count = samples + info.channels * align
        if source.capture:
            codes = self._take("a capture", source.capture, count)
            if codes.min() < -(rail := 2 ** (info.bits - 1)) or codes.max() >= rail:
                cause = (
                    f"codes from {codes.min()} to {codes.max()} are not signed {info.bits}-bit ones"
                )
                raise self.fault("a capture", f"{cause}; check the word format")
        else:  # only corrected data are to be had, so the correction is undone
            words = self.coefficients()
            codes = words.undo(
                self._board_corrected(count + 2 * words.undo_edge + info.channels)
            ).interior[:count]
        capture = self._capture_of(codes)
        return self._capture_of(self.aligner(capture).samples[:samples]) if align else capture

    def _board_corrected(self, samples: int) -> Capture:
        words = self._take("a capture", self._source.fir.capture, samples)
        return self._capture_of(words / 2**self.info.format.data_fraction_bits)

    def _take(self, what: str, read: Callable[[int], Any], samples: int) -> Samples:
        with self._calling(what):
            data = np.asarray(read(samples))
        if data.ndim != 1 or len(data) < samples or data.dtype.kind not in "iu":
            raise self.fault(
                what, f"expected {samples} integers, but got {data.dtype} of shape {data.shape}"
            )
        # A stale record would let a calibration be verified on the data that it was fitted to.
        head, channels = data[:2048], self.info.channels
        if what != "ramp" and (head[channels:] != head[:-channels]).sum() > 200:
            if head.tobytes() == self._last:
                raise self.fault(what, "it sent the same record again; check its trigger")
            self._last = head.tobytes()
        return data[:samples]

    def _capture_of(self, samples: Samples) -> Capture:
        return Capture(
            samples,
            self.info.fs,
            self.info.channels,
            self.info.bits,
            full_scale=2.0**self.info.bits,
        )

    @contextmanager
    def _calling(self, what: str, *, checking: bool = False) -> Iterator[None]:
        """Whatever a plug-in raises is the instrument's fault; so is a bad value that it gives."""
        try:
            yield
        except InputError as error:
            if checking:
                raise self.fault(what, str(error)) from error
            raise
        except TiadcError:
            raise
        except Exception as error:
            raise self.fault(what, f"{type(error).__name__}: {error}") from error


def _diagnose(ramp: Samples, expected: Samples, info: BoardInfo) -> str:
    order = np.argsort(ramp[: info.channels])
    turned = reordered(ramp, order)
    if np.array_equal(turned, expected[: len(turned)]):
        return f"the channels are out of order; the order that fits is {','.join(map(str, order))}"
    wrong = ramp != expected
    bits = int(np.bitwise_or.reduce(ramp ^ expected)) & (2**info.bits - 1)
    return (
        f"the data link corrupts the ramp: {wrong.sum()} of {len(ramp)} words are wrong, "
        f"from word {wrong.argmax()} on, in bits 0x{bits:04X}"
    )
