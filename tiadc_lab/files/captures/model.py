"""What the readers are told, and what they find."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import MAX_CHANNELS, Samples, settle, whole
from ...errors import InputError
from ...notes import Note, option
from ...units import parse

MAX_SAMPLES = 2**30  # in memory; `tiadc correct` streams .npy and raw files of any length
MAX_COLUMNS = 4096
MAX_LINE = 2**24

_CHOICES = {
    "coding": ("twos", "offset"),
    "justify": ("right", "left"),
    "byte_order": ("little", "big"),
    "radix": ("dec", "hex", "bin"),
    "decimal": ("point", "comma"),
    "pack_order": ("low", "high"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """docs/capture-files.md describes each. What is None is taken from the file."""

    fs: float | None = None
    channels: int | None = None
    bits: int | None = None
    full_scale: float | None = None
    column: str | int | Sequence[str | int] | None = None
    order: Sequence[int] | None = None
    dtype: str | None = None
    byte_order: str | None = None
    skip: int | None = None
    coding: str | None = None
    justify: str | None = None
    radix: str | None = None
    decimal: str | None = None
    pack: int | None = None
    pack_order: str | None = None

    def __post_init__(self) -> None:
        for name, words in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                settle(self, **{name: str(value).lower()})
                if getattr(self, name) not in words:
                    raise InputError(f"{option(name)} must be {' or '.join(words)}, not {value!r}")
        limits = {
            "skip": (0, 2**40),
            "pack": (1, 256),
            "bits": (2, 32),
            "channels": (1, MAX_CHANNELS),
        }
        for name, (low, high) in limits.items():
            if (value := getattr(self, name)) is not None:
                whole(value, option(name), low, high)


@dataclass(frozen=True, eq=False)
class Column:
    """One run of numbers in a file. `load` reads it, and may add to the file's warnings.

    `width` is that of its words, if they are bit patterns. `blocks` gives it piece by piece, for
    a file that need not fit in memory, and then `length` is known.
    """

    name: str
    load: Callable[[], Samples]
    is_signal: bool = True
    width: int | None = None
    varies: bool = True
    blocks: Callable[[int], Iterator[Samples]] | None = None
    length: int | None = None


@dataclass(eq=False)
class Contents:
    """`ranked` says that the first signal is the one meant, as in a table; arrays have no order."""

    format: str
    columns: list[Column]
    ranked: bool = True
    header_fs: float | None = None
    timed_fs: float | None = None
    warnings: list[Note] = field(default_factory=list)


_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:(?:,\d{3}){2,}|,\d{3}(?=\.))")
_TWO_READINGS = re.compile(r"[1-9]\d{0,2},\d{3}")
_RATE = r"(?:adc ?)?(?:sampl(?:e|ing) ?(?:rate|freq(?:uency)?|clock)|s ?rate|f ?s|f ?samp(?:le)?)"
_INTERVAL = (
    r"(?:sampl(?:e|ing) ?(?:interval|period|time)|(?:x|t|time|wf)? ?inc(?:rement|r)?|delta ?[xt]"
    r"|dt|t ?s|time ?(?:step|interval)|t ?interval|spacing|horizontal interval)"
)
_KEY = re.compile(rf"(?:(?P<rate>{_RATE})|{_INTERVAL})(?: ?[(\[]?(?P<unit>[a-zμ/]+)[)\]]?)?")
_VALUE = re.compile(rf"(?:ch\d+ ?: ?)?({_NUMBER}) ?([a-zμ/]*)")


def rate_from(key: str, value: object, unit: str = "") -> float | None:
    """The sample rate, if `key` names a rate or an interval. A unit may be in any of the three."""
    named = _KEY.fullmatch(" ".join(key.casefold().replace("_", " ").strip(" :=#%").split()))
    text = _GROUPED.sub(lambda found: found[0].replace(",", ""), str(value))
    given = _VALUE.fullmatch(text.casefold().strip())
    if not (named and given) or _TWO_READINGS.fullmatch(given[1]):
        return None
    for each in dict.fromkeys([given[2] or named["unit"] or unit, given[2] or named["unit"] or ""]):
        try:
            number = parse(given[1].replace(",", ".") + each, "Hz" if named["rate"] else "s")
        except InputError:
            continue
        return None if number <= 0 else number if named["rate"] else tidy_rate(number)
    return None


def spelled(**values: object) -> str:
    """Several options, as the reader would type them together."""
    options = [option(*pair) for pair in values.items()]
    return (" " if options[0].startswith("-") else ", ").join(options)


def tidy_rate(interval_s: float) -> float:
    """One over an interval, without the noise of its last binary digits."""
    return float(f"{1 / interval_s:.{7 if float(np.float32(interval_s)) == interval_s else 12}g}")
