"""Columns that are one signal together: a column for each bit, or for each sample in turn."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from ...base.arrays import Floats, Samples
from ...errors import InputError
from ...notes import Note, option
from ...units import db
from .labels import names_axis, words_of
from .model import Column, Options
from .readings import Candidate, contenders
from .signals import CLEARLY_DB, EXCERPT, FEWEST, power, predictability_db, purity_db, roughness_db

AGREEMENT_DB = 15  # of a tone across a row: many inputs do not reach it by chance

_BITS = range(4, 33)  # fewer columns of two levels are flags, and no converter has more
_NUMBERED = re.compile(r"(?P<stem>.*\D|)(?P<number>\d{1,4})(?P<end>\D*)")
_SETTLED = 0.2  # of the swing: how near a simulated logic level lies to its rail
_BIT_ORDER_DB = 6  # one bit's worth
_SWAP_DB = 2  # swapping two bits that lie in the noise changes far less
_PULL_BINS, _TRIED = 2, 33  # frequencies around a peak: they place the tone to a sixteenth of a bin
_EDGE_BINS = 0.25  # nearer to DC or Nyquist, a tone has no phase to fit
_FEWEST_ROWS = 16
_MOST_PHASES = 3  # inputs may be a differential pair or three phases; more share one phase
_TOGETHER_DB = 3  # near DC and Nyquist, samples in turn differ little from such inputs
_ORDER_DB = 6  # the wrong order then needs twice the mismatch that the right one does
_USUAL_SKEW_T = 0.0125  # also the share of unrelated pairs of phases that come as near
_MATCHED_DB = 40  # as well as channels agree that differ by 1 %
_EXACT_DB = 100  # beyond this lies only rounding
_ROW_TONE_DB = 8  # noise has a predictability of 2.5 dB


def bit_columns(columns: Sequence[Column]) -> list[Column]:
    """The columns that are the bits of one word, by their names' numbers; or none."""
    families: dict[tuple[str, ...], dict[int, Column]] = defaultdict(dict)
    logic = [each for each in columns if _has_two_levels(each)]
    for place, column in enumerate(logic):
        if numbered := _NUMBERED.fullmatch(column.name.removesuffix("[0:0]")):
            families[numbered["stem"], numbered["end"]][int(numbered["number"])] = column
        elif not names_axis(column.name):
            families[()][place] = column
    family = max(families.values(), key=len, default={})
    bits = [family[number] for number in sorted(family)]
    if ends := [each for each in logic if {"msb", "lsb"} & set(words_of(each.name))]:
        bits = [each for each in logic if each in bits or each in ends]
    # The numbers are places or weights, and with one missing the rest would be weighed wrongly.
    steps = list(pairwise(sorted(family)))
    unbroken = all(b == a + 1 for a, b in steps) or all(b == 2 * a for a, b in steps)
    return bits if unbroken and are_bits(bits) else []


def are_bits(columns: Sequence[Column]) -> bool:
    moving = sum(each.varies for each in columns)
    return len(columns) in _BITS and moving >= min(_BITS) and all(map(_has_two_levels, columns))


def _has_two_levels(column: Column) -> bool:
    x = column.head.astype(float)
    if not len(x) or not np.isfinite(x).all():
        return False
    if (x == np.rint(x)).all():  # the words of a small signed signal also gather at both ends
        return len(np.unique(x)) <= 2
    return bool((np.minimum(x - x.min(), x.max() - x) <= _SETTLED * np.ptp(x)).all())


def joined_bits(
    columns: Sequence[Column], values: Sequence[Samples], options: Options, notes: list[Note]
) -> Samples:
    """The words, with their bits in the order that makes a signal of them."""
    levels = np.column_stack([each[: min(map(len, values))] for each in values]).astype(float)
    if not np.isfinite(levels).all():
        raise InputError("a column of its bits holds a NaN or an infinite value")
    bits = levels > (levels.min() + levels.max()) / 2
    weights = 2 ** np.arange(len(columns), dtype=np.int64)[::-1]
    signed = np.r_[-weights[0], weights[1:]]
    readings = [
        Candidate((top, each), -roughness_db(bits[:EXCERPT] @ each))
        for top, step in ((columns[0], 1), (columns[-1], -1))
        for each in (weights[::step], signed[::step])
    ]
    best, *others = contenders(readings, _BIT_ORDER_DB)
    top, chosen = best.value
    listed = options.column is not None and str(options.column).lower() != "all"
    reversible = any(each.value[0] is not top for each in others)
    if not listed and (reversible or _is_shuffled(bits[:EXCERPT], chosen)):
        raise InputError(
            "its columns are the bits of one word, but neither their order nor its reverse is "
            f"clearly right; list them with {option('column')}, from the most significant",
            code="ambiguous",
        )
    text = f"{len(columns)} columns were joined as bits; column {top.name} is the most significant"
    notes.append(Note(text, "bits_joined"))
    return np.asarray(bits @ (np.abs(chosen) if options.coding else chosen), float)


def _is_shuffled(bits: Samples, weights: Samples) -> bool:
    """Whether two of the bits would make a clearly smoother signal in each other's places."""
    words = bits @ weights
    swapped = (
        words + (weights[a] - weights[b]) * (bits[:, b].astype(int) - bits[:, a])
        for a, b in combinations(range(len(weights)), 2)
    )
    return min(map(roughness_db, swapped)) < roughness_db(words) - _SWAP_DB


def turns_of(lanes: Sequence[Samples], least_db: float) -> list[int]:
    """1 if each row may hold consecutive samples, and -1 if it may hold them backwards.

    Across such a row a tone advances evenly, by as much in all as from one row to the next. The
    part of the tone that does so must outweigh the rest by `least_db`.
    """
    if (tone := _tone_across(lanes)) is None:
        return []
    count, (per_row, phasors) = len(lanes), tone

    def agreement_db(turn: int) -> float:
        """The tone's power at the one frequency that the turn implies, over the rest."""
        unwound = phasors * np.exp(-1j * turn * per_row * np.arange(count) / count)
        aliases = np.abs(np.fft.fft(unwound)) ** 2
        line = aliases[0] if not turn and count > _MOST_PHASES else aliases.max()
        return min(db(line) - db(aliases.sum() - line), _EXACT_DB)

    # With no turn, the columns are inputs that were sampled together.
    together, *in_turn = (Candidate(turn, agreement_db(turn)) for turn in (0, 1, -1))
    if contenders([together, *in_turn], _TOGETHER_DB)[0] is together:
        return []
    # A converter's own mismatch may happen to make the wrong turn the better one.
    capped = (Candidate(each.value, min(each.score, _MATCHED_DB)) for each in in_turn)
    return [each.value for each in contenders(capped, CLEARLY_DB) if each.score > least_db]


def likeliest_turn(turns: list[int], lanes: Sequence[Samples], names: Sequence[str]) -> int:
    """Of the turns that fit, that of the names; unless the other gives a purer tone."""
    numbers = [[int(word) for word in words_of(name) if word.isdecimal()] for name in names]
    if all(earlier > later for earlier, later in pairwise(numbers)):  # as in d3, d2, d1, d0
        turns = sorted(turns)
    rows = min(map(len, lanes))
    table = np.column_stack([lane[:rows] for lane in lanes])
    readings = (Candidate(turn, purity_db(table[:, ::turn].ravel())) for turn in turns)
    return contenders(readings, _ORDER_DB)[0].value


def is_close_pair(lanes: Sequence[Samples]) -> bool:
    """Whether the second of two lanes follows the first by half a row, as nearly as cores do."""
    if (tone := _tone_across(lanes)) is None:
        return False
    per_row, (first, second) = tone
    advance = abs(np.angle(second / first))
    per_sample = min(per_row / 2, np.pi - per_row / 2, key=lambda alias: abs(alias - advance))
    grid = np.pi * _PULL_BINS / (_TRIED - 1) / min(len(lanes[0]), EXCERPT)  # how well that is known
    return bool(abs(advance - per_sample) < _USUAL_SKEW_T * per_sample + grid)


def _tone_across(lanes: Sequence[Samples]) -> tuple[float, Samples] | None:
    """The tone's advance from row to row, in radians, and its phasor in each lane."""
    rows, count = min(map(len, lanes), default=0), len(lanes)
    if count < 2 or rows < _FEWEST_ROWS or rows * count < FEWEST:
        return None
    table = np.column_stack([lane[: min(rows, EXCERPT)] for lane in lanes]).astype(float)
    if not np.isfinite(table).all() or predictability_db(table[:, 0]) < _ROW_TONE_DB:
        return None
    # Near DC and Nyquist the tone's mirror pulls the spectrum's peak, but not a sine fit.
    bins = power(table[:, 0]).argmax() + np.linspace(-_PULL_BINS, _PULL_BINS, _TRIED)
    tried = 2 * np.pi / len(table) * bins.clip(_EDGE_BINS, len(table) / 2 - _EDGE_BINS)
    per_row = float(min(tried, key=lambda advance: _sine_fit(table[:, :2], advance)[1]))
    return per_row, _sine_fit(table, per_row)[0]


def _sine_fit(table: Floats, advance: float) -> tuple[Samples, float]:
    """Each column's phasor, and the energy left. A window keeps other signals out."""
    angle, window = advance * np.arange(len(table)), np.hanning(len(table))[:, None] ** 0.5
    waves = np.c_[np.cos(angle), -np.sin(angle), np.ones(len(table))]
    (real, imaginary, _), left, *_ = np.linalg.lstsq(waves * window, table * window)
    return real + 1j * imaginary, float(left.sum())
