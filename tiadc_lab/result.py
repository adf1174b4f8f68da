"""The outcome of a calibration: on a bench, from files, or in the background."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from .base.arrays import Samples, settle
from .base.display import Shown, facts_table
from .capture import Capture
from .correction import Correction
from .fixed import FixedCorrection
from .metrics import Metrics, Prediction
from .mismatch import Mismatch
from .notes import Note, distinct
from .point import Point, brief_figures, measured_tables

STILL_RUNNING = "the run was still going when this checkpoint was saved"


@dataclass(frozen=True)
class Trimmed:
    """One kind of analog trim: its codes by channel, and what a code does, in LSB, ratio or T.

    `left` is each channel's remaining error, in steps.
    """

    before: list[int]
    after: list[int]
    step: float
    left: list[float]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Outcome(Shown):
    """What `Result` and `Tracking` share. Their docstrings describe the fields."""

    correction: Correction | None
    before: Metrics | Prediction | None
    after: Metrics | Prediction | None
    passed: bool
    reason: str
    warnings: tuple[Note, ...]
    raw: tuple[Capture, ...]
    started: datetime
    corrected: tuple[Capture, ...] = ()
    uploaded: FixedCorrection | None = None
    instruments: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict)
    bench_text: str | None = None
    status: str = "complete"

    def __post_init__(self) -> None:
        settle(self, warnings=distinct(self.warnings))

    def _facts(self) -> dict[str, object]:
        verdict = self._present(["verdict", "reason"])
        return verdict | brief_figures(self.before, self.after)

    def _html_tables(self) -> list[str]:
        verdict = facts_table(self._present(["verdict", "reason", "status"]))
        return [verdict, *measured_tables(self.mismatch, self.before, self.after)]

    @property
    def mismatch(self) -> Mismatch | None:
        """The mismatch that was found, if any was."""
        return self.correction.mismatch if self.correction else None

    @property
    def verdict(self) -> str:
        """Either "pass" or "fail"."""
        return "pass" if self.passed else "fail"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Outcome):
    """A calibration made once, by `calibrate` or `analyze`.

    A board keeps the `uploaded` words only if the calibration passed.

    Parameters
    ----------
    correction : Correction
        What undoes the mismatch.
    before : Metrics or Prediction
        The figures without correction; a Prediction where there was no tone to measure.
    after : Metrics or Prediction or None
        The figures with it; None if nothing was corrected.
    passed : bool
        Whether the calibration can be relied on.
    reason : str
        Why it passed or did not.
    warnings : tuple of Note
        What limits it.
    raw : tuple of Capture
        The uncorrected records.
    started : datetime
        When it began, in UTC.
    corrected : tuple of Capture
        The corrected records.
    uploaded : FixedCorrection, optional
        The words that a board was given, and that were read back.
    instruments : mapping
        Each instrument's identity and read-back settings, by its role.
    bench_text : str, optional
        The text of the bench file.
    status : str
        Always "complete".
    points : tuple of Point
        Every tone of a wideband calibration. `before` and `after` are then those of the worst.
    trims : mapping
        For each kind of analog trim that was used: the codes `before` and `after`, the `step`
        that one code makes in LSB, as a ratio or in T, and the error `left`, in steps.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> result = ti.analyze(capture)
    >>> result.verdict, round(result.after.sinad_db - result.before.sinad_db)
    ('pass', 35)
    """

    correction: Correction
    before: Metrics | Prediction
    points: tuple[Point, ...] = ()
    trims: Mapping[str, Trimmed] = field(default_factory=dict)

    @property
    def mismatch(self) -> Mismatch:
        """The mismatch that was found; with trims, before they were moved."""
        return self.correction.mismatch


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tracking(Outcome):
    """A background calibration, as `track` gives it.

    Parameters
    ----------
    correction : Correction or None
        What undoes the latest estimate; None if the signal was never fit for one.
    before, after : Metrics or Prediction or None
        The figures without and with the correction; Predictions unless the signal was one tone.
    passed : bool
        Whether the calibration can be relied on.
    reason : str
        Why it passed or did not.
    warnings : tuple of Note
        What limits it.
    raw : tuple of Capture
        The uncorrected records.
    started : datetime
        When it began, in UTC.
    corrected : tuple of Capture
        The corrected records.
    uploaded : FixedCorrection, optional
        The words that a board was given, and that were read back.
    instruments : mapping
        Each instrument's identity and read-back settings, by its role.
    bench_text : str, optional
        The text of the bench file.
    status : str
        "complete", "interrupted" or "failed"; or "running" in a checkpoint, which never passes.
    history : ndarray
        A structured array with a row for each capture: `time_s`, `held`, `uploaded`,
        `image_dbc`, and `offset`, `gain` and `skew_t` with their sigmas.
    uploads : int
        How often the board's coefficients were replaced.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     tracking = ti.track(bench, captures=3, samples=8192)
    >>> tracking.history["skew_t"].shape
    (3, 2)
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
