"""Named arrays as a file's columns, whichever format held them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ....base.arrays import Samples
from ....notes import Note, option
from .. import axis
from ..labels import iq_setting, rate_from
from ..model import HEAD, MAX_COLUMNS, MAX_SAMPLES, Column, Contents, beyond_limit, iq_data

SHORTEST = 4  # fewer numbers are settings
_SAME_RATE = 1.001  # as near as rates rounded for print agree

_Reader = Callable[[int | None], Samples]  # gives the first so many values, or all


def gather(format: str, arrays: Mapping[str, Any], *, ranked: bool = False) -> Contents:
    """Long arrays are columns. A time axis, or one number with the right name, gives the rate.

    Groups are parted by "/" or "." in a name, and an attribute follows "@".
    """
    if setting := iq_setting(_parts(name)[-1] for name in arrays if _size(arrays[name]) == 1):
        raise iq_data(f"it has the setting {setting}")
    return _Arrays(format, arrays, ranked).contents


class _Arrays:
    def __init__(self, format: str, arrays: Mapping[str, Any], ranked: bool) -> None:
        self.contents = Contents(format, [], self._load, ranked=ranked)
        self._readers: dict[str, _Reader] = {}
        self._stated: dict[str, float] = {}  # rates
        self._seconds: dict[str, float] = {}  # the unit of each time axis
        for name, array in arrays.items():
            key = _parts(name)[-1]
            if _size(array) == 1 and array.dtype.kind in "iufU":
                if fs := rate_from(key, array.item()):
                    self._stated[name] = fs
            elif _size(array) >= SHORTEST and "@" not in name:
                for label, read in _vectors(name, array):
                    self._add(label, key if label == name else label.rpartition(".")[2], read)

    def _add(self, label: str, own_name: str, read: _Reader) -> None:
        head = read(HEAD)
        is_axis = axis.is_axis(own_name, head, first=label.endswith("[0]"))
        if is_axis and (seconds := axis.seconds_per_unit(own_name, head)):
            self._seconds[label] = seconds
        self._readers[label] = read
        varies = len(head) == HEAD or bool((head != head[0]).any())
        self.contents.columns.append(
            Column(label, head, not is_axis, is_time=label in self._seconds, varies=varies)
        )

    def _load(self, columns: Sequence[Column]) -> list[Samples]:
        signals = [self._readers[each.name](None) for each in columns]
        axes = [name for name in self._seconds if name != columns[0].name]
        near = _nearest([*self._stated, *axes], columns[0].name)
        stated = [self._stated[name] for name in near if name in self._stated]
        surveyed = (self._timed(name, signals[0]) for name in near if name in self._seconds)
        timed = [rate for rate in surveyed if rate]
        if all(max(rates) <= _SAME_RATE * min(rates) for rates in (stated, timed) if rates):
            self.contents.header_fs = stated[0] if stated else None
            self.contents.timed_fs = timed[0] if timed else None
        else:
            text = f"{' and '.join(near[:4])} give different rates; give {option('fs')}"
            self.contents.warnings.append(Note(text, "rate_unclear"))
        return signals

    def _timed(self, name: str, signal: Samples) -> float | None:
        times = self._readers[name](None)
        resolution = float(np.spacing(np.abs(times).max())) if times.dtype.kind == "f" else 0.0
        found = axis.Axis(
            name, times.astype(float), self._seconds[name], resolution, "sample {}".format
        )
        return found.survey(signal, self.contents.warnings)


def _size(array: Any) -> int:
    return int(math.prod(array.shape))


def _parts(name: str) -> list[str]:
    return re.split(r"[@./]", name)


def _nearest(names: Sequence[str], label: str) -> list[str]:
    """A file may hold several records. Only what is stored closest to this one describes it."""
    ours = _parts(re.sub(r"\[\d+\]$", "", label))

    def distance(name: str) -> tuple[int, int]:
        owner = [part for part in _parts(re.sub(r"\[\d+\]$", "@", name))[:-1] if part]
        shared = max(n for n in range(len(owner) + 1) if owner[:n] == ours[:n])
        return -shared, len(owner) - shared

    least = min(map(distance, names), default=None)
    return [name for name in names if distance(name) == least]


def _vectors(name: str, array: Any) -> Iterator[tuple[str, _Reader]]:
    """Each run of numbers in an array, with a reader of its first values. Time is the long axis."""
    shape, fields = array.shape, array.dtype.names
    if array.dtype.kind == "c" or fields == ("real", "imag"):
        raise iq_data(f"{name or 'its array'} is complex")
    long = int(np.argmax(shape))
    count = _size(array) // shape[long]
    if shape[long] > MAX_SAMPLES:
        raise beyond_limit(shape[long], "samples", MAX_SAMPLES)
    if count > MAX_COLUMNS:
        raise beyond_limit(count, "columns", MAX_COLUMNS)

    def read(place: tuple[int, ...], field: str | None, stop: int | None) -> Samples:
        values = array[(*place[:long], slice(stop), *place[long:])]
        values = np.asarray(values if field is None else values[field])
        return values.astype(np.uint8) if values.dtype == bool else values

    for number, place in enumerate(np.ndindex(*shape[:long], *shape[long + 1 :])):
        for field in fields or [None]:
            if (array.dtype[field] if field else array.dtype).kind in "iufb":
                label = ".".join(filter(None, [name, field])) + (f"[{number}]" if count > 1 else "")
                yield label or "samples", partial(read, place, field)
