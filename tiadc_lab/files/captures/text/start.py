"""Where a table's header ends. A broken sample must not pass for a heading, nor the reverse.

The samples may start on any line down to the second regular row, which is one that has the table's
shape. Each such start scores the weights of the lines that it takes for samples.
"""

import re
from itertools import accumulate, islice, takewhile
from operator import eq
from statistics import mode

import numpy as np

from ....errors import InputError
from ....notes import Note, option
from ..axis import counts
from ..labels import rate_from
from ..readings import Candidate, contenders
from ..signals import leads_into
from .cells import Notation, is_broken, shape_of
from .header import describes, is_name, is_unit
from .layout import Layout, Values
from .lines import TOKENS, cell_at, split
from .source import later_half

# A sample outweighs unclear words below it, which are then a broken row; but not a heading.
_SAMPLE, _UNCLEAR, _HEADING = 2, -1, -10
_MARGIN = 2  # so a start at unclear words stays in contention, and is told
_USUAL_NAME = "x"  # though it is also how a simulator writes an unknown sample
_UNNAMED_SERIES = ["", "0"]  # as pandas writes over dates and their samples
_COMPLAINT = re.compile(
    r"\b(err|over|under|bad|invalid|miss|lost|fail|no |out of|timeout)", re.IGNORECASE
)
_NUMERAL = re.compile(r"[-+]?\d[\w.+-]*+")
_LEADING_NUMBER = re.compile(rf"\s*{_NUMERAL.pattern}(?![(\[])")  # but "0(V)" names a channel
# The end of a number; or a start that no heading has. A serial port's noise may have all bits set.
_NO_TEXT = re.compile(r"""[\d\s.,]*$|\s*(?!:[A-Z])([^\w\s"'(\[{<>*=#$@|│,;/-]|ÿ)""")
_AFTER_A_WORD = re.compile(r"(?<=[a-z]{3})(?=\d{3})")  # in "ready701", but not in "ch1"
_TOO_NARROW = re.compile(r"\s*###[#,;\s]*")  # a spreadsheet's row, which looks like a comment
_ALIKE_BY_CHANCE = 2  # characters of a line's form, which has a 0 for each number, as in ",0"
_SPOILT_STRETCH = 4  # characters, as in "OVLD"; more may be names
_USUAL_ROWS = 15  # enough to show their usual form
_JUDGED_ROWS = 400  # enough to predict the row before them
_FAR_SPANS = 10  # of the later times: no slow signal starts so far from them
_FEWEST_BITS = 4  # fewer whole numbers are in order by chance


def find_start(layout: Layout, notes: list[Note]) -> int:
    """The first line of samples, sound or broken. A line above it that may be one is told."""
    skip, rows = layout.source.skip, layout.rows
    shaped = (n for n, row in rows.items() if shape_of(row, layout.decimal) == layout.shape)
    sound = ((n, values) for n in shaped if None not in (values := layout.values(rows[n])))
    numeric = dict(islice(sound, _JUDGED_ROWS))
    untimely = _untimely(numeric)
    regular = {n: values for n, values in numeric.items() if n not in untimely}
    if len(regular) < 2:
        raise InputError(
            f"no samples start in its first lines; pass over those with {option('skip')}",
            code="no_samples",
        )
    first, second, *_ = regular
    lines = [n for n in layout.head if skip < n < first or (n <= second and n in rows)]
    weights = []
    for place, line in enumerate(lines[:-1]):
        above = [layout.head[n] for n in lines[max(place - 2, 0) : place]]
        below = [values for n, values in regular.items() if n > line]
        weights.append(_UNCLEAR if line in untimely else _weight(line, above, below, layout))
    scores = accumulate(reversed(weights), initial=0)
    starts = contenders(map(Candidate, reversed(lines), scores), _MARGIN)
    start = max(starts, key=lambda each: each.score).value
    last = layout.source.head[start - 1] if start - 1 > skip else None
    likely = (line for line, weight in zip(lines, weights, strict=False) if weight == _SAMPLE)
    samples = (line for line in likely if None not in layout.values(layout.head[line]))
    if (earliest := min(starts[-1].value, first, *samples)) < start:
        notes.append(taken_for_heading(earliest))
    elif last and _TOO_NARROW.fullmatch(last):
        notes.append(taken_for_heading(start - 1))
    # An emptied row keeps its separators, if rows have any.
    if last is not None and not layout.split(last) and (last.strip() or len(layout.shape) == 1):
        notes.append(empty_line(start - 1))
    return start


def empty_line(line: int) -> Note:
    text = (
        f"line {line} is empty, and was passed over; if a sample is missing there, the later ones "
        "are on the wrong channels"
    )
    return Note(text, "blank_line")


def taken_for_heading(line: int) -> Note:
    text = f"line {line} was taken for a heading; if it is a sample, the channels are shifted"
    return Note(text, "taken_for_heading")


def _untimely(rows: dict[int, Values]) -> set[int]:
    """Rows that start far beyond the times below them, as the counts in LeCroy's header do."""
    leads = {n: row[0] for n, row in rows.items() if len(row) > 1 and isinstance(row[0], float)}
    later = np.array(later_half([*leads.values()]))
    if not (later % 1).any() or (np.diff(later) < 0).any() or later[0] == later[-1]:
        return set()
    return {n for n, lead in leads.items() if lead > later[-1] + _FAR_SPANS * np.ptp(later)}


def _weight(line: int, above: list[list[str]], below: list[Values], layout: Layout) -> int:
    """A line with the signs of both a sample and a heading, or of neither, is unclear.

    `above` has the two rows above it, and `below` the regular ones below.
    """
    row, text, width = layout.head[line], layout.source.head[line], len(layout.body[0])
    if row == _UNNAMED_SERIES and 0 not in layout.notations:
        return _UNCLEAR
    values, cells = layout.values(row), [cell_at(row, i) for i in layout.notations]
    others = [cell for cell, value in zip(cells, values, strict=True) if value is None]
    words = [cell for cell in others if cell == _USUAL_NAME or not is_broken(cell)]
    has_numbers = len(others) < len(cells)
    is_message = line not in layout.rows
    is_numbering = _numbers_the_columns(values, below)
    is_no_row = is_message or is_numbering or _is_setting(row, layout)
    fits = has_numbers and not is_numbering and _continues(values, below)
    if fits and not is_no_row:
        return _SAMPLE
    under_words = above and None in layout.values(above[-1])
    under_names = any(len(each) == width and any(map(describes, each)) for each in above)
    may_be_ragged = has_numbers and (layout.is_delimited or layout.source.labels)
    of_a_heading = [
        is_no_row,
        any(map(describes, words)),
        len(set(words)) > 1 and not under_names,  # different names
        has_numbers and cells[0] in words,  # a name and its value
        has_numbers and "".join(cells).isalpha(),  # names that pass for hex, as "A,B" do
        len(row) > width and not may_be_ragged,
        len(row) < width and not (may_be_ragged or under_names),  # a title
        under_words and len(row) > 1 and any(cells) and all(map(is_unit, filter(None, cells))),
    ]
    is_spoilt = not (words or is_no_row) and len(row) > min(layout.notations)
    if not any(of_a_heading):
        return _SAMPLE if is_spoilt else _UNCLEAR
    of_a_sample = [
        _NO_TEXT.match(text) and not is_numbering,
        fits and not others,  # so its name may be a remark
        is_spoilt and any(cells),
        _LEADING_NUMBER.match(text) and not is_no_row,
        _resembles_a_row(text, layout),
        _ends_like_a_row(line, below, layout),
        1 in (len(row), len(layout.shape)) and _COMPLAINT.search(text),
    ]
    return _UNCLEAR if any(of_a_sample) else _HEADING


def _resembles_a_row(text: str, layout: Layout) -> bool:
    """Whether it is a row in which one stretch was lost, added or spoilt."""
    lines = [text, *layout.source.sample[-_USUAL_ROWS:]]
    form, *forms = (_NUMERAL.sub("0", line).replace(" ", "") for line in lines)
    usual = mode(forms)
    alike = _shared(form, usual) + _shared(form[::-1], usual[::-1])
    return alike > _ALIKE_BY_CHANCE and len(form) - alike <= _SPOILT_STRETCH


def _shared(one: str, other: str) -> int:
    """The number of characters that they both start with."""
    return len([*takewhile(bool, map(eq, one, other))])


def _ends_like_a_row(line: int, below: list[Values], layout: Layout) -> bool:
    """Whether its last numbers fit the samples, as they do behind a prompt."""
    if layout.is_delimited and len(layout.head[line]) >= len(layout.shape):
        return False  # its cells have been weighed, and a name may end in a number
    tokens = split(_AFTER_A_WORD.sub(" ", layout.source.head[line]), TOKENS, layout.decimal)
    notations = [*layout.notations.values()]
    ending = tokens[max(layout.notations) - len(layout.shape) :]
    numbers = [cell for cell in tokens if notations[-1].numbers([cell]) or cell[-1].isdigit()]
    if len(numbers) < len(notations) or not notations[-1].numbers(ending):
        return False
    values = [*map(Notation.value, notations, numbers[-len(notations) :])]
    return None not in values and _continues(values, below)


def _is_setting(row: list[str], layout: Layout) -> bool:
    """Whether it has a name, and then that name's value where the numbers start."""
    lead = min(layout.notations)
    if not lead:  # the name may then be a broken cell, so it needs a second sign
        word = row[0][:1].isalpha() and layout.values(row)[0] is None and not is_broken(row[0])
        usual = is_name(row[0]) or row[0][-1:] in ":=" or rate_from(row[0], cell_at(row, 1))
        return bool(word and (usual or len(row) > len(layout.body[0])))
    beside = row[0] and layout.shape.startswith("--")  # the samples leave room for the settings
    name = cell_at(row, lead - 1)
    named = name[:1].isalpha() and name != cell_at(row, lead)
    return named and not layout.body[0][lead - 1][:1].isalpha() and not beside


def _numbers_the_columns(values: Values, below: list[Values]) -> bool:
    """As pandas does with 0, 1, 2 or a row's label; or with the places or the weights of bits."""
    numbers = [each for each in values if each is not None]
    from_zero = len(values) > 1 and values[-1] is not None and numbers == [*range(len(numbers))]
    over_zero = values[0] is None and below[0][0] == 0  # which leaves no room for a sample
    if over_zero and numbers and (from_zero or counts([row[0] or 0 for row in below])):
        return True
    if from_zero and len(numbers) > 2:
        return True
    in_order = len(numbers) >= _FEWEST_BITS and sorted(set(numbers)) in (numbers, numbers[::-1])
    whole = not any(each % 1 for each in numbers)
    return (from_zero or (in_order and whole)) and not _continues(values, below)


def _continues(values: Values, below: list[Values]) -> bool:
    """Whether a row's numbers lead into those below it."""
    return all(
        leads_into(np.array(column, object if isinstance(column[0], int) else float))
        for column in zip(values, *below, strict=True)
        if column[0] is not None
    )
