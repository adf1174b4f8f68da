"""Working out a text table's layout from its first lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ...notes import option
from .axis import SECONDS
from .cells import Notation, cell_at, is_number, notation_of, split
from .model import MAX_COLUMNS, Options, rate_from

COMMENT = ("#", "%", "//", "!")
_BODY_ROWS = 600
_RADIX_WORDS = {"hex": "hex", "bin": "bin", "binary": "bin"} | dict.fromkeys(
    ("signed", "unsigned", "signed_dec", "unsigned_dec", "decimal"), "dec"
)  # but not DEC, which is a hex number
_UNIT = re.compile(rf"[(\[]?(|{SECONDS}|[fpnuμm]?v|volts?|sequence|lsb|codes?|counts?|-)[)\]]?")
_STARTS_WITH_NUMBER = re.compile(
    r"""[\s,;|"'$#+.−-]*(\d|[\da-f]+h?\s*($|[,;|"\s]))""", re.IGNORECASE
)
DAMAGED = re.compile(r"[+-]?(nan|inf.*|x+|#.*|n/?a)|[+-]?\.?\d[\d.,]*\S{0,3}", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`start` is the index of the first line of data, and `notations` has the numeric columns."""

    delimiter: str | None
    start: int
    notations: dict[int, Notation]
    names: dict[int, str]
    units: dict[int, str]
    body: list[list[str]]
    fs: float | None
    stated_length: int | None


def is_comment(line: str) -> bool:
    """#H1F is a number, and #N/A a spreadsheet's broken cell."""
    start = line.lstrip()
    return start.startswith(COMMENT) and not re.match(
        r"#(H[\dA-F]+|B[01]+|N/A|[A-Z/0]+[!?])($|[,;\s])", start
    )


def find_layout(lines: Sequence[str], options: Options) -> Layout:
    places = [n for n in range(options.skip or 0, len(lines)) if not is_comment(lines[n])]
    filled = [n for n in places if any(character.isalnum() for character in lines[n])]
    likely = [n for n in filled if _STARTS_WITH_NUMBER.match(lines[n])]
    likely = likely if 10 * len(likely) > len(filled) else filled
    late = likely[len(likely) // 2 :][-_BODY_ROWS:]
    words = [lines[n] for n in filled if n < min(late) and re.search(r"[^\W\deE]", lines[n])]
    delimiter = _delimiter([lines[n] for n in late], words[-1] if words else None, options)
    rows = {n: split(lines[n], delimiter) for n in filled}
    width = int(np.median([len(rows[n]) for n in late])) if late else 0
    if width > MAX_COLUMNS:
        raise InputError(f"it has {width} columns, and the limit is {MAX_COLUMNS}")

    hints = _radix_hints(list(rows.values()))
    found = {
        i: notation_of([cell_at(rows[n], i) for n in late], hints.get(i), options.decimal)
        for i in range(width)
    }
    if options.radix:  # for the signals; an index or a time stays as it is
        forced = {
            i: notation_of([cell_at(rows[n], i) for n in late], options.radix, None) for i in found
        }
        counts = {
            i
            for i, each in found.items()
            if each and _counts([each.value(cell_at(rows[n], i)) for n in late])
        }
        found = {i: found[i] if i in counts or not forced[i] else forced[i] for i in found}
    notations = {i: each for i, each in found.items() if each}
    if not notations:
        raise InputError("it holds no column of numbers")

    start = _first_row(rows, notations)
    above = [split(lines[n].strip().lstrip("#%/! "), delimiter) for n in range(start)]
    above = [row for row in above if row]
    names, units = _headings(above, notations)
    body = [row for n, row in rows.items() if n >= start]
    beside = [
        [cell if i not in notations else "" for i, cell in enumerate(row)] for row in body[:40]
    ]
    beside += [row for row in body[:40] if len(row) > width]
    settings = list(_settings([*above, *beside], lines[:start]))
    rates = (rate_from(*setting) for setting in settings)
    lengths = (v for key, v, _ in settings if key.lower() == "record length" and is_number(v))
    length = Notation().value(next(lengths, ""))
    return Layout(
        delimiter,
        start,
        notations,
        names,
        units,
        body,
        next(filter(None, rates), None),
        round(length) if length else None,
    )


def _counts(values: Sequence[float | None]) -> bool:
    steps = [b - a for a, b in pairwise(values) if a is not None and b is not None]
    return 10 * steps.count(1) > 9 * len(steps) > 0


def _delimiter(body: Sequence[str], heading: str | None, options: Options) -> str | None:
    bare = [re.sub(r'"[^"]*"', "quoted", line).strip(" ") for line in body]
    for candidate in "\t;|":
        if 2 * sum(candidate in line for line in bare) > len(bare):
            return candidate
    commas = [line for line in bare if "," in line]
    if options.decimal == "comma" or not commas:
        return None
    grouped = all(re.fullmatch(r"[+-]?\d{1,3}(,\d{3})*(\.\d*)?", line) for line in bare)
    if 2 * len(commas) <= len(bare) or (grouped and len(commas) < len(bare) - 1):
        return None
    # Commas may be decimal marks: of one column, or of several with spaces between.
    number = r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?"
    if options.decimal or not all(
        re.fullmatch(rf"{number}( +{number})*", line) for line in bare[:-1]
    ):
        return ","
    if any(" " in line or re.search(r"^-0,|,0\d|,\d+[eE]", line) for line in commas):
        return None
    if _counts([float(line.split(",")[0]) for line in commas if is_number(line.split(",")[0])]):
        return ","
    if heading and "," in heading:
        return ","
    if options.column is not None:
        return ","
    raise InputError(
        f"{commas[0][:40]} may be one number or two; give {option('decimal', 'comma')}, or "
        f"a {option('column')}"
    )


def _radix_hints(rows: Sequence[list[str]]) -> dict[int, str]:
    """From Vivado's row of radixes, or from SignalTap's lines that define buses."""
    hints: dict[int, str] = {}
    buses: dict[str, str] = {}
    for row in rows[:300]:
        words = [cell.lower().removeprefix("radix - ") for cell in row]
        if words and all(word in _RADIX_WORDS or not word for word in words):
            hints |= {i: _RADIX_WORDS[word] for i, word in enumerate(words) if word}
        elif (
            row
            and row[0].endswith("=")
            and (radix := _RADIX_WORDS.get([w for w in words if w][-1]))
        ):
            buses[row[0].rstrip("= ")] = radix
        else:
            hints |= {i: buses[cell] for i, cell in enumerate(row) if cell in buses}
    return hints


def _first_row(rows: dict[int, list[str]], notations: dict[int, Notation]) -> int:
    """The first line that is data, sound or damaged. A damaged one must not pass for a heading."""
    lead = min(notations)

    def sound(row: Sequence[str]) -> list[bool]:
        return [each.value(cell_at(row, i)) is not None for i, each in notations.items()]

    # Samples that have no word before them, under settings that each have one.
    keyed = lead == 1 and not cell_at(list(rows.values())[len(rows) * 3 // 4], 0)[:1].isalpha()

    def is_data(row: Sequence[str]) -> bool:
        if keyed and cell_at(row, 0)[:1].isalpha():
            return False
        if len(notations) == 1:
            return (
                len(row) <= lead + 1 + (lead > 0) and bool(DAMAGED.fullmatch(cell_at(row, lead)))
            ) or all(sound(row))
        return sound(row)[0] or (bool(DAMAGED.fullmatch(cell_at(row, lead))) and any(sound(row)))

    numbers = list(rows)
    data = [is_data(rows[n]) for n in numbers]
    pure = [
        data[k] and all(sound(rows[n])) and sum(map(bool, rows[n])) == len(notations)
        for k, n in enumerate(numbers)
    ]
    # With several columns, a full row of words is a heading, unless it breaks into the data.
    headings = [
        k
        for k, n in enumerate(numbers[:-1])
        if len(notations) > 1
        and not data[k]
        and k < 500
        and sum(pure[:k]) < 2
        and sum(data[:k]) < sum(data[k:])
        and all(cell_at(rows[n], i) for i in notations)
    ]
    after = headings[-1] if headings else 0
    first = next((n for k, n in enumerate(numbers) if k >= after and data[k]), None)
    if first is None:
        raise InputError("it holds no column of numbers")
    return first


def _headings(
    above: Sequence[list[str]], notations: dict[int, Notation]
) -> tuple[dict[int, str], dict[int, str]]:
    """The nearest row above the data names the columns, unless it gives their units or radix."""
    units: dict[int, str] = {}
    for row in reversed(above[-3:]):
        cells = {i: cell_at(row, i) for i in notations}
        words = [cell.casefold().removeprefix("radix - ") for cell in cells.values()]
        if (
            len(row) <= max(notations)
            and len(notations) > 1
            and sum(map(bool, words)) < len(words) - 1
        ):
            break
        if all(word in _RADIX_WORDS for word in words) or (
            not units and len(above) > 1 and all(map(_UNIT.fullmatch, words))
        ):
            units = cells
        elif len(row) == 2 and rate_from(*row):
            break
        else:
            return {i: name for i, name in cells.items() if name}, units
    return units, units


def _settings(rows: Sequence[list[str]], preamble: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Each (key, value, unit) that may be meant: side by side, above each other, or key = value."""
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for i, cell in enumerate(row):
            if cell:
                yield cell, cell_at(row, i + 1), cell_at(row, i + 2)
                yield cell, cell_at(below, i), ""
    for line in preamble:  # a header need not have the delimiter of the samples
        row = split(line, next((mark for mark in "\t;" if mark in line), ","))
        yield cell_at(row, 0), cell_at(row, 1), cell_at(row, 2)
        for key, value in re.findall(
            r"([A-Za-z][\w ()\[\]/μµ]*?) *[:=] *([-+.\d][\w.,/+-]*\w ?[\w/μµ]*|\d ?[\w/]*)", line
        ):
            yield key, value, ""
