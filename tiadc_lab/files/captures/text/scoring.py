"""Choosing a table's separator and decimal mark.

Each layout is scored in lines: those of the file's sample that it reads.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product, zip_longest

from ....errors import InputError
from ..axis import counts, swings
from ..model import MAX_COLUMNS, Options, beyond_limit
from ..readings import Candidate, contenders
from .cells import CLEAR_LINES, FEW_WORDS, Notation, notation_of, shape_of
from .layout import Layout
from .lines import MARKS, SPACES, TOKENS, split
from .source import Source, above_totals, later_half

_NUMBER = r"[-+]?\d[\d.]*+(?:[eE][-+]?\d+)?"
_TWO_CELLS = re.compile(rf"{_NUMBER}( *[\t;|].*|[ ,]++{_NUMBER})|.*[\t;|] *{_NUMBER}")
# A number after a label or a bracket, or before a mark, as none is in a time stamp
_FRAMED = re.compile(r"""[=(\[{]|[^\W\d]['"]? ?:|\W$""")
_IN_A_WORD = re.compile(r"(?<=[^\W\d])\d++|(?<!\d)\d++(?=[^\W\d])")
# No program writes a whole number as "-0", "05" or "25e3"; unless it pads them all.
_CUT_NUMBER = re.compile(r"(?<![\w.+-])(-0,|[-+]?\d++,(0\d|\d\d++[eE]))")
_PARTING_COMMA = re.compile(r"(?<![\d.,])0\d++,|\D,\S")  # after a padded number, or after none
_QUOTED = re.compile(r'"[^"\n]*"')
_HEADING = re.compile(r"(?![-+.\d]).*[^\W\deE]")  # it has a letter, and starts with no number
_ONE_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}( ?[^\W\d]+)?")  # with any unit
_COMMA_OR_THOUSAND = re.compile(r",|\b[1-9]\d{0,2}\.\d{3}\b")  # as a decimal comma would leave
_MAY_BE_SPOILT = 0.1  # of the lines; with a decimal comma, one that has lost a cell still fits
_SEARCHED = 400  # characters of the text in a row
_MOSTLY = 0.8  # of the lines: tokens are only believed if so many have one form
_LAST_RESORT = 0.1  # of a line: enough to win only if nothing does better


def find_layout(source: Source, options: Options) -> Layout:
    """Tokens make numbers of anything, so they must do clearly better than every separator."""
    sample = source.sample
    marks = [mark for mark in MARKS if 4 * sum(mark in line for line in sample) > len(sample)]
    margin = min(CLEAR_LINES, len(sample) / 2)
    readings = _readings([*marks, SPACES], source, options)
    to_beat = max(each.score for each in readings) + margin
    if to_beat <= len(sample) and all(len(line) <= MAX_COLUMNS for line in sample):
        tokens = _readings([TOKENS], source, options)
        readings = [each for each in tokens if each.score >= to_beat] or readings
    weighed = (replace(each, score=each.score + _comma_signs(each.value)) for each in readings)
    best, *others = contenders(weighed, margin)
    _check_numbers(best.value)
    rival = next((each for each in others if each.options != best.options), None)
    if rival and (line := _read_differently(best.value, rival.value)):
        one_split = best.value.shape == rival.value.shape
        doubt = "hold a decimal mark or a thousands mark" if one_split else "be one number or two"
        raise InputError(
            f"{line[:40]} may {doubt}; give {best.cure} or {rival.cure}", code="ambiguous"
        )
    return best.value


def _readings(separators: list[str], source: Source, options: Options) -> list[Candidate[Layout]]:
    """Each separator with each decimal mark that the file may have."""
    decimals = [options.decimal or "point"]
    if not options.decimal and any(map(_COMMA_OR_THOUSAND.search, source.sample)):
        decimals.append("comma")
    quoted = any('"' in line for line in later_half(source.sample))
    pairs = (each for each in product(separators, decimals) if quoted or each != (",", "comma"))
    layouts = (Layout(separator, decimal, source, options) for separator, decimal in pairs)
    return [Candidate(each, _score(each), {"decimal": each.decimal}) for each in layouts]


def _score(layout: Layout) -> float:
    """The lines that it reads, less if it splits them in the wrong places."""
    last = layout.split("".join(layout.source.sample[-1:]))  # to shape them all would be slow
    if (width := len(shape_of(last, layout.decimal))) > MAX_COLUMNS:
        raise beyond_limit(width, "columns", MAX_COLUMNS)
    rows = layout.fitting if layout.separator == TOKENS else [row for row, _ in layout.sample]
    if not layout.notations or len(rows) < _MOSTLY * len(layout.sample):
        return 0
    lines = sum(None not in layout.values(row) for row in rows)
    if _hides_numbers(layout):
        return _LAST_RESORT * lines
    return lines - 2 * CLEAR_LINES if _cuts_numbers(layout) else lines


def _hides_numbers(layout: Layout) -> bool:
    """Whether a column of text holds two cells; or the first signal, as "adc=701" does."""
    if any(_TWO_CELLS.fullmatch(texts[-1]) for texts in layout.texts.values()):
        return True
    columns = list(layout.texts.values())
    if layout.signals:  # then other digits are likelier to be a stamp, or the name of a channel
        earlier = (texts for i, texts in layout.texts.items() if i < layout.signals[0])
        columns = [x for x in earlier if _FRAMED.search(x[-1]) and len(set(x)) > FEW_WORDS]
    return _hold_a_signal(columns, partial(split, separator=TOKENS))


def _hold_a_signal(columns: Iterable[list[str]], parts: Callable[[str], list[str]]) -> bool:
    """Whether any of the `parts` of some columns of text swings."""
    rows = (parts(" ".join(row)[:_SEARCHED]) for row in zip(*columns, strict=True))
    for cells in zip_longest(*rows, fillvalue=""):
        notation = notation_of(cells, "point", None, Options())
        if notation and swings(notation.numbers(cells)):
            return True
    return False


def _cuts_numbers(layout: Layout) -> bool:
    """Whether it parts cells at commas that are likelier decimal marks."""
    if not _parts_at_commas(layout):
        return False
    text = _QUOTED.sub("", "\n".join(later_half(layout.source.sample)))
    if not _CUT_NUMBER.search(text) or _PARTING_COMMA.search(text):
        return False
    return not (_has_index(layout) or (layout.texts and _is_named(layout)))


def _comma_signs(layout: Layout) -> float:
    """In lines, what else tells "1,234" as two numbers, as a fraction and as a thousand apart."""
    if not layout.notations:
        return 0
    columns = layout.columns.values()
    is_asked = layout.options.column is not None and len(columns) > 1 and _before_commas(layout)
    marks = {each.decimal for each in layout.notations.values() if each.radix == "dec"}
    signs = [
        (CLEAR_LINES + _MAY_BE_SPOILT * len(layout.sample), _has_index(layout)),
        (CLEAR_LINES, is_asked or (_parts_at_commas(layout) and _is_named(layout))),
        (-CLEAR_LINES, any(needlessly_grouped(cells, layout.decimal) for cells in columns)),
        (-CLEAR_LINES, marks - {layout.decimal}),  # a column has the other mark
    ]
    return sum(weight for weight, seen in signs if seen)


def _parts_at_commas(layout: Layout) -> bool:
    return layout.separator == "," or (layout.separator == TOKENS and layout.decimal == "point")


def _is_named(layout: Layout) -> bool:
    """Whether a heading has a name for each of several cells."""
    width = len(layout.body[0])
    if not layout.is_delimited or width < 2:
        return False
    headings = [row for row in above_totals([*layout.head.values()]) if _is_heading(row, layout)]
    return bool(headings) and len(headings[-1]) == width


def _is_heading(row: list[str], layout: Layout) -> bool:
    """It has words where the rows have numbers, or no other row has any."""
    has_words = bool(_HEADING.match(",".join(row)))
    return has_words and (not layout.texts or None in layout.values(row))


def _before_commas(layout: Layout) -> list[list[str]]:
    """The columns that a comma parts from the next."""
    if not _parts_at_commas(layout):
        return []
    return [
        cells
        for i, cells in layout.columns.items()
        if layout.separator == "," or layout.shape[i + 1 :].startswith(",n")
    ]


def _has_index(layout: Layout) -> bool:
    return any(counts(Notation().numbers(cells)) for cells in _before_commas(layout))


def _check_numbers(layout: Layout) -> None:
    """A counter must not be read in place of samples that no layout finds."""
    if not layout.signals and _hold_a_signal(layout.texts.values(), _IN_A_WORD.findall):
        raise InputError(
            f"its samples seem to stand within words, as in {layout.source.sample[-1][:60]!r}; "
            "write each number apart from any letters",
            code="no_samples",
        )
    if not layout.notations:
        raise InputError("it holds no column of numbers", code="no_samples")


def needlessly_grouped(cells: Sequence[str], decimal: str) -> bool:
    """Whether every cell has one thousands mark, and so more likely has three decimal places."""
    group = "," if decimal == "point" else "."
    return all(group in cell and _ONE_MARK.fullmatch(cell) for cell in cells)


def _read_differently(one: Layout, other: Layout) -> str | None:
    """A line from which the two get different numbers."""
    for line in later_half(one.source.sample):
        first, second = ({*each.values(each.split(line))} - {None} for each in (one, other))
        if first - second and second - first:
            return line
    return None
