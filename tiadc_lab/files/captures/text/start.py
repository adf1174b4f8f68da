"""Where a table's header ends. A broken sample must not pass for a heading, nor the reverse.

The samples may start on any line down to the second regular row, which is one that has the table's
shape. Each such start scores the weights of the lines that it takes for samples.
"""

import re
from itertools import accumulate, islice

import numpy as np

from ....base.arrays import Samples
from ....errors import InputError
from ....notes import Note, option
from ..labels import rate_from
from ..readings import Candidate, contenders
from ..signals import leads_into
from .cells import cell_at, is_broken, shape_of
from .header import describes, is_name, is_unit
from .layout import Layout, Values

# A sample outweighs unclear words below it, which are then a broken row; but not a heading.
_SAMPLE, _UNCLEAR, _HEADING = 2, -1, -10
_MARGIN = 2  # so a start at unclear words stays in contention, and is told
_X_HEADINGS = (["x"], ["", "x"])  # as R writes over a vector; they look like unknown samples
_SPOILT = re.compile(  # a mistyped number, or an instrument's word for a sample that it lacks
    r"^\d|^.\d\d|^(ov|ol$|under|clip|sat|bad|inv|miss|lost|fail)", re.IGNORECASE
)
_EMPTIED_OR_LABELLED = re.compile(r"#*|(\w+ ?[:=]|>+) *[-+.]?\d[\d.eE+-]*[,;]?")
_MOST_BARE_SETTINGS = 8
_JUDGED_ROWS = 400  # enough to predict the row before them
_FEWEST_BITS = 4  # fewer whole numbers are in order by chance


def find_start(layout: Layout, skip: int, notes: list[Note]) -> tuple[int, int | None]:
    """The first line of samples, sound or broken; and a line above that is probably a heading."""
    rows = {n: row for n, row in layout.head.items() if n > skip}
    shaped = (n for n, row in rows.items() if shape_of(row, layout.decimal) == layout.shape)
    sound = ((n, values) for n in shaped if None not in (values := layout.values(rows[n])))
    regular = dict(islice(sound, _JUDGED_ROWS))
    if len(regular) < 2:
        raise InputError(
            f"no samples start in its first lines; pass over those with {option('skip')}",
            code="no_samples",
        )
    first, second, *_ = regular
    lines, weights = [n for n in rows if n <= second], []
    for place, line in enumerate(lines[:-1]):
        above = [rows[n] for n in lines[max(place - 2, 0) : place]]
        below = [values for n, values in regular.items() if n > line]
        weights.append(_weight(rows[line], above, below, layout))
    scores = accumulate(reversed(weights), initial=0)
    starts = contenders(map(Candidate, reversed(lines), scores), _MARGIN)
    start = max(starts, key=lambda each: each.score).value
    earliest = min(starts[-1].value, first)
    if earliest == start:
        return start, start - 1 if start > skip + 1 and _may_be_sample(layout, start - 1) else None
    lone_word = earliest == lines[0] != first and not any(map(_SPOILT.search, rows[earliest]))
    if lone_word or _are_units(rows[earliest]):
        return start, earliest
    notes.append(taken_for_heading(earliest))
    return start, None


def _may_be_sample(layout: Layout, line: int) -> bool:
    """A line that is no row of the table, but may be an emptied one, or a label and one number."""
    text = layout.source.head[line].strip()
    if len(layout.shape) > 1:
        return bool(text) and not text.strip(",;#")
    return bool(_EMPTIED_OR_LABELLED.fullmatch(text)) and not rate_from(*text.partition("=")[::2])


def without_heading(signal: Samples, line: int, bare_zero: bool, notes: list[Note]) -> Samples:
    """A number above the samples may be their count, or the 0 by which pandas names a column.

    A few settings may follow the count, as in the ASCII files of Tektronix.
    """
    if leads_into(signal):
        return signal
    if (header := len(signal) - signal[0]) in range(2, _MOST_BARE_SETTINGS):
        text = f"{header:.0f} numbers from line {line} on were taken for a header"
        notes.append(Note(f"{text}, as the first is the count of the rest", "taken_for_heading"))
        return signal[int(header) :]
    rest = signal[1:]
    # A converter's latency also puts a 0 first; but then the codes are even in number with it.
    if signal[0] == len(rest) or (bare_zero and (len(rest) % 2 == 0 or (rest % 1).any())):
        notes.append(taken_for_heading(line))
        return rest
    text = (
        f"line {line} does not fit the signal; if it is no sample, give {option('skip', line)}, "
        "as it moves the others to the wrong channels"
    )
    notes.append(Note(text, "odd_first_sample"))
    return signal


def taken_for_heading(line: int) -> Note:
    text = f"line {line} was taken for a heading; if it is a sample, the channels are shifted"
    return Note(text, "taken_for_heading")


def _weight(row: list[str], above: list[list[str]], below: list[Values], layout: Layout) -> int:
    """How much a row is like a sample, given the two rows above it and the regular ones below."""
    values, width = layout.values(row), len(layout.shape)
    if row in _X_HEADINGS or _is_setting(row, layout) or _numbers_the_columns(values, below):
        return _HEADING
    cells = [cell_at(row, i) for i in layout.notations]
    words = [cell for cell, value in zip(cells, values, strict=True) if value is None]
    spoilt = all(map(is_broken, words))
    if len(words) < len(cells):
        numeric = spoilt and not "".join(cells).isalpha()  # as "A,B" passes for hex
        return _SAMPLE if (numeric or _continues(values, below)) else _HEADING
    if len(row) > len(layout.body[0]):
        return _HEADING
    under_names = any(len(each) == width and any(map(describes, each)) for each in above)
    if spoilt and len(row) > min(layout.notations):  # a title stops before them
        dashes = len(row) > 1 and _are_units(cells)  # under names, they stand for units
        return _UNCLEAR if dashes and above and None in layout.values(above[-1]) else _SAMPLE
    one_word = len(row) == width and len(set(cells)) == 1
    return _UNCLEAR if (under_names or one_word) and not any(map(describes, cells)) else _HEADING


def _are_units(cells: list[str]) -> bool:
    return any(cells) and all(is_unit(cell) for cell in cells if cell)


def _is_setting(row: list[str], layout: Layout) -> bool:
    """Whether it has a name, and then that name's value where the numbers start."""
    lead = min(layout.notations)
    if not lead:  # the name may then be a broken cell, so it needs a second sign
        word = row[0][:1].isalpha() and layout.values(row)[0] is None and not is_broken(row[0])
        usual = is_name(row[0]) or rate_from(row[0], cell_at(row, 1))
        return bool(word and (usual or len(row) > len(layout.body[0])))
    beside = row[0] and layout.shape.startswith("--")  # the samples leave room for the settings
    name = cell_at(row, lead - 1)
    named = name[:1].isalpha() and name != cell_at(row, lead)
    return named and layout.shape[lead - 1] != "w" and not beside


def _numbers_the_columns(values: Values, below: list[Values]) -> bool:
    """As pandas does with 0, 1, 2; or with the places or the weights of bits."""
    numbers = [each for each in values if each is not None]
    from_zero = len(values) > 1 and values[-1] is not None and numbers == [*range(len(numbers))]
    over_index = values[0] is None and below[0][0] == 0  # which leaves no room for a sample
    if from_zero and (len(numbers) > 2 or over_index):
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
