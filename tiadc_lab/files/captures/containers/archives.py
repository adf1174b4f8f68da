"""Zip archives, and workbooks: NumPy's .npz, Vivado's .ila, and Excel's and LibreOffice's files."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ....notes import Note
from ...disk import check_unpacked
from ..model import Contents, Options, beyond_limit, damaged
from ..signals import FEWEST
from ..text.table import read_table
from .arrays import gather
from .flat import npy_header

_ILA_TABLE = "waveform.csv"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CELL_PLACE = re.compile(rb"""c [^<>]*?\br=["']([A-Z]{1,3})(\d{1,10})""")
_BARE_HEX = re.compile(r"\d*[a-f][\da-f]*", re.IGNORECASE)
_MAX_CELLS = 2**24  # a sheet is held whole, with its empty cells, in some 50 bytes for each


def read_zip(path: Path, options: Options) -> Contents:
    with _archive(path) as archive:
        entries = archive.infolist()
        names = [entry.filename for entry in entries]
        check_unpacked("it", sum(entry.file_size for entry in entries), path.stat().st_size)
        if any(entry.flag_bits & 1 for entry in entries):
            raise InputError("it is an encrypted archive; unpack it first", code="unknown_format")
        if broken := archive.testzip():
            raise damaged(f"{broken} in the archive fails its checksum")
        if _WORKBOOK_PARTS & set(names):
            for name in names:
                if name.startswith("xl/worksheets/"):
                    _check_extent(archive.read(name))
            return read_workbook(path, options)
        if _ILA_TABLE in names:
            text = archive.read(_ILA_TABLE).decode("utf-8-sig", "replace")
            return read_table(lambda: io.StringIO(text, newline=None), options, "ila")
        if any(name.endswith(".npy") for name in names):
            return _read_npz(archive)
    raise InputError(
        f"it is a zip archive of {', '.join(names[:4]) or 'nothing'}; unpack it, or export the "
        "samples from the program that wrote it",
        code="unknown_format",
    )


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except zipfile.BadZipFile:
        raise damaged("it starts as a zip archive, but its list of contents is lost") from None


def _read_npz(archive: zipfile.ZipFile) -> Contents:
    arrays, skipped = {}, []
    for entry in archive.infolist():
        name = entry.filename.removesuffix(".npy")
        if name == entry.filename:
            continue
        with archive.open(entry) as stream:
            shape, _, dtype = npy_header(stream)
            if dtype.hasobject:
                text = f"{name} holds Python objects, which are never loaded"
                skipped.append(Note(text, "objects_left_out"))
                continue
            if math.prod(shape) * dtype.itemsize > entry.file_size:
                raise damaged(f"{name} is shorter than its header says")
            stream.seek(0)
            arrays[name] = np.lib.format.read_array(stream, allow_pickle=False)
    if not arrays:
        raise InputError(skipped[0], code="no_samples")
    contents = gather("npz", arrays)
    contents.warnings += skipped
    return contents


def _check_extent(sheet: bytes) -> None:
    """One stray cell far from the rest would have the workbook's reader take all memory."""
    rows = 0
    columns: set[bytes] = set()
    for place in _CELL_PLACE.finditer(sheet):
        columns.add(place[1])
        rows = max(rows, int(place[2]))
    widths = (sum((c - ord("@")) * 26**k for k, c in enumerate(each[::-1])) for each in columns)
    if (cells := rows * max(widths, default=0)) > _MAX_CELLS:
        raise beyond_limit(f"a sheet that spans {cells}", "cells", _MAX_CELLS)


def read_workbook(path: Path, options: Options) -> Contents:
    """The sheet with the most numbers, read as a text table whose lines are its rows."""
    sheets = _sheets(path)
    counts = {name: sum(map(_count_numbers, rows)) for name, rows in sheets.items()}
    if not any(counts.values()):
        raise InputError("it is a workbook with no numbers in it", code="no_samples")
    name = max(counts, key=lambda each: counts[each])
    table = io.StringIO()
    csv.writer(table, delimiter="\t", lineterminator="\n").writerows(
        [_text(cell, options) for cell in row] for row in sheets[name]
    )
    contents = read_table(lambda: io.StringIO(table.getvalue()), options, "workbook")
    if any(map(_holds_spoilt_hex, zip(*sheets[name], strict=False))):
        text = (
            "the sheet stores some hex words as numbers, so a word such as 9e7 has lost its "
            "value; read the original file, or import its columns as text"
        )
        contents.warnings.append(Note(text, "hex_as_numbers"))
    if others := [each for each in counts if each != name and counts[each] >= FEWEST]:
        text = (
            f"sheet {name} was read, and not {', '.join(others)}; to read another, save it as a "
            "file of its own"
        )
        contents.warnings.append(Note(text, "other_sheets"))
    return contents


def _sheets(path: Path) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    try:
        with path.open("rb") as stream:  # so that its contents say what it is, and not its name
            book = CalamineWorkbook.from_filelike(stream)
        sheets = map(book.get_sheet_by_name, book.sheet_names)
        return {sheet.name: sheet.to_python(skip_empty_area=False) for sheet in sheets}
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the library's Rust is no Exception
        raise InputError(
            "it cannot be read as a workbook; if it opens in a spreadsheet, perhaps with a "
            "password, save its samples as CSV",
            code="unreadable",
        ) from error


def _holds_spoilt_hex(column: Sequence[Any]) -> bool:
    words = sum(isinstance(cell, str) and bool(_BARE_HEX.fullmatch(cell)) for cell in column)
    return words >= FEWEST and any(isinstance(cell, float) for cell in column)


def _count_numbers(row: list[Any]) -> int:
    return sum(any(map(str.isdigit, str(cell)[:3])) for cell in row)


def _text(cell: Any, options: Options) -> str:
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text.replace(".", ",") if options.decimal == "comma" else text
    return " ".join(str(cell).splitlines())
