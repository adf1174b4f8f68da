"""Where a table's header ends. A broken sample must not pass for a heading, nor the reverse."""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from ....errors import InputError
from ....notes import Note, option
from ..labels import rate_from
from ..signals import leads_into
from .cells import Notation, cell_at, is_broken, shape_of
from .header import Rows, is_under_names
from .layout import Layout

_JUDGED_ROWS = 400  # enough to predict the row before them
_FEWEST_BITS = 4  # fewer whole numbers are in order by chance


def taken_for_heading(line: int) -> Note:
    text = f"line {line} was taken for a heading; if it is a sample, the channels are shifted"
    return Note(text, "taken_for_heading")


class Start:
    """Regular rows, which have the table's shape, are samples. So is each above that could be."""

    def __init__(self, rows: Rows, layout: Layout, notations: Mapping[int, Notation]) -> None:
        self._rows, self._layout, self._notations = rows, layout, notations
        shaped = (n for n, row in rows.items() if shape_of(row, layout.decimal) == layout.shape)
        sound = ((n, values) for n in shaped if None not in (values := self._values(n)))
        self._regular = dict(islice(sound, _JUDGED_ROWS))
        if not self._regular:
            raise InputError(
                f"no samples start in its first lines; pass over those with {option('skip')}",
                code="no_samples",
            )

    def line(self, notes: list[Note]) -> int:
        """The number of the first line of samples, sound or broken."""
        lines, (first, *later) = list(self._rows), self._regular
        place = lines.index(first)
        if later and len(self._layout.shape) > 1 and not self._is_sample(lines[place + 1]):
            place = lines.index(later[0])  # a lone row of numbers, with the headings under it
        elif later and not self._is_sample(first):
            place += 1
        while place and self._is_sample(lines[place - 1]):
            place -= 1
        if first < lines[place]:
            notes.append(taken_for_heading(first))
        if place > 1 and is_under_names(*(self._rows[lines[place - k]] for k in (1, 2))):
            notes.append(taken_for_heading(lines[place - 1]))
        return lines[place]

    def _values(self, line: int) -> list[float | None]:
        return [each.value(cell_at(self._rows[line], i)) for i, each in self._notations.items()]

    def _is_sample(self, line: int) -> bool:
        row, lead = self._rows[line], min(self._notations)
        labelled = lead > 0 and cell_at(row, lead - 1)[:1].isalpha()
        if (labelled and self._layout.shape[lead - 1] != "w") or self._numbers_the_columns(line):
            return False
        cells = [cell_at(row, i) for i in self._notations]
        words = [cell for cell, v in zip(cells, self._values(line), strict=True) if v is None]
        if len(words) == len(cells):
            return all(map(is_broken, words)) and len(row) <= len(self._layout.body[0])
        if all(map(is_broken, words)) and not "".join(cells).isalpha():  # as "A,B" passes for hex
            return True
        return self._continues(line) and not rate_from(row[0], cell_at(row, 1))

    def _numbers_the_columns(self, line: int) -> bool:
        """As pandas does with 0, 1, 2; or with the places or the weights of bits."""
        row, values = self._rows[line], self._values(line)
        if (
            row == ["", *map(str, range(len(row) - 1))]
            and next(iter(self._regular.values()))[0] == 0
        ):
            return 0 in self._notations  # its index has no name, and leaves no room before 0
        numbers = [each for each in values if each is not None]
        from_zero = len(values) > 1 and values[-1] is not None and numbers == [*range(len(numbers))]
        if from_zero and len(numbers) > 2:
            return True
        in_order = len(numbers) >= _FEWEST_BITS and sorted(set(numbers)) in (numbers, numbers[::-1])
        whole = not any(each % 1 for each in numbers)
        return (from_zero or (in_order and whole)) and not self._continues(line)

    def _continues(self, line: int) -> bool:
        """Whether its numbers lead into those below it."""
        below = [values for n, values in self._regular.items() if n > line]
        return all(
            leads_into(np.array(column, object if isinstance(column[0], int) else float))
            for column in zip(self._values(line), *below, strict=True)
            if column[0] is not None
        )
