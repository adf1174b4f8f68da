"""Measuring a converter on test tones."""

from collections.abc import Callable
from dataclasses import replace

from ...capture import Capture
from ...drivers.board import Board
from ...drivers.generator import Generator
from ...dsp.estimate import estimate
from ...dsp.measure import measure
from ...dsp.tone.planning import plan_tone
from ...dsp.tone.skew import may_be_wrapped, unwrapped
from ...errors import InputError
from ...mismatch import Mismatch
from ...notes import Note, having, without
from ...point import Point
from ...units import hz
from .levelling import play_tone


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
        self._generator, self.board, self._progress = generator, board, progress
        self._zone, self.samples, self._level_dbfs = zone, samples, level_dbfs
        self._order_checked = board.check_link()
        self.fin_hz = 0.0
        self.notes: list[Note] = []

    def measure(self, fin: float | str | None) -> Point:
        """Play a tone, and estimate from an uncorrected capture."""
        self.fin_hz, notes = play_tone(
            self._generator, self.board, fin, self._zone, self.samples, self._level_dbfs
        )
        self.notes += notes
        self._progress(f"measuring at {hz(self.fin_hz)}")
        return self.again()

    def again(self) -> Point:
        """Estimate from a new capture of the tone that is playing."""
        raw = self.board.capture(self.samples)
        return Point(raw, mismatch=self._estimate(raw), before=measure(raw, fin=self.fin_hz))

    def corrected(self, point: Point) -> Point:
        """Add a new capture through the board's correction, and its figures if it has any."""
        capture = self.board.capture(self.samples, corrected=True)
        try:
            return replace(point, corrected=capture, after=measure(capture, fin=self.fin_hz))
        except InputError as error:
            return replace(
                point, corrected=capture, after=None, warnings=(Note(str(error), error.code),)
            )

    def _estimate(self, raw: Capture) -> Mismatch:
        """Estimate, and settle what a single capture has to leave in doubt."""
        mismatch, info = estimate(raw, fin=self.fin_hz), self.board.info
        doubts = having(mismatch.warnings, "order_in_doubt")
        if doubts and not self._order_checked:
            raise InputError(doubts[0], code="out_of_order")
        if may_be_wrapped(mismatch):
            tone = self.fin_hz / info.fs
            nearby = plan_tone(
                tone + (0.004 if tone % 0.5 < 0.25 else -0.004), len(raw), info.channels
            )
            nearby_hz = self._generator.set_frequency(nearby * info.fs)
            mismatch = unwrapped(mismatch, estimate(self.board.capture(len(raw)), fin=nearby_hz))
            self._generator.set_frequency(self.fin_hz)
        return replace(
            mismatch, warnings=without(mismatch.warnings, "order_in_doubt", "skew_in_doubt")
        )
