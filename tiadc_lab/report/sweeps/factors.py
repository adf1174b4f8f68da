"""What tells the points of some runs apart, and how to share them out among curves and panels.

A factor is anything that was varied: the device, a condition, the level or the tone. Several runs
count as several devices. In a plot one factor is the x axis, some tell the curves apart, and the
rest tell the panels apart.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...files.load import Run
from ...point import conditions_among, place_of, row_of, value_text
from ...units import hz
from ..figures.canvas import MOST_CURVES as MOST_CURVES

DEVICE, TONE, LEVEL = "device", "fin_requested_hz", "level_requested_dbfs"
MOST_PANELS = 4  # side by side on a page
_MOST_COMBINED = 6  # curves that differ in several factors, whose names take longer to find
_FEW = 3  # tones or levels, against a condition: both ends and the middle tell the story
_TONE_DIGITS = 4  # a tone that was found, not planned, wanders in the later ones
_WITH_UNIT = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*([^\d\s.,]*)\s*", re.ASCII)

Value = float | str
Key = tuple[Value | None, ...]


@dataclass(frozen=True)
class PointReading:
    """A point of a run, with its value of each factor."""

    run: Run
    index: int
    setting: Mapping[str, Value | None]

    def get(self, column: str) -> float:
        return float(self.run.results[column][self.index])

    def key(self, factors: Iterable[str]) -> Key:
        return tuple(self.setting.get(factor) for factor in factors)

    @property
    def verdict(self) -> str:
        """Only a sweep judges its points. Those of other runs count as passed."""
        verdicts = self.run.results.get("verdict")
        return "pass" if verdicts is None else str(verdicts[self.index])

    @property
    def calibration(self) -> int:
        """The number of the calibration that it was corrected with."""
        return int(self.get("calibration")) if "calibration" in self.run.results else 0

    @property
    def measured(self) -> bool:
        return self.verdict != "not measured"

    @property
    def predicted(self) -> bool:
        """Whether its images were worked out, for want of a tone to measure."""
        return math.isnan(self.get("sinad_before_db")) and math.isfinite(
            self.get("image_before_dbc")
        )

    @property
    def place(self) -> str:
        if TONE in self.run.results:
            return place_of(row_of(self.run.results, self.index))
        return describe([TONE], self.key([TONE]))


def labels_of(runs: Sequence[Run]) -> list[str]:
    """A different name for each run: its file's, with its device's serial number."""
    stems = Counter(run.path.stem for run in runs)
    labels = []
    for number, run in enumerate(runs, 1):
        name = run.path.stem if stems[run.path.stem] == 1 else f"{number}: {run.path.stem}"
        labels.append(f"{name} ({run.attrs['serial']})" if run.attrs.get("serial") else name)
    return labels


def readings_of(runs: Sequence[Run]) -> list[PointReading]:
    readings = []
    for run, shared in zip(runs, _run_settings(runs), strict=True):
        if not len(run):
            continue
        columns = {name: run.results[name].tolist() for name in conditions_among(run.results)}
        if DEVICE in columns:
            prefix = f"{shared[DEVICE]}, " if DEVICE in shared else ""
            columns[DEVICE] = [f"{prefix}device {value_text(each)}" for each in columns[DEVICE]]
        columns |= _signal_settings(run)
        for index in range(len(run)):
            own = {name: values[index] for name, values in columns.items()}
            readings.append(PointReading(run, index, shared | own))
    return readings


def _run_settings(runs: Sequence[Run]) -> list[dict[str, Value]]:
    """Runs are devices; or, if each was made at a stated temperature, devices at temperatures."""
    if len(runs) == 1:
        return [{}]
    pairs: list[tuple[str, Any]] = [
        (run.attrs.get("serial", ""), run.attrs.get("temperature")) for run in runs
    ]
    temperatures = {temperature for _, temperature in pairs}
    one_each = None not in temperatures and not any("temperature" in run.results for run in runs)
    if one_each and len(temperatures) > 1 and len(set(pairs)) == len(runs):
        return [{DEVICE: serial or "no serial", "temperature": value} for serial, value in pairs]
    return [{DEVICE: label} for label in labels_of(runs)]


def _signal_settings(run: Run) -> dict[str, list[Value | None]]:
    """The level and the tone that a plan asked for; without a plan, those that were found."""
    results = run.results
    if TONE in results:
        return {name: results[name].tolist() for name in (LEVEL, TONE)}
    levels = results["level_dbfs"][np.isfinite(results["level_dbfs"])]
    level = float(round(np.median(levels))) if levels.size else None
    tones: list[Value | None] = [
        None if math.isnan(tone) else float(f"{tone:.{_TONE_DIGITS}g}")
        for tone in results["fin_hz"]
    ]
    return {LEVEL: [level] * len(run), TONE: tones}


def values_of(readings: Iterable[PointReading], factor: str) -> list[Value]:
    """The values that a factor takes: numbers rising, and text in the order that it came."""
    found = dict.fromkeys(reading.setting.get(factor) for reading in readings)
    values = [value for value in found if value is not None]
    scale = numbers_in(values)
    return sorted(values, key=scale[0].__getitem__) if scale else values


def numbers_in(values: Iterable[Value]) -> tuple[dict[Value, float], str] | None:
    """The number in each value, and their unit, if they are numbers or like "-40 C" and "85 C"."""
    numbers: dict[Value, float] = {}
    units = set()
    for value in values:
        if not isinstance(value, str):
            numbers[value] = value
        elif match := _WITH_UNIT.fullmatch(value):
            numbers[value] = float(match[1])
            units.add(match[2])
        else:
            return None
    return (numbers, "".join(units)) if len(units) <= 1 else None


def varied(readings: Sequence[PointReading]) -> list[str]:
    """The factors that differ among some points: the device, the conditions, level, tone.

    A condition with more values comes before one with fewer.
    """
    names = dict.fromkeys(name for reading in readings for name in reading.setting)
    counts = {name: len({reading.setting.get(name) for reading in readings}) for name in names}
    conditions = [name for name in names if name not in (DEVICE, LEVEL, TONE)]
    conditions.sort(key=lambda name: -counts[name])
    return [name for name in (DEVICE, *conditions, LEVEL, TONE) if counts.get(name, 0) > 1]


def swept(readings: Sequence[PointReading]) -> list[str]:
    """The factors that a device was swept over, and so are worth an x axis. The tone is first."""
    factors = [name for name in varied(readings) if name != DEVICE]
    devices = grouped(readings, [DEVICE]).values()
    factors = [name for name in factors if any(len(values_of(d, name)) > 1 for d in devices)]
    return sorted(factors, key=lambda name: name != TONE)


def grouped(
    readings: Iterable[PointReading], factors: Sequence[str]
) -> dict[Key, list[PointReading]]:
    """The points that share their values of some factors, in the order of those values."""
    groups: dict[Key, list[PointReading]] = {}
    for reading in readings:
        groups.setdefault(reading.key(factors), []).append(reading)
    firsts = [group[0] for group in groups.values()]
    ranks = [
        {value: rank for rank, value in enumerate([*values_of(firsts, factor), None])}
        for factor in factors
    ]
    order = sorted(groups, key=lambda key: [r[v] for r, v in zip(ranks, key, strict=True)])
    return {key: groups[key] for key in order}


def thinned(readings: Sequence[PointReading], whole: Sequence[str]) -> list[PointReading]:
    """The points at a few values of each numeric factor, but at all of those to be kept `whole`."""
    kept = list(readings)
    for factor in varied(readings):
        if factor in (*whole, DEVICE) or not numbers_in(values_of(readings, factor)):
            continue
        few = factor == TONE or (factor == LEVEL and TONE not in whole)
        most = _FEW if few else MOST_CURVES
        groups = grouped(kept, [DEVICE]).values()
        kept = [reading for group in groups for reading in _at_a_few(group, factor, most)]
    return kept


def _at_a_few(readings: Sequence[PointReading], factor: str, most: int) -> list[PointReading]:
    values = _measured_values(readings, factor)
    if len(values) > most:
        values = [values[round(i)] for i in np.linspace(0, len(values) - 1, most)]
    return [reading for reading in readings if reading.setting.get(factor) in (*values, None)]


def at_highest(readings: Sequence[PointReading], factor: str) -> list[PointReading]:
    highest = _measured_values(readings, factor)[-1:]
    return [reading for reading in readings if reading.setting.get(factor) in (*highest, None)]


def _measured_values(readings: Sequence[PointReading], factor: str) -> list[Value]:
    """Those at which anything was measured, if there are any such."""
    return values_of([reading for reading in readings if reading.measured] or readings, factor)


def share_out(
    readings: Sequence[PointReading], factors: Sequence[str], room: int
) -> tuple[list[str], list[str]]:
    """Which factors tell curves apart, and which panels.

    The curves take one factor, and then more for as long as there is not `room` for the panels.
    """
    by_curve: list[str] = []
    by_panel = list(factors)
    for factor in factors:
        if by_curve and len(grouped(readings, by_panel)) <= room:
            break
        most = _MOST_COMBINED if by_curve else MOST_CURVES
        if len(grouped(readings, [*by_curve, factor])) <= most:
            by_curve.append(factor)
            by_panel.remove(factor)
    return by_curve, by_panel


def name_of(factor: str) -> str:
    if factor == TONE:
        return "frequency"
    return "level" if factor == LEVEL else factor


def describe(factors: Iterable[str], key: Key) -> str:
    """Such as "temperature 85, -6 dBFS"."""
    return ", ".join(descriptions(factors, key))


def descriptions(factors: Iterable[str], key: Key) -> list[str]:
    return [_describe(*pair) for pair in zip(factors, key, strict=True)]


def _describe(factor: str, value: Value | None) -> str:
    if value is None:
        return f"{name_of(factor)} not given"
    if factor == TONE:
        return hz(float(value))
    if factor == LEVEL:
        return f"{value_text(value)} dBFS"
    return str(value) if factor == DEVICE else f"{factor} {value_text(value)}"
