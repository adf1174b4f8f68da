"""Measuring a converter on test tones."""

from collections.abc import Callable
from dataclasses import replace

from ...capture import Capture
from ...drivers.board import Board
from ...drivers.generator import Generator
from ...dsp.estimate import estimate
from ...dsp.measure import measure
from ...dsp.tone.skew import may_be_wrapped, unwrapped
from ...errors import InputError
from ...mismatch import Mismatch
from ...notes import Note, having, without
from ...point import Point
from ...units import hz
from .levelling import TonePlayer
from .numbering import check_start

_TO_FIT_AND_TO_CHECK = 2  # records
_SECOND_TONE_FS = 0.004  # this far from the first, it tells skews a period apart from each other


class Tones:
    """Measures the converter at one tone after another."""

    def __init__(
        self,
        generator: Generator,
        board: Board,
        zone: int,
        samples: int,
        level_dbfs: float,
        progress: Callable[[str], object],
    ) -> None:
        self._player, self.board, self._progress = TonePlayer(generator, board), board, progress
        self._zone, self.samples, self._level_dbfs = zone, samples, level_dbfs
        self._order_checked = board.check_link()
        self._numbered = False
        self.notes: list[Note] = []

    @property
    def fin_hz(self) -> float:
        return self._player.fin_hz

    def measure(self, fin: float | str | None, *, to_fit: bool = True) -> Point:
        """Play a tone, and estimate from an uncorrected capture.

        One that is not `to_fit` only checks a correction, so gross skew need not be settled.
        """
        self.notes += self._play(fin)
        self.samples = min(self.samples, self.board.longest_of(_TO_FIT_AND_TO_CHECK))
        self.notes += check_start(self.board, self.fin_hz)
        self._progress(f"measuring at {hz(self.fin_hz)}")
        point = self.again(any_start=not self._numbered)
        assert point.mismatch
        # Each tone's pattern is the best guide to the next, since skew may vary with frequency.
        self.board.number_as(point.mismatch)
        self._numbered = True
        if to_fit and may_be_wrapped(point.mismatch):
            point = replace(point, mismatch=self._unwrapped(point.mismatch))
        return point

    def again(self, *, any_start: bool = False) -> Point:
        """Estimate from a new capture of the tone that is playing."""
        try:
            return self._point(self.board.capture(self.samples, any_start=any_start))
        except InputError:  # one spoilt record is no ground for a refusal
            return self._point(self.board.capture(self.samples, any_start=any_start))

    def corrected(self, point: Point) -> Point:
        """Add a new capture through the board's correction, and its figures if it has any."""
        capture = self.board.capture(self.samples, corrected=True)
        try:
            return replace(point, corrected=capture, after=measure(capture, fin=self.fin_hz))
        except InputError as error:
            note = Note(str(error), error.code)
            return replace(point, corrected=capture, after=None, warnings=(note,))

    def _play(self, fin: float | str | None) -> list[Note]:
        self._progress("setting the tone's level")
        return self._player.play(fin, self._zone, self.samples, self._level_dbfs)

    def _point(self, raw: Capture) -> Point:
        mismatch = estimate(raw, fin=self.fin_hz)
        doubts = having(mismatch.warnings, "order_in_doubt")
        if doubts and not self._order_checked:
            raise InputError(doubts[0], code="out_of_order")
        # The ramp settles the first of these doubts, and a second tone the other.
        kept = without(mismatch.warnings, "order_in_doubt", "skew_in_doubt")
        mismatch = replace(mismatch, warnings=kept)
        return Point(raw, mismatch=mismatch, before=measure(raw, fin=self.fin_hz))

    def _unwrapped(self, mismatch: Mismatch) -> Mismatch:
        """A second tone shows how many periods of the first the skew holds."""
        first_hz, fs = self.fin_hz, self.board.info.fs
        in_lower_half = first_hz / fs % 0.5 < 0.25
        self._play(first_hz + fs * (_SECOND_TONE_FS if in_lower_half else -_SECOND_TONE_FS))
        nearby = estimate(self.board.capture(self.samples), fin=self.fin_hz)
        self._play(first_hz)
        return unwrapped(mismatch, nearby)
