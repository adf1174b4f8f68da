"""A logic analyser records every tick of its own clock. A flag says which ticks hold samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Literal

import numpy as np

from ...base.arrays import Mask, Samples
from ...notes import Note
from .doubts import likeliest_codes
from .labels import words_of
from .model import Contents
from .readings import Candidate, contenders
from .signals import CLEARLY_DB, PURE_DB, as_signal, purity_db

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

    def is_active(self, levels: Sequence[Samples]) -> Mask:
        """Given the columns at its `places`."""
        return np.asarray(np.all([each != self.idle for each in levels], axis=0))

    def marks_idle(self, levels: Sequence[Samples]) -> Mask:
        """The rows that need hold no numbers. Only a valid flag says so."""
        return np.asarray(~self.is_active(levels) & (self.kind == "valid"))


def flags_among(names: Mapping[int, str]) -> list[Flag]:
    """Of some columns of 0 and 1, those with the surest kind of name."""
    words = {place: words_of(name.partition("[")[0]) for place, name in names.items()}

    def flag(place: int, kind: _Kind) -> Flag:
        answer = [_READY.get(word, word) for word in words[place]]
        ready = [other for other in names if words[other] == answer != words[place]]
        places = (place, *ready[:1])
        name = " with ".join(names[each] for each in places)
        return Flag(places, name, kind, idle=int(words[place][-1] in _ACTIVE_LOW))

    for kind, marks in _WORDS.items():
        if places := [place for place in names if marks.intersection(words[place])]:
            return [flag(place, kind) for place in places[:_MOST_FLAGS]]
    return []


def flag_of(signal: str, flags: Sequence[Flag]) -> Flag | None:
    """The one whose name is most like the signal's."""
    ours = set(words_of(signal))
    return max(flags, key=lambda flag: len(ours & set(words_of(flag.name))), default=None)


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
    flag: Flag, levels: Sequence[Samples], signals: Sequence[Samples], contents: Contents
) -> Mask:
    """The rows that hold samples. The file's rates are turned into theirs."""
    active = flag.is_active(levels)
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
    text = (
        f"{np.count_nonzero(~rows)} rows were left out, as by {flag.name} they hold no new sample"
    )
    contents.warnings.append(Note(text, "invalid_rows"))
    strides = np.unique(np.diff(np.flatnonzero(rows)))  # only even ones give a rate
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
    if not 0 < changes.sum() <= rising.sum() + 1:
        return np.ones(len(high), bool)
    unsteady = changes | np.roll(changes, -1)
    return np.asarray(min(rising, falling, key=lambda edges: (edges & unsteady).sum()))
