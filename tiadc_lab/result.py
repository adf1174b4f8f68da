"""The outcome of a calibration: on a bench, from files, or in the background."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from .base.arrays import Samples
from .capture import Capture
from .correction import Correction
from .fixed import FixedCorrection
from .metrics import Metrics, Prediction
from .mismatch import Mismatch
from .point import Point


@dataclass(frozen=True)
class Trimmed:
    """One kind of analog trim: its codes by channel, and what a code does, in LSB, ratio or T.

    `left` is each channel's remaining error, in steps.
    """

    before: list[int]
    after: list[int]
    step: float
    left: list[float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """`reason` says why the calibration `passed` or did not.

    `before` and `after` are Predictions where there was no tone to measure, and `after` is None
    when nothing was corrected. `uploaded` holds the words that a board was given and read back.
    `instruments` has each instrument's identity and read-back settings.
    """

    correction: Correction | None
    before: Metrics | Prediction | None
    after: Metrics | Prediction | None
    passed: bool
    reason: str
    warnings: tuple[str, ...]
    raw: tuple[Capture, ...]
    started: datetime
    corrected: tuple[Capture, ...] = ()
    uploaded: FixedCorrection | None = None
    instruments: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict)
    bench_text: str | None = None
    status: str = "complete"

    @property
    def mismatch(self) -> Mismatch | None:
        return self.correction.mismatch if self.correction else None

    @property
    def verdict(self) -> str:
        return "pass" if self.passed else "fail"


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Outcome):
    """A calibration made once. A board keeps the `uploaded` words only if it passed.

    A wideband one has all its tones in `points`; its other figures are those of the worst.
    One made with `trims` has the mismatch that was found before they were moved.
    """

    correction: Correction
    before: Metrics | Prediction
    points: tuple[Point, ...] = ()
    trims: Mapping[str, Trimmed] = field(default_factory=dict)

    @property
    def mismatch(self) -> Mismatch:
        return self.correction.mismatch


@dataclass(frozen=True, eq=False, kw_only=True)
class Tracking(Outcome):
    """A background calibration. `correction` is None if the signal was never fit.

    `history` is a structured array with a row for each capture. `status` is "complete",
    "interrupted", "failed" or, in a checkpoint, "running".
    """

    history: Samples
    uploads: int


@dataclass(frozen=True, eq=False)
class TrackingStep:
    """The state after one capture. `held` says why the estimate was left as it was, if it was.

    `image_dbc` is predicted: the worst in the band, with the coefficients now on the board.
    """

    capture: int
    time_s: float
    mismatch: Mismatch | None
    held: str | None
    uploaded: bool
    uploads: int
    image_dbc: float | None
