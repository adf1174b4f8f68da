"""The raw files of SPICE simulators: a header of text, then points as text or as binary."""

import re
from pathlib import Path

import numpy as np

from ....base.arrays import Samples
from ....errors import InputError
from ....notes import Note
from ..model import MAX_COLUMNS, Contents, beyond_limit, damaged, spectrum
from .arrays import gather

_LONGEST_HEADER = 2**22  # bytes


def is_spice(head: bytes) -> bool:
    text = head.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    return text.startswith(b"Title:") and b"\nPlotname:" in text


def read_spice(path: Path) -> Contents:
    data = path.read_bytes()
    encoding = "utf-16-le" if b"T\0i\0" in data[:6] else "latin-1"  # LTspice writes the first
    text = data[:_LONGEST_HEADER].decode(encoding, "replace")
    end = re.search(r"\n(Binary|Values): *\r?\n", text)
    if not end:
        raise damaged("it is a SPICE raw file that ends in its header")
    header, _, variables = text[: end.start()].partition("\nVariables:")
    facts = dict(re.findall(r"^([\w. ]+): *(.*)$", header.lower(), re.MULTILINE))
    _check_transient(facts["plotname"].strip(), facts["flags"].split())
    names = re.findall(r"^\s*\d+\s+(\S+)", variables, re.MULTILINE)
    if len(names) != int(facts["no. variables"]):
        raise damaged("it is a SPICE raw file whose header miscounts its variables")
    if len(names) > MAX_COLUMNS:
        raise beyond_limit(len(names), "variables", MAX_COLUMNS)
    points, body = int(facts["no. points"]), data[len(text[: end.end()].encode(encoding)) :]
    if end[1] == "Values":
        columns = _from_text(body.decode(encoding, "replace"), len(names), points)
    else:
        columns = _from_binary(body, len(names), points, header.lower())
    # Their dots and slashes are a circuit's own, and part no groups.
    labels = (re.sub(r"[@./]", ":", name) for name in names)
    contents = gather("spice", dict(zip(labels, columns, strict=True)), ranked=True)
    if "\nPlotname:".encode(encoding) in body:
        contents.warnings.append(Note("only the first of its plots was read", "other_plots"))
    return contents


def _check_transient(plot: str, flags: list[str]) -> None:
    if "complex" in flags or "spectr" in plot or "fft" in plot:
        raise spectrum(f"a SPICE {plot}")
    if "tran" not in plot:
        raise InputError(
            f"it is a SPICE raw file that starts with the plot {plot!r}; save a transient "
            "analysis alone",
            code="no_samples",
        )
    if "stepped" in flags:
        raise InputError(
            "it is a SPICE raw file of a stepped simulation; save one step", code="several_records"
        )


def _from_text(body: str, variables: int, points: int) -> list[Samples]:
    """Each point is its number, then a value for each variable."""
    count = points * (variables + 1)
    cells = body.split()[:count]
    if len(cells) < count:
        raise damaged(f"it is a SPICE raw file with fewer than its {points} points")
    numbers, *columns = np.array(cells, float).reshape(points, variables + 1).T
    if (np.diff(numbers) != 1).any():
        raise damaged("it is a SPICE raw file in which a value is missing")
    return columns


def _from_binary(body: bytes, variables: int, points: int, header: str) -> list[Samples]:
    """The time is a double. So is the rest, except in LTspice's files, as the size shows."""
    singles = len(body) == points * (8 + 4 * (variables - 1))
    if "ltspice" in header and not re.search(r"flags:.*double", header):
        singles = True
    types = ["<f8"] + ["<f4" if singles else "<f8"] * (variables - 1)
    by_variable = "fastaccess" in header  # and not point by point
    row = np.dtype([(f"v{k}", each) for k, each in enumerate(types)])
    if len(body) < points * row.itemsize:
        raise damaged(f"it is a SPICE raw file with fewer than its {points} points")
    if by_variable:
        starts = np.cumsum([0, *(np.dtype(each).itemsize * points for each in types)])
        columns = [np.frombuffer(body, t, points, at) for t, at in zip(types, starts, strict=False)]
    else:
        table = np.frombuffer(body, row, points)
        columns = [table[f"v{k}"] for k in range(variables)]
    return [np.abs(columns[0]), *columns[1:]]  # LTspice uses the time's sign as a mark
