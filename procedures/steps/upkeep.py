"""Keeping a board's words near a running estimate, and checking them on the board's output."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...capture import Capture
from ...drivers.board import Board
from ...dsp.blind.estimate import read_blind
from ...dsp.design import default_image_dbc
from ...dsp.filters.prediction import (
    doubt_dbc,
    expected_dbc,
    image_left_dbc,
    offset_left_dbc,
    offset_tone_dbc,
    offsets_left_lsb,
)
from ...dsp.records.alignment import turn_of_output
from ...dsp.tracking.remainder import SeenImage, largest_image
from ...dsp.tracking.tracker import Tracker
from ...errors import InputError
from ...fixed import FixedCorrection
from ...metrics import Prediction
from ...mismatch import Mismatch
from ...notes import Note, having
from ...units import db, from_db
from . import guards
from .numbering import NUMBERING_DIFFERS, START_VARIES, UNSEEN_OUTPUT, check_output_can_be_seen
from .words import design_for, words_for

_MATTERS_DB = 17  # above the design's image; -88 dBc at 12 bits
_OWN_MARGIN_DB = 3  # 1.4 sigma, to replace our own earlier words
_OTHERS_MARGIN_DB = 9.5  # 3 sigma, to replace those that were on the board
_WORTH_UPLOADING_DB = 1
_MATTERS_LSB = 0.03
_NO_DOUBT = 1e-12  # LSB², for an estimate that has no sigma
_PROMISED_SIGMAS = 2  # of the estimate's error, which the image that is reported allows for
_UNEXPLAINED_DB = 3  # a spur that is this far above its prediction was not foreseen
_SEEN_SIGMAS = 5


@dataclass(frozen=True, eq=False)
class Inspection:
    """A corrected record, and the spurs in it that the estimate does not explain."""

    output: Capture
    image: SeenImage | None
    offset_dbc: float | None


class Upkeep:
    """`words` are those in force, and `inspection` is the latest look at their output."""

    def __init__(self, board: Board, tracker: Tracker, samples: int) -> None:
        self._board, self._tracker, self._samples = board, tracker, samples
        self.words = self._found = board.coefficients()
        self.uploads = 0
        self.thwarted = False
        """The last words were taken back, as the output did not show if they met their channels."""
        self.inspection: Inspection | None = None
        self.notes: dict[str, Note] = {}
        """The latest warning of each code."""
        self._numbered = False  # the output has shown that our channel 0 is the board's
        check_output_can_be_seen(board.info)
        if board.info.has_fir and not board.info.shows_output:
            self._note(UNSEEN_OUTPUT)

    @property
    def changed(self) -> bool:
        return self.uploads > 0 and self.words != self._found

    @property
    def _trusted(self) -> bool:
        """Whether words for our channels would reach the same channels of the board."""
        return self._board.info.aligned or self._numbered

    def capture(self) -> Capture:
        self.words = self._board.coefficients()  # a board that was reset has lost ours
        return self._board.capture(self._samples, any_start=True)

    def refresh(self, *, always: bool = False) -> bool:
        """Upload if the board's words are clearly off, or `always`. Return whether it did."""
        if self._tracker.start_varies and self._board.info.aligned:
            self._start_varies(START_VARIES)
        choose = self._words_now if always else self._better_words
        new = choose()
        if new is None and self._numbered:
            return False
        with guards.trial(self._board) as trial:
            words = new or self.words
            if new:
                trial.upload(new)
            if not (self._board.info.aligned and self._numbered):
                words = self._numbered_words(words, choose, trial)
            self.thwarted = not self._trusted and words != self.words
            if self.thwarted:
                return False
            trial.keep()
            uploaded, self.words = words != self.words, words
            self.uploads += uploaded
        return uploaded

    def inspect(self) -> None:
        """Look at the output now. While its signal is unfit, the last inspection stands."""
        if seen := self._output():
            self.inspection = self._inspected(self.words, *seen)

    def restore(self) -> None:
        """Give the board back the words that it had at the start."""
        with guards.trial(self._board) as trial:
            trial.upload(self._found)
            trial.keep()
        self.words = self._found

    def prediction(self, signal_power: float | None) -> Prediction:
        """What the words leave: by the estimate, or by the output where that shows more."""
        mismatch = self._estimate
        predicted = self._predicted(self.words, signal_power, _PROMISED_SIGMAS)
        seen = self.inspection
        if seen and seen.offset_dbc is not None:
            predicted = replace(predicted, offset_dbc=seen.offset_dbc)
        if not (seen and seen.image):
            return predicted
        return replace(
            predicted,
            image_dbc=max(expected_dbc(seen.image.dbc, mismatch), predicted.image_dbc),
            assumes="the signal stays in the band where this image was measured",
        )

    @property
    def _estimate(self) -> Mismatch:
        assert self._tracker.estimate
        return self._tracker.estimate

    @property
    def _offset_doubt(self) -> float:
        """The mean square of the offsets' error, if it is all in one tone, as under a signal."""
        return self._tracker.spread_sigma**2 / 4 + _NO_DOUBT

    def _note(self, *notes: Note) -> None:
        self.notes |= {note.code: note for note in notes}

    def _predicted(
        self, words: FixedCorrection, signal_power: float | None, sigmas: float = 1.0
    ) -> Prediction:
        mismatch = self._estimate
        image = expected_dbc(image_left_dbc(words, mismatch), mismatch, sigmas)
        if not signal_power:
            return Prediction(image)
        offsets = from_db(offset_left_dbc(words, mismatch, signal_power))
        return Prediction(image, offset_dbc=db(offsets + self._offset_doubt / signal_power))

    def _words_now(self) -> FixedCorrection:
        info = self._board.info
        words, doubts = words_for(info, design_for(info, self._estimate))
        self._note(*doubts)
        return words

    def _better_words(self) -> FixedCorrection | None:
        """New filters and gains, new offsets, or both; where the difference matters and is real."""
        mismatch, old = self._estimate, self.words
        image = image_left_dbc(old, mismatch)
        margin_db = _OWN_MARGIN_DB if self.uploads else _OTHERS_MARGIN_DB
        matters_dbc = default_image_dbc(self._board.info.bits) + _MATTERS_DB
        filters_off = image > max(matters_dbc, doubt_dbc(mismatch) + margin_db)
        left = offsets_left_lsb(old, mismatch)
        significant = offset_tone_dbc(left, self._offset_doubt) > _OTHERS_MARGIN_DB
        offsets_off = significant and np.ptp(left) > _MATTERS_LSB
        if not (filters_off or offsets_off):
            return None
        new = self._words_now()
        if not (filters_off and image_left_dbc(new, mismatch) < image - _WORTH_UPLOADING_DB):
            new = replace(old, offset=new.offset)
        if not offsets_off:
            new = replace(new, offset=old.offset)
        return None if new == old else new

    def _start_varies(self, note: Note) -> None:
        self._board.record_start(aligned=False)
        self._note(note)
        self._numbered = False
        try:
            check_output_can_be_seen(self._board.info)
        except InputError:
            if self.changed:  # the words so far may be on the wrong channels
                self.restore()
            raise

    def _numbered_words(
        self,
        words: FixedCorrection,
        choose: Callable[[], FixedCorrection | None],
        trial: guards.Trial[FixedCorrection],
    ) -> FixedCorrection:
        """Inspect the output; if it shows the words on the wrong channels, `choose` again."""
        seen = self._output()
        if seen is None:
            return words
        info = self._board.info
        start = turn_of_output(seen[1], self._estimate) if info.shows_output else 0
        if start is None and not info.aligned:
            self.inspection = self._inspected(words, *seen) if self._numbered else None
            return words
        if start:
            if info.aligned:
                self._start_varies(NUMBERING_DIFFERS)
            self._tracker.renumber(start)
            words = choose() or self.words
            trial.upload(words)
            seen = self._output()
        self._numbered = True
        self.inspection = self._inspected(words, *seen) if seen else None
        return words

    def _output(self) -> tuple[Capture, Mismatch] | None:
        """A corrected record and the mismatch that is left in it; None if its signal is unfit."""
        self._board.number_as(self._estimate)
        try:
            output = self._board.capture(self._samples, corrected=True)
            return output, read_blind(output, self._tracker.zone).mismatch
        except InputError:
            return None

    def _inspected(self, words: FixedCorrection, output: Capture, left: Mismatch) -> Inspection:
        power = float(output.samples.var())
        predicted = self._predicted(words, power)
        # Components that mirror each other would pass for an image.
        image = None if having(left.warnings, "band_left_out") else largest_image(output)
        if image and image.dbc < predicted.image_dbc + _UNEXPLAINED_DB:
            image = None
        assert left.offset_sigma is not None
        assert predicted.offset_dbc is not None
        offset_dbc = offset_tone_dbc(left.offset, power)
        stands_out = np.ptp(left.offset) > _SEEN_SIGMAS * left.offset_sigma.max()
        unexplained = stands_out and offset_dbc > predicted.offset_dbc + _UNEXPLAINED_DB
        return Inspection(output, image, offset_dbc if unexplained else None)
