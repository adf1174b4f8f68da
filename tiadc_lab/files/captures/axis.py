"""Index and time columns: telling them from signals, and what they say of the rate and of gaps."""

import re

import numpy as np

from ...base.arrays import Floats, Samples
from .model import tidy_rate

_AXIS_NAME = re.compile(
    r"(time|t\b|t_|x\b|x_|sec|sample|index|idx|n\b|no\b|seq|point|count|#)", re.IGNORECASE
)
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3}
_PREFIXES |= {"femto": 1e-15, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "": 1}
SECONDS = rf"(?P<prefix>{'|'.join(_PREFIXES)})(?:s|secs?|seconds?)"


def is_axis(name: str, values: Samples, *, first: bool) -> bool:
    """It rises steadily, and has the name or the place of an axis; or it is a counter."""
    x = values[np.isfinite(values)].astype(float)
    if len(x) < 2:
        return bool(_AXIS_NAME.match(name)) and first
    steps = np.diff(x)
    if (steps == 1).mean() > 0.85:
        return True
    straight = np.abs(x - np.linspace(x[0], x[-1], len(x))).max() < 0.005 * (x[-1] - x[0])
    return bool(
        (steps >= 0).all() and x[-1] > x[0] and (_AXIS_NAME.match(name) or (first and straight))
    )


def seconds_per_unit(name: str, unit: str, values: Samples) -> float | None:
    """None for a column that only counts, or whose unit is unknown."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"([a-z]{2})([A-Z])", r"\1 \2", f"{name} {unit}"))
    units = (re.fullmatch(SECONDS, word.casefold()) for word in reversed(words))
    scale = next((_PREFIXES[found["prefix"]] for found in units if found), None)
    if scale is None and re.search(r"[(\[]\s*[^\W\d]", f"{name} {unit}"):
        return None
    counts = bool((values[:64] == np.rint(values[:64])).all())
    if scale in (None, 1) and counts:  # logic analysers call their sample numbers seconds
        return None
    return scale or 1.0


def survey(axis: Floats, resolution: float) -> tuple[float, int | None]:
    """The step of an axis, and the position of the first value that is out of step, if any."""
    steps = np.diff(axis)
    step = float((axis[-1] - axis[0]) / len(steps))
    usual = float(np.median(steps[:100_000])) if resolution < step / 4 else step
    odd = np.abs(steps - usual) > usual / 2 + resolution
    if not odd.any():
        return step, None
    return float(steps[~odd].mean()) if not odd.all() else step, int(odd.argmax()) + 1


def rate_of(step_s: float, relative_error: float) -> float | None:
    """The rate, to no more digits than the time column bears out."""
    if not step_s > 0:
        return None
    digits = int(np.clip(-np.log10(relative_error + 1e-13), 3, 12))
    return float(f"{tidy_rate(step_s):.{digits}g}")
