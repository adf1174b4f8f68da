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
from ..labels import SAME_RATE, Units, iq_setting, names_unit, rate_from, stated_unit, words_of
from ..model import HEAD, MAX_COLUMNS, MAX_SAMPLES, Column, Contents, beyond_limit, iq_data
from ..validity import flags_among, flags_of, valid_rows

SHORTEST = 4  # fewer numbers are settings

_GENERATORS = {"awg", "dac", "gen", "generator", "siggen"}  # their rates are not the converter's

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
        self._logic: dict[int, str] = {}  # the flags, by their places among the columns
        self._decimation = ""  # the name of such a setting, unless it is 1
        self._units = {
            name: _text(array)
            for name, array in arrays.items()
            if names_unit(_parts(name)[-1]) and _size(array) == 1
        }
        for name, array in arrays.items():
            key = _parts(name.removesuffix(".value"))[-1]
            if _size(array) == 1 and array.dtype.kind in "iufU":
                fs = rate_from(key, array.item(), units=self._units_of(name))
                if fs and _GENERATORS.isdisjoint(words_of(name)):
                    self._stated[name] = fs
                elif key.casefold().startswith("decimat") and _text(array) not in ("1", "1.0"):
                    self._decimation = key
            elif _size(array) >= SHORTEST and "@" not in name:
                for label, read in _vectors(name, array):
                    self._add(label, key if label == name else label.rpartition(".")[2], read)

    def _units_of(self, name: str) -> Units:
        """Its own attributes, and then the settings that stand beside it or in a group above."""
        owners = [_parts(name)[:depth] for depth in range(len(_parts(name)), -1, -1)]
        return [
            (_parts(key)[-1], unit)
            for owner in owners
            for key, unit in self._units.items()
            if _parts(key.removeprefix("@"))[:-1] == list(filter(None, owner))
        ]

    def _add(self, label: str, own_name: str, read: _Reader) -> None:
        head = read(HEAD)
        is_axis = axis.is_axis(own_name, head, first=label.endswith("[0]"))
        unit = stated_unit(self._units_of(label), of_rate=False)
        if is_axis and (seconds := axis.seconds_per_unit(own_name, head, unit)):
            self._seconds[label] = seconds
        self._readers[label] = read
        varies = len(head) == HEAD or bool((head != head[0]).any())
        is_flag = bool(flags_among({0: own_name})) and np.isin(head, (0, 1)).all()
        if is_flag:
            self._logic[len(self.contents.columns)] = label
        is_signal = not (is_axis or is_flag)
        self.contents.columns.append(
            Column(label, head, is_signal, is_time=label in self._seconds, varies=varies)
        )

    def _load(self, columns: Sequence[Column]) -> list[Samples]:
        signals = [self._readers[each.name](None) for each in columns]
        axes = [name for name in self._seconds if name != columns[0].name]
        near = _nearest([*self._stated, *axes], columns[0].name)
        if near and near[0] in self._stated and self._decimation:
            text = f"the file's rate may be from before its {self._decimation}; give {option('fs')}"
            self.contents.warnings.append(Note(text, "rate_doubtful"))
        stated = [self._stated[name] for name in near if name in self._stated]
        surveyed = (self._timed(name, signals) for name in near if name in self._seconds)
        timed = [rate for rate in surveyed if rate]
        if all(np.ptp(rates) <= SAME_RATE * min(rates) for rates in (stated, timed) if rates):
            self.contents.header_fs = stated[0] if stated else None
            self.contents.timed_fs = timed[0] if timed else None
        else:
            text = f"{' and '.join(near[:4])} give different rates; give {option('fs')}"
            self.contents.warnings.append(Note(text, "rate_unclear"))
        return self._valid(signals, [each.name for each in columns])

    def _valid(self, signals: list[Samples], names: Sequence[str]) -> list[Samples]:
        """Less the rows that a flag of the same length marks as idle."""
        near = _nearest([name for name in self._logic.values() if name not in names], names[0])
        levels = {i: self._readers[name](None) for i, name in self._logic.items() if name in near}
        logic = {i: self._logic[i] for i in levels if len(levels[i]) == len(signals[0])}
        flags = flags_of(names[0], flags_among(logic), levels)
        if not flags or len(set(map(len, signals))) > 1:
            return signals
        rows = valid_rows(flags, levels, signals, self.contents)
        return [signal[rows] for signal in signals]

    def _timed(self, name: str, signals: Sequence[Samples]) -> float | None:
        """The rate of one of the signals, though the times may be those of them all in turn."""
        times, signal = self._readers[name](None), signals[0]
        if len(times) == len(signals) * len(signal):
            times = times[:: len(signals)]
        resolution = float(np.spacing(np.abs(times).max())) if times.dtype.kind == "f" else 0.0
        found = axis.Axis(
            name, times.astype(float), self._seconds[name], resolution, "sample {}".format
        )
        return found.survey(signal, self.contents.warnings)


def _size(array: Any) -> int:
    return int(math.prod(array.shape))


def _text(array: Any) -> str:
    value = array.item()
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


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
