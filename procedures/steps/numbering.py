"""Boards whose records start on any channel: noticing that, and trimming records to a pattern."""

import math

from ...capture import Capture
from ...drivers.board import Board
from ...drivers.description import BoardInfo
from ...dsp.estimate import estimate
from ...dsp.records.alignment import cannot_align, from_channel_0, start_channel
from ...errors import InputError
from ...mismatch import Mismatch
from ...notes import Note
from ..offline import pattern_of

_MISS_CHANCE = 1e-3  # that records which start anywhere all start on one channel in the check
_MISS_CHANCE_WITH_TRIMS = 1e-6  # filters show such a miss in their output later; trims just fail
_SAMPLES, _SAMPLES_A_CHANNEL = 2**12, 256

START_VARIES = Note(
    "the board's records do not always start on the same channel; that was allowed for, and "
    "aligned = false under [board] declares it",
    "start_varies",
)
NUMBERING_DIFFERS = Note(
    "the board's records do not start on the channel that its filters call 0; that was allowed "
    "for, and aligned = false under [board] declares it",
    "start_varies",
)
UNSEEN_OUTPUT = Note(
    "the output of the board's filters cannot be captured, so the figures after the correction "
    "are predicted: the same words were applied on the host",
    "output_unseen",
)


def check_output_can_be_seen(info: BoardInfo) -> None:
    if info.has_fir and not (info.aligned or info.shows_output):
        raise InputError(
            "the board's records start on any channel, and the output of its filters cannot be "
            "captured, so nothing shows which coefficients belong to which channel",
            code="start_unknown",
        )


def aligned_to(capture: Capture, pattern: Mismatch | None, zone: int) -> tuple[Capture, Mismatch]:
    """Trim a capture to start as a pattern does. With none, its own becomes the pattern."""
    found = pattern_of(capture, zone)
    if pattern is None:
        return capture, found
    if (start := start_channel(found, pattern)) is None:
        raise cannot_align()
    return from_channel_0(capture, start), pattern


def check_start(board: Board, fin_hz: float) -> list[Note]:
    """Unless it is known, see on the tone that is playing whether records start alike."""
    info = board.info
    if info.start_known:
        return []
    samples = min(max(_SAMPLES, _SAMPLES_A_CHANNEL * info.channels), info.depth)

    def pattern() -> Mismatch:
        return estimate(board.capture(samples, any_start=True), fin=fin_hz, method="fit")

    chance = _MISS_CHANCE_WITH_TRIMS if info.trims else _MISS_CHANCE
    comparisons = math.ceil(-math.log(chance, info.channels))
    try:
        first = pattern()
        varies = any(start_channel(pattern(), first) for _ in range(comparisons))
    except InputError:  # the full record that follows will be refused with the cause, or will do
        return []
    board.record_start(aligned=not varies)
    return [START_VARIES] if varies else []
