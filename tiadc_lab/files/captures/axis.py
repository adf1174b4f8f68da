"""Index and time columns: telling them from signals, and what they say of the rate and of gaps."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Mask, Samples
from ...errors import InputError
from ...notes import Note, aside
from .labels import names_axis, names_signal, tidy_rate, time_unit
from .signals import CLEARLY_DB, EXCERPT, FEWEST, PURE_DB, jumps_at, purity_db

_MULTIPLE = re.compile(r"[(\[][ x×*]*(\d+\.?\d*(?:[eE][-+]?\d+)?) ?[^\W\d]+[)\]]")  # "t (10 ns)"
_TIME_NAME = re.compile(r"time|t\b", re.IGNORECASE)
_FIRST_LANES = (0, 1, 0xA)  # channels called A, B, C pass for hex
_PROOF, _CLUE, _HINT = 4, 2, 1  # what each sign of an axis weighs
_SIGNAL = _CLUE + _HINT  # the score to beat, as a signal too may be called "sample" and come first
_MOSTLY = 0.85  # of the steps; a counter may wrap, and an axis may have gaps
_STRAIGHT = 0.005  # of the span: how far an axis printed with few digits strays from a line
_ODD_STEP = 0.01  # of the usual step; a clock is far steadier, and a simulator far less so
_MANY_ODD = 0.2  # of the steps: more than lost samples would explain
_FEW_ODD = 0.01  # of the steps: fewer than rounding would explain
_MANY_SHORT = 3  # a lost sample makes no step short, and a mistyped time only one
_ROWS_FOR_A_RATE = 500  # these give three digits
_SINGLE_PRECISION = 2.0**-23  # many programs keep times so, whatever they print


def counts(values: Samples | list[float]) -> bool:
    """Whether it goes up in ones."""
    return len(values) > 1 and bool((np.diff(values) == 1).mean() > _MOSTLY)


def names_lanes(values: Samples) -> bool:
    """Whether it counts a few places over and over, as the name of each row's channel does."""
    if len(values) < 2 or values.min() not in _FIRST_LANES or values.max() <= 1:
        return False
    places, count = values - values.min(), np.ptp(values) + 1
    in_turn = (places == (places[0] + np.arange(len(places))) % count).all()
    return bool(in_turn and 1 < count <= len(values) / 2)


def swings(values: Samples | list[float]) -> bool:
    """Whether it often rises and often falls, unlike a counter that starts again."""
    x = np.asarray(values)
    rises, falls = np.count_nonzero(x[1:] > x[:-1]), np.count_nonzero(x[1:] < x[:-1])
    return bool(min(rises, falls) > (1 - _MOSTLY) * (rises + falls))


def is_axis(
    name: str, values: Samples, *, first: bool, spread: Samples | None = None, tone: bool = True
) -> bool:
    """Whether a column scores more as an index or a time than as a signal.

    A slow tone also rises at its start, but not in a `spread` of values from all through the file.
    A short record may rise throughout. So a column that could be a signal is only taken for an axis
    if it rises evenly, and the file has a `tone`: some column that swings.
    """
    x = values[np.isfinite(values)].astype(float)
    if len(x) < 2:
        return False
    if _TIME_NAME.match(name) and (np.diff(x) < 0).all():  # the newest row is first
        x, spread = -x, None
    with np.errstate(all="ignore"):
        steps, span = np.diff(x), x[-1] - x[0]
        straight = np.abs(x - np.linspace(x[0], x[-1], len(x))).max() < _STRAIGHT * span
        even = straight or np.isclose(steps, np.median(steps), atol=0).mean() > _MOSTLY
        rises = spread is None or len(spread) < 2 or (np.diff(spread) >= 0).mean() > _MOSTLY
        never_falls = span > 0 and (steps >= 0).all()
        may_be_codes = not names_axis(name) and (x == np.rint(x)).all()
        signs = [
            (_PROOF, counts(x)),
            (_CLUE, names_axis(name)),
            (_CLUE, rises and (never_falls or (steps <= 0).mean() < _FEW_ODD)),
            (_HINT, rises and (straight or (steps > 0).mean() > _MOSTLY)),
            (_HINT, first or (even and tone)),
            (-_CLUE, (may_be_codes or names_signal(name)) and not (even and tone)),
        ]
    return sum(weight for weight, seen in signs if seen) > _SIGNAL


def seconds_per_unit(label: str, values: Samples, stated: str = "") -> float | None:
    """None for a column that only counts, or whose unit is unknown.

    `stated` is the unit that the file gives for its times elsewhere.
    """
    scale = time_unit(label)
    if scale and (multiple := _MULTIPLE.search(label)):
        return scale * float(multiple[1])
    if scale is None and re.search(r"[(\[]\s*[^\W\d]", label):
        return None
    if scale is None and (_TIME_NAME.match(label) or not counts(values)):
        scale = time_unit(stated)
    finite = values[np.isfinite(values)]
    if scale in (None, 1) and (finite == np.rint(finite)).all():
        return None  # logic analysers call their sample numbers seconds
    return scale or 1.0


@dataclass(frozen=True, eq=False)
class Axis:
    """`resolution` is the size of the values' last digit, and `place` names a row to the user."""

    name: str
    values: Floats
    seconds: float | None
    resolution: float
    place: Callable[[int], str]

    def survey(self, signal: Samples, notes: list[Note]) -> float | None:
        """The rate, if the axis gives one. Gaps are told, and uneven steps refused."""
        if len(self.values) < 2 or not np.isfinite(self.values).all():
            return None
        steps = np.diff(self.values) if self.seconds else _counted_steps(self.values, signal)
        step = float(np.median(steps[:: len(steps) // EXCERPT + 1]))
        if step < 0:
            raise InputError(
                f"{self.name} runs backwards, which would flip the sign of every skew; sort the "
                "rows with the earliest first",
                code="uneven_steps",
            )
        if self._is_uneven(steps, step):
            notes.append(self._only_stamped_unevenly(signal, steps))
            return None
        if step == 0:
            return self._coarse_rate(steps, notes)
        if is_coarse := self.resolution >= step / 4:  # single steps are mostly rounding
            step = float(steps.mean())
        gaps = _beyond(steps, step, step / 2)
        if gaps.sum() > max(_FEW_ODD * len(steps), _MANY_SHORT):
            gaps = _beyond(steps, step, step / 2 + self.resolution)
        if gaps.any():
            text = (
                f"{self.name} has a gap at {self.place(int(gaps.argmax()) + 1)}; if samples are "
                "missing there, the later ones are on the wrong channels"
            )
            notes.append(Note(text, "time_gap"))
        if not self.seconds or gaps.all():
            return None
        if is_coarse and not gaps.any():  # the rounding of all the times averages out
            half = len(self.values) // 2
            spans = self.values[half : 2 * half] - self.values[:half]
            return self._rate(float(spans.mean()) / half)
        return self._rate(float(steps.mean(where=~gaps)))

    def _coarse_rate(self, steps: Floats, notes: list[Note]) -> float | None:
        """Most rows print the time of the row before, so only the changes tell the time."""
        changes = np.flatnonzero(steps)
        rows = np.ptp(changes) if len(changes) else 0
        if self.seconds and rows >= _ROWS_FOR_A_RATE and (steps >= 0).all():
            times = self.values[changes] + steps[changes] / 2
            rate = tidy_rate(float(np.ptp(times)) / rows * self.seconds)
            digits = int(np.log10(2 * rows))  # the usual error is half a row
            return rate and float(f"{rate:.{digits}g}")
        text = f"{self.name} has too few digits to give the rate{aside('fs')}"
        notes.append(Note(text, "rate_unclear"))
        return None

    def _is_uneven(self, steps: Floats, usual: float) -> bool:
        rounding = self.resolution if self.seconds else 1  # ticks are whole
        low, high = self.values.min(), self.values.max()
        rounding += _SINGLE_PRECISION * min(max(-low, high), 2 * (high - low))
        slack = _ODD_STEP * usual + rounding
        short = np.count_nonzero((steps > 0) & (steps < usual - slack))
        odd = np.count_nonzero(_beyond(steps, usual, slack))
        return bool(short >= _MANY_SHORT or odd > max(_MANY_ODD * len(steps), _MANY_SHORT))

    def _only_stamped_unevenly(self, signal: Samples, steps: Floats) -> Note:
        """A logger may stamp evenly clocked samples as they arrive. The signal tells which."""
        times, x = self.values[:EXCERPT], signal[:EXCERPT].astype(float)
        evenly = np.linspace(times[0], times[-1], len(times))
        by_stamps = purity_db(np.interp(evenly, times[: len(x)], x[: len(times)]))
        low, high = np.array([steps.min(), steps.max()]) * (self.seconds or 1)
        fact = f"the steps of {self.name} are uneven, from {low:.3g} to {high:.3g}"
        fact += " s" if self.seconds else ""
        # A spectrum misses a few short steps at the start, as a simulator takes them.
        short = np.flatnonzero(np.diff(times) < np.median(steps) / 2) + 1
        jumps = len(short) < _MANY_ODD * len(x) and any(jumps_at(x, short[:FEWEST].tolist()))
        if purity_db(x) > max(PURE_DB, by_stamps + CLEARLY_DB) and not jumps:
            text = f"{fact}, but the tone shows even sampling; the rate is unknown{aside('fs')}"
            return Note(text, "uneven_stamps")
        raise InputError(
            f"{fact}, so these are not a converter's samples; export one point for each edge of "
            "its clock (in a simulator: strobe the output, or resample it at the clock's period)",
            code="uneven_steps",
        )

    def _rate(self, step: float) -> float | None:
        """To no more digits than the axis bears out."""
        rate = tidy_rate(step * (self.seconds or 0))
        if rate is None:
            return None
        error = min(self.resolution, step) / (step * len(self.values))
        digits = int(np.clip(-np.log10(error + 1e-13), 3, 12))
        return float(f"{rate:.{digits}g}")


def _counted_steps(counter: Floats, signal: Samples) -> Floats:
    """A counter of few bits wraps round. One that starts a second record has a jump beside it."""
    steps = np.diff(counter)
    wraps = np.flatnonzero(steps < -counter.max() / 2)
    if len(wraps) and counter.min() >= 0:
        runs_on = ~np.array(jumps_at(signal, (wraps + 1).tolist()))
        steps[wraps[runs_on]] += 2 ** int(counter.max()).bit_length()
    return steps


def _beyond(steps: Floats, usual: float, slack: float) -> Mask:
    return (steps < usual - slack) | (steps > usual + slack)
