"""The outcome of a calibration, on a bench or from files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from .capture import Capture
from .correction import Correction
from .fixed import FixedCorrection
from .metrics import Metrics
from .mismatch import Mismatch


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """`reason` says why the calibration `passed` or did not.

    `after` is None when nothing was corrected. `uploaded` holds the words that a board was given
    and read back; it keeps them only if the calibration passed. `instruments` has each
    instrument's identity and read-back settings.
    """

    correction: Correction
    before: Metrics
    after: Metrics | None
    passed: bool
    reason: str
    warnings: tuple[str, ...]
    raw: tuple[Capture, ...]
    corrected: tuple[Capture, ...]
    started: datetime
    uploaded: FixedCorrection | None = None
    instruments: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict)
    bench_text: str | None = None

    @property
    def mismatch(self) -> Mismatch:
        return self.correction.mismatch

    @property
    def verdict(self) -> str:
        return "pass" if self.passed else "fail"
