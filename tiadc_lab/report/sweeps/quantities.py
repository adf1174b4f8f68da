"""The quantities that a report follows from point to point, in the units that it shows them in."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

from ...base.arrays import Floats
from ...config.plan import Limit, Plan
from ...files.load import Run
from ...metrics import FIGURES, STAGES, FigureOfMerit
from ...mismatch import lsb_of
from .factors import PointReading

_Values = TypeVar("_Values", float, Floats)


@dataclass(frozen=True)
class ChannelError:
    """The offset, gain or skew of a channel against channel 0's. `factor` takes it to `unit`."""

    column: str
    name: str
    unit: str
    factor: float
    ideal: float = 0.0

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})"

    def at(self, reading: PointReading, channel: int) -> tuple[float, float]:
        """The value and its sigma; NaN if the converter has no such channel."""
        values = reading.run.results[self.column][reading.index]
        sigmas = reading.run.results[f"{self.column}_sigma"][reading.index]
        if channel >= len(values):
            return math.nan, math.nan
        difference, sigma = values[channel] - values[0], math.hypot(sigmas[channel], sigmas[0])
        return difference * self.factor, sigma * self.factor

    def from_column(self, value: _Values) -> _Values:
        """A gain or a skew as the results have it, in this unit."""
        return (value - self.ideal) * self.factor


def channel_errors(run: Run) -> list[ChannelError]:
    """Offset, gain and skew: in LSB and picoseconds, where the run knows their size."""
    mismatch = run.calibration.correction.mismatch
    lsb = lsb_of(mismatch)
    return [
        ChannelError("offset", "offset", "LSB" if lsb else "capture units", 1 / (lsb or 1)),
        ChannelError("gain", "gain error", "%", 100, ideal=1),
        ChannelError("skew_t", "skew", "ps", 1e12 / mismatch.fs)
        if mismatch.fs
        else ChannelError("skew_t", "skew", "T", 1),
    ]


def channels_of(run: Run) -> int:
    return int(run.results["gain"].shape[1])


def runs_among(readings: Iterable[PointReading]) -> list[Run]:
    return list(dict.fromkeys(reading.run for reading in readings))


def figures_followed(runs: Sequence[Run]) -> list[FigureOfMerit]:
    """The headline figures, and any other that a plan has a limit on."""
    return [
        figure
        for figure in FIGURES
        if figure.headline or any(limits_on(runs, figure.column.format(when)) for when in STAGES)
    ]


def limits_on(runs: Iterable[Run], column: str) -> list[tuple[str, float]]:
    """The runs' limits on a column, each once, as ("min", 60.0) or ("max", -85.0)."""
    limits = (_limits(run.plan_text, run.path).get(column) for run in runs if run.plan_text)
    ends = (end for limit in limits if limit for end in (("min", limit.min), ("max", limit.max)))
    return list(dict.fromkeys((name, value) for name, value in ends if value is not None))


@cache
def _limits(plan_text: str, path: Path) -> Mapping[str, Limit]:
    return Plan.from_toml(plan_text, path).limits
