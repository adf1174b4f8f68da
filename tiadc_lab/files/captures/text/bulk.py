"""Reading many lines at once with NumPy. Whatever is irregular is left to be read line by line."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ....base.arrays import Floats, Samples
from .cells import BASES, NO_VALUE, Notation
from .layout import Layout
from .lines import SPACES, TOKENS

_TO_ZEROS = bytes.maketrans(b"123456789E", b"000000000e")
# Floats hold 15 digits and these powers exactly, so one division rounds just as parsing would.
_FIXED_CELL = re.compile(rb" *(?=(?:\.?0){1,15}(?:e|$))0+(?:\.(?P<places>0+))?(?P<exp>e0{1,3})?")
_POWERS = np.array([10**power for power in range(23)], float)


def read_at_once(text: str, layout: Layout, places: Sequence[int], timed: bool) -> Samples | None:
    """A row for each line, of the columns at `places`. Rows that are `timed` may be too long."""
    separator, cells = layout.separator, len(layout.body[-1])
    if separator == TOKENS or layout.source.labels:
        return None
    notation, *others = {layout.notations[i] for i in places}
    # NumPy only warns of an empty chunk; older versions also of a fraction cut to an integer.
    with suppress(ValueError, Warning), warnings.catch_warnings(action="error"):
        if cells == 1 and notation.radix != "dec" and "-" not in text and "+" not in text:
            base = BASES[notation.radix]
            return np.array([int(line, base) for line in text.split("\n")], object)[:, None]
        if others or notation != Notation(decimal=layout.decimal):
            return None
        if layout.decimal == "comma":
            if separator == "," or "." in text:
                return None
            text = text.replace(",", ".")
        if cells == len(places) and (table := _fixed_point(text, separator)) is not None:
            return table.reshape(len(table), cells)[:, places]
        if cells == 1 and "," not in text:  # NumPy reads a long row faster than short ones
            return _numbers([text.replace("\n", ",")], ",", None).T
        lines = text.split("\n")
        if separator == SPACES:  # between spaces, a lost cell shows only in the length of its row
            return _numbers(lines, None, None).reshape(len(lines), cells)[:, places]
        if timed or text.count(separator) == len(lines) * (cells - 1):
            return _numbers(lines, separator, places).reshape(len(lines), len(places))
    return None


def _fixed_point(text: str, mark: str) -> Floats | None:
    """Lines that differ only in digits and signs are read as integers, which is much faster."""
    form = text.partition("\n")[0].encode().translate(_TO_ZEROS, b"+-")
    formats = [_FIXED_CELL.fullmatch(cell) for cell in form.split(mark.encode())]
    if b"." not in form or not all(formats):
        return None
    data = f"{text}\n".encode()
    forms = data.translate(_TO_ZEROS, b"+-")
    count = len(forms) // (len(form) + 1)
    if forms != (form + b"\n") * count:
        return None
    row = data.translate(bytes.maketrans(b"eE\n", 3 * mark.encode()), b".")[:-1].decode()
    integers = iter(np.loadtxt([row], np.int64, delimiter=mark).reshape(count, -1).T)
    columns = []
    for each in filter(None, formats):
        digits = next(integers)
        power = len(each["places"] or "") - (next(integers) if each["exp"] else 0)
        if np.min(power) < 0 or np.max(power) >= len(_POWERS):
            return None
        columns.append(digits / _POWERS[power])
    return np.array(columns).T


def _numbers(lines: list[str], separator: str | None, columns: Sequence[int] | None) -> Floats:
    load = partial(np.loadtxt, lines, delimiter=separator, comments=None, quotechar='"', ndmin=2)
    if "." not in lines[0]:
        with suppress(ValueError, Warning):
            return load(dtype=np.int64, usecols=columns).astype(float)  # three times as fast
    table = load(dtype=float, usecols=columns)
    if not -NO_VALUE < table.min() <= table.max() < NO_VALUE:
        raise ValueError("a cell is NaN, or an instrument's mark for no value")
    return table
