"""A logic analyser records every tick of its own clock. A flag says which ticks hold samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, product
from typing import Literal

import numpy as np

from ...base.arrays import Mask, Samples
from ...notes import Note
from .doubts import likeliest_codes
from .labels import words_of
from .model import Contents
from .readings import Candidate, contenders
from .signals import CLEARLY_DB, PURE_DB, as_signal, purity_db

Levels = Mapping[int, Samples]  # columns of 0 and 1, by their places
_Kind = Literal["valid", "enable", "clock"]

_WORDS: dict[_Kind, set[str]] = {  # the surest kind first
    "valid": {"valid", "tvalid", "dvalid", "datavalid", "vld", "dv"},
    "enable": {"en", "enable", "ce", "strobe", "stb", "rdy", "drdy", "ready", "done", "eoc"}
    | {"wren", "rden", "we", "busy", "empty", "cs"},
    "clock": {"clk", "clock", "dco", "dclk"},
}
_READY = {"valid": "ready", "tvalid": "tready", "vld": "rdy"}  # a sample passes if both are high
_FEWEST_IDLE = 8  # rows: fewer may repeat a sample by chance
_CUT_HOLDS = 2  # at each end of a capture, a sample may be held without its flag
_MOST_FLAGS = 64  # each is compared with every column
_ACTIVE_LOW = {"n", "b", "busy", "empty"}  # as in valid_n and fifo_empty


@dataclass(frozen=True)
class Flag:
    """A column of 0 and 1 that may mark the samples; or two, in a handshake such as AXI's."""

    places: tuple[int, ...]
    name: str
    kind: _Kind
    idle: int = 0

    def is_active(self, levels: Levels) -> Mask:
        return np.asarray(np.all([levels[place] != self.idle for place in self.places], axis=0))


def marked_idle(flags: Sequence[Flag], levels: Levels) -> Mask:
    """The rows that need hold no numbers. Only a valid flag says so."""
    return np.asarray(np.any([~f.is_active(levels) for f in flags if f.kind == "valid"], axis=0))


def flags_among(names: Mapping[int, str]) -> list[Flag]:
    """Of some columns of 0 and 1, those that are named as flags, the surest kind first."""
    words = {place: words_of(name.partition("[")[0]) for place, name in names.items()}

    def flag(place: int, kind: _Kind) -> Flag:
        answer = [_READY.get(word, word) for word in words[place]]
        ready = [other for other in names if words[other] == answer != words[place]]
        places = (place, *ready[:1])
        name = " with ".join(names[each] for each in places)
        return Flag(places, name, kind, idle=int(words[place][-1] in _ACTIVE_LOW))

    flags: dict[int, Flag] = {}
    for kind, marks in _WORDS.items():
        places = [place for place in names if marks.intersection(words[place])]
        for place in places[:_MOST_FLAGS]:
            flags.setdefault(place, flag(place, kind))
    return list(flags.values())


def flags_of(signal: str, flags: Sequence[Flag], seen: Levels) -> list[Flag]:
    """Of each kind, the one whose name is most like the signal's.

    A valid flag may rightly stand still. An enable or a clock that does so marks nothing.
    """
    ours = set(words_of(signal))
    telling = [each for each in flags if each.kind == "valid" or _changes(seen[each.places[0]])]
    return [
        max(alike, key=lambda flag: len(ours & set(words_of(flag.name))))
        for _, alike in groupby(telling, lambda flag: flag.kind)
    ]


def unnamed_flag(signal: Samples, logic: Mapping[int, tuple[str, Samples]]) -> Flag | None:
    """A column such as `probe1`, at one level of which the signal only holds or is blanked."""
    holds = np.r_[True, signal[1:] == signal[:-1]]
    for (place, (name, levels)), idle in product(islice(logic.items(), _MOST_FLAGS), (0, 1)):
        rows = levels == idle
        if rows.sum() >= _FEWEST_IDLE and (holds[rows].all() or not np.ptp(signal[rows])):
            flag = Flag((place,), name, "enable", idle)
            if _is_obeyed(flag, ~rows, likeliest_codes(signal)[0]):
                return flag
    return None


def valid_rows(
    flags: Sequence[Flag], levels: Levels, signals: Sequence[Samples], contents: Contents
) -> Mask:
    """The rows that hold samples, by each flag in turn. The file's rates are turned into theirs."""
    rows = np.ones(len(signals[0]), bool)
    for flag in flags:
        left = [signal[rows] for signal in signals]
        rows[np.flatnonzero(rows)] = _marked(flag, flag.is_active(levels)[rows], left, contents)
    return rows


def _marked(flag: Flag, active: Mask, signals: Sequence[Samples], contents: Contents) -> Mask:
    every = np.ones(len(active), bool)
    if flag.kind == "clock":
        rows = _clocked(active, signals)
    else:
        rows = active if _is_obeyed(flag, active, signals[0]) else every
    fact = f"{flag.name} marks {np.count_nonzero(~active)} rows as holding no sample"
    if rows.all():
        if flag.kind == "valid" and not active.all():
            text = f"{fact}, but they were kept, as it seems to be another signal's flag"
            contents.warnings.append(Note(text, "valid_flag_ignored"))
        return every
    text = f"{np.count_nonzero(~rows)} rows were left out, where {flag.name} shows no new sample"
    contents.warnings.append(Note(text, "invalid_rows"))
    strides = np.unique(np.diff(np.flatnonzero(rows[1:])))  # only even ones give a rate
    contents.header_fs, contents.timed_fs = (
        rate / int(strides[0]) if rate and len(strides) == 1 else None
        for rate in (contents.header_fs, contents.timed_fs)
    )
    return rows


def _is_obeyed(flag: Flag, active: Mask, signal: Samples) -> bool:
    """Unless the tone is against it, a valid flag is, or one that drops only repeats or zeros.

    Any other needs the tone on its side.
    """
    if not active.any():
        return False
    obeyed = Candidate(True, purity_db(as_signal(signal[active])))
    ignored = Candidate(False, purity_db(as_signal(signal)))
    lost = _changes(signal) - _changes(signal[active])
    is_filler = lost <= _CUT_HOLDS or not signal[~active].any()
    if flag.kind == "valid" or (is_filler and np.count_nonzero(~active) >= _FEWEST_IDLE):
        return contenders([obeyed, ignored], CLEARLY_DB)[0].value
    # Every other sample of a sound record is purer too, as it comes from one channel.
    return ignored.score < PURE_DB and contenders([ignored, obeyed], CLEARLY_DB)[0].value


def _changes(signal: Samples) -> int:
    return int(np.count_nonzero(signal[1:] != signal[:-1]))


def _clocked(high: Mask, signals: Sequence[Samples]) -> Mask:
    """One row in each cycle, at the edge where the data is steadier; if that loses nothing."""
    changes = np.zeros(len(high), bool)
    for signal in signals:
        changes[1 : len(signal)] |= signal[1:] != signal[:-1]
    rising, falling = (np.r_[False, now[1:] & ~now[:-1]] for now in (high, ~high))
    if not _CUT_HOLDS < changes.sum() <= rising.sum() + 1:
        return np.ones(len(high), bool)
    unsteady = changes | np.roll(changes, -1)
    rows: Mask = min(rising, falling, key=lambda edges: (edges & unsteady).sum())
    rows[0] = changes[: rows.argmax() + 1].any()  # a sample from before the first edge
    return rows
