"""Any board, as the procedures see it. Behind it is a profile or a user's plug-in.

Every board can be corrected by FIR words. One that has no filters of its own has them here, on the
host.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..base.arrays import Samples, whole
from ..capture import Capture
from ..errors import InputError
from ..fixed import FixedCorrection, neutral_words, start_of_output, turned_words
from ..mismatch import Mismatch
from .boards.portions import Portions
from .description import BoardInfo, Sources, describe_board
from .instrument import Instrument
from .protocols import BoardDriver, BoardExtras, Reader
from .ramp import ramp_fault

Align = Callable[[Capture, Mismatch | None, int], tuple[Capture, Mismatch]]
"""Trims a capture in a zone to start as a pattern does; with none, its own becomes the pattern."""

_LEAST_RAMP = 4096  # samples
_DISCARDED = 256  # samples of a capture that is taken only to empty a stale buffer
_STALE_RECORDS = 2  # after a change to the board, for one with a double buffer
_TRIES = 3  # to get a record that is not the last one again
_COMPARED = 2048  # samples that tell one record from another,
_LIVELY = 200  # if at least this many of them differ from the one before in their channel


class Board(Instrument[BoardDriver, BoardExtras]):
    """`aligned` is what the bench file declares, which wins over the driver's word."""

    ROLE = "board"
    EXTRAS = BoardExtras

    def __init__(
        self, connect: Callable[[], BoardDriver], place: str, align: Align, aligned: bool | None
    ) -> None:
        super().__init__(connect, place)
        self._align, self._declared_aligned = align, aligned
        self._pattern: Mismatch | None = None
        self._zone = 1
        self._host_words: FixedCorrection | None = None
        self._stale = {"raw": 0, "corrected": 0}  # how many records of each are to be thrown away
        self._last = b""

    @cached_property
    def _sources(self) -> Sources:
        with self._calling("its description"):
            return Sources.of(self._driver, self._extras)

    @cached_property
    def _portions(self) -> Portions:
        """For a board whose captures are taken by hand."""
        return Portions(self._driver.capture, self.info.channels)

    @cached_property
    def info(self) -> BoardInfo:
        driver, extras, sources = self._driver, self._extras, self._sources
        with self._calling("its description", checking=True):
            return describe_board(driver, extras, sources, self._declared_aligned)

    def record_start(self, *, aligned: bool) -> None:
        """Take note of whether the records were seen to start on the same channel."""
        self.info = replace(self.info, aligned=aligned, start_known=True)

    def number_as(self, pattern: Mismatch, zone: int | None = None) -> None:
        """Where records start on any channel, trim them to start as this pattern does.

        `zone` is that of the signals to come, if it is not the pattern's.
        """
        self._pattern, self._zone = pattern, zone or pattern.zone

    def expect_stale(self) -> None:
        """The input has changed, so the next record of each kind is thrown away."""
        self._stale = {source: max(count, 1) for source, count in self._stale.items()}

    def input_changed(self) -> None:
        """What is left of a capture that was taken by hand is now of no use."""
        self._portions.discard()

    def glance(self, samples: int) -> Capture:
        """A record that shows the input's level. One that was taken by hand is not used up."""
        if not self.info.by_hand:
            return self.capture(samples, any_start=True)
        with self._calling("a capture"):
            return self._capture_of(self._in_range(self._portions.peek(samples)))

    def longest_of(self, records: int) -> int:
        """The length that lets so many records come from one capture, if it is taken by hand."""
        info = self.info
        if not info.by_hand:
            return info.depth
        whole_file = self._portions.length or info.depth
        return min(whole_file // records - info.taps - 3 * info.channels, info.depth)

    def capture(self, samples: int, *, corrected: bool = False, any_start: bool = False) -> Capture:
        """Take a new record, in LSB, from before or after the correction.

        It starts on channel 0 unless `any_start` says that this does not matter. The output of a
        board's own filters is given as it comes, since it no longer shows where it starts.
        """
        info = self.info
        whole(samples, "samples", 1, info.depth)
        if not corrected:
            return self._raw(samples, any_start)
        if info.shows_output:
            return self._output(samples)
        raw = self._raw(samples + info.taps + info.channels, any_start=False)
        return self._capture_of(self.coefficients().apply(raw).interior[:samples])

    def check_link(self) -> bool:
        """Read the ramp pattern through every code. False if the board has no such pattern."""
        info, read = self.info, self._sources.ramp
        if read is None:
            return False
        samples = min(max(2**info.bits, _LEAST_RAMP), info.depth)
        for _ in range(2):  # the first may be left from the last capture
            ramp = self._read("the ramp", read, samples).astype(int)
            if (cause := ramp_fault(ramp, info.bits, info.channels)) is None:
                return True
        raise self.fault("the ramp", cause or "", code="link_corrupt")

    def coefficients(self) -> FixedCorrection:
        """The correction that is in force."""
        info, fir = self.info, self._extras.fir
        if fir is None:
            return self._host_words or neutral_words(info.channels, info.taps, info.format)
        with self._calling("the coefficients", checking=True):
            offset, gain, filters = map(np.array, fir.read())
            return FixedCorrection(offset, gain, filters, info.format)

    def holds_correction(self) -> bool:
        info = self.info
        return self.coefficients() != neutral_words(info.channels, info.taps, info.format)

    def upload(self, words: FixedCorrection) -> None:
        """Send every word, and check them by reading back."""
        info, fir = self.info, self._extras.fir
        if not info.takes(words):
            kind = "the single filter H," if info.single_filter else f"{info.channels} filters"
            raise InputError(f"the board takes {kind} of {info.taps} taps in {info.format}")
        self._host_words = words
        if fir is None:
            return
        self._stale["corrected"] = _STALE_RECORDS
        with self._calling("the upload"):
            fir.write(words.offset.tolist(), words.gain.tolist(), words.filters.tolist())
        if self.coefficients() != words:
            cause = "the coefficients read back are not those sent"
            raise self.fault("the upload", cause, code="read_back_differs")

    def trims(self) -> dict[str, list[int]]:
        """The codes of each kind of trim, by channel."""
        with self._calling("the trims"):
            return {
                kind: [int(code) for code in trim.read()]
                for kind, trim in self._extras.trims.items()
            }

    def set_trims(self, codes: Mapping[str, Sequence[int]]) -> None:
        for kind, values in codes.items():
            trim = self.info.trims.get(kind)
            in_range = trim and all(trim.low <= value <= trim.high for value in values)
            if not in_range or len(values) != self.info.channels:
                raise InputError(
                    f"the board has no {kind} trims that take the codes {list(values)}"
                )
        self._stale = dict.fromkeys(self._stale, _STALE_RECORDS)
        with self._calling("the trims"):
            for kind, values in codes.items():
                self._extras.trims[kind].write(list(values))
        now = self.trims()
        if any(now[kind] != list(values) for kind, values in codes.items()):
            cause = "the codes read back are not those sent"
            raise self.fault("the trims", cause, code="read_back_differs")

    def _raw(self, samples: int, any_start: bool) -> Capture:
        if self.info.aligned or any_start:
            return self._capture_of(self._codes(samples))
        spare = min(self.info.channels, max(self._extras.depth - samples, 0))
        capture = self._capture_of(self._codes(samples + spare))
        capture, self._pattern = self._align(capture, self._pattern, self._zone)
        return self._capture_of(capture.samples[:samples])

    def _codes(self, samples: int) -> Samples:
        if self._sources.raw is None:
            return self._recovered(samples)
        if self.info.by_hand:
            self._stale["raw"] = 0  # the person was asked after the change
            return self._in_range(self._fresh("raw", self._portions.take, samples))
        return self._in_range(self._fresh("raw", self._sources.raw, samples))

    def _in_range(self, codes: Samples) -> Samples:
        bits = self.info.bits
        if codes.min() < -(2 ** (bits - 1)) or codes.max() >= 2 ** (bits - 1):
            cause = f"codes from {codes.min()} to {codes.max()} are not signed {bits}-bit ones"
            unsigned = codes.min() >= 0 and codes.max() < 2**bits
            coding = ', as they may need coding = "offset"' if unsigned else ""
            raise self.fault("a capture", f"{cause}; check the word format{coding}")
        return codes

    def _recovered(self, samples: int) -> Samples:
        """Only corrected data are to be had, so the correction is undone."""
        info, words = self.info, self.coefficients()
        output = self._output(samples + 2 * words.undo_edge + info.channels)
        start = 0 if info.aligned and info.start_known else start_of_output(words, output)
        if start is None and not info.aligned:
            raise InputError(
                "cannot recover the codes from the output of a board whose records start on any "
                "channel; it needs a RAW source, or at least 4 fraction bits in its data",
                code="start_unknown",
            )
        return turned_words(words, start or 0).undo(output).interior[:samples]

    def _output(self, samples: int) -> Capture:
        assert self._sources.corrected
        words = self._fresh("corrected", self._sources.corrected, samples)
        return self._capture_of(words / 2**self.info.format.data_fraction_bits)

    def _fresh(self, source: str, read: Reader, samples: int) -> Samples:
        """An old record would let a calibration be verified on data from before it."""
        while self._stale[source]:
            self._read("a capture", read, min(samples, _DISCARDED))
            self._stale[source] -= 1
        channels = self.info.channels
        for _ in range(_TRIES):
            data = self._read("a capture", read, samples)
            head = data[:_COMPARED]
            if (head[channels:] != head[:-channels]).sum() <= _LIVELY:
                return data
            if head.tobytes() != self._last:
                self._last = head.tobytes()
                return data
        cause = "it sent the same record again; check its trigger"
        raise self.fault("a capture", cause, code="record_repeated")

    def _read(self, what: str, read: Reader, samples: int) -> Samples:
        with self._calling(what):
            data = np.asarray(read(samples))
        if data.ndim != 1 or len(data) < samples or data.dtype.kind not in "iu":
            raise self.fault(
                what, f"expected {samples} integers, but got {data.dtype} of shape {data.shape}"
            )
        return data[:samples]

    def _capture_of(self, samples: Samples) -> Capture:
        info = self.info
        return Capture(samples, info.fs, info.channels, info.bits, full_scale=2.0**info.bits)
