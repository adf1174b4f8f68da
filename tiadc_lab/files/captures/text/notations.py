"""How each column of a table is written: the notation that reads the most of its cells."""

import re
from collections.abc import Iterable, Sequence

from ..axis import counts, swings
from ..model import Options
from ..readings import Candidate, contenders
from .cells import Notation, common_prefix

CLEAR_LINES = 2  # one odd line may be damage, and must not decide how the others are read

_CLEAR_SHARE = 0.05  # of a column's cells: fewer with letters in them are damage, and not hex
_SHORTEST_BINARY = 6  # digits: shorter runs of 0 and 1 may well be decimal
_FEW_WORDS = 8  # so many different decimal numbers may all be of 0 and 1 by chance
_OD_ADDRESS = re.compile("0[0-7]{6}")
_BEYOND_HEX = re.compile("[g-zG-Z]")
# The names that Vivado and SignalTap give; but not DEC, which is a hex number.
_RADIXES = {"hex": "hex", "bin": "bin", "binary": "bin", "octal": "oct"} | dict.fromkeys(
    ("signed", "unsigned", "signed_dec", "unsigned_dec", "decimal"), "dec"
)


def notation_of(
    cells: Sequence[str], decimal: str, stated: str | None, options: Options
) -> Notation | None:
    """None if the column holds no numbers. `stated` is the radix that the file gives."""
    plain = Notation(decimal=decimal)
    with_units = Notation("dec", decimal, "units", common_prefix(cells, decimal))
    usual = [plain, Notation("hex"), Notation("bin"), with_units, Notation(style="signed")]
    if numbers := plain.numbers(cells):  # with none, (1), (2) and (3) are labels
        usual.append(Notation(decimal=decimal, style="ledger"))
    if not options.decimal:  # a program may write its times one way, and its samples the other
        usual.append(Notation(decimal="comma" if decimal == "point" else "point"))
    widths = {len(Notation("bin").digits(cell)) for cell in cells}
    unpadded = min(widths) > 0 and len(set(cells)) > _FEW_WORDS  # as a spreadsheet leaves them
    long_enough = (len(widths) == 1 or unpadded) and max(widths) >= _SHORTEST_BINARY
    if cells[-1].lower().startswith("0b") or long_enough:
        usual.insert(0, Notation("bin"))
    if all(map(_OD_ADDRESS.fullmatch, cells)) and not swings(numbers):
        usual.insert(0, Notation("oct"))
    asked = None if counts(numbers) else options.radix  # an index stays decimal
    told = [Notation(radix, decimal) for radix in (asked, stated) if radix]
    if not told and usual[0] is plain and len(numbers) == len(cells):
        return plain  # nothing can beat it, and scoring the others is slow
    candidates = (Candidate(each, len(each.numbers(cells))) for each in (*told, *usual))
    best = contenders(candidates, max(min(CLEAR_LINES, len(cells)), _CLEAR_SHARE * len(cells)))[0]
    return best.value if 2 * best.score > len(cells) else None


def radix_named(cell: str) -> str | None:
    return _RADIXES.get(cell.casefold().removeprefix("radix - "))


def stated_radixes(rows: Iterable[list[str]]) -> dict[int, str | None]:
    """From Vivado's row of radixes, or from SignalTap's lines that define buses."""
    stated: dict[int, str | None] = {}
    buses: dict[str, str] = {}
    for row in rows:
        if not _BEYOND_HEX.search("".join(row)):
            continue
        radixes = {i: radix_named(cell) for i, cell in enumerate(row) if cell}
        if all(radixes.values()):
            stated |= radixes
        elif row[0].endswith("=") and (radix := radixes[max(radixes)]):
            buses[row[0].rstrip("= ")] = radix
        else:
            stated |= {i: buses[cell] for i, cell in enumerate(row) if cell in buses}
    return stated
