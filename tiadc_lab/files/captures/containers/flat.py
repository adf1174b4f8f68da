"""Files that are one run of words, and so can be streamed: raw binary, .npy and SigMF."""

import json
import math
import re
import tarfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ....base.arrays import Samples
from ....errors import InputError
from ....notes import Note, option
from ...disk import explained
from ..model import (
    HEAD,
    MAX_COLUMNS,
    MAX_SAMPLES,
    Column,
    Contents,
    Options,
    beyond_limit,
    damaged,
    iq_data,
)
from .arrays import gather

_LONGEST_BLOCK_HEADER = 11  # bytes
_COUNT_BYTES = 4


def read_raw(path: Path, options: Options) -> Contents:
    try:
        dtype = np.dtype(str(options.dtype).lower())
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind == "c":
        raise iq_data(f"{dtype.name} is complex")
    if dtype.kind not in "iuf" or dtype.itemsize > 8:
        raise InputError(
            f"{option('dtype')} must be such as int16, uint8 or float32, not {options.dtype!r}"
        )
    if options.byte_order:
        dtype = dtype.newbyteorder("<" if options.byte_order == "little" else ">")
    start = options.skip or 0
    size = path.stat().st_size - start
    if (block := scpi_block(path)) and options.skip in (None, block.start):
        start, size = block.start, len(block)
    if size > 0 and size % dtype.itemsize:
        raise InputError(
            f"its {size} bytes are no whole number of {dtype.name} words; it is cut short, or has "
            f"a header ({option('skip')}) or another type ({option('dtype')})",
            code="doubtful_words",
        )
    contents = _run_of_words("raw", path, dtype, start, size)
    if not start and options.skip is None and _starts_with_count(path, size, dtype.itemsize):
        text = (
            f"its first {_COUNT_BYTES} bytes give the length of the rest, as LabVIEW writes them, "
            f"but were read as samples; give {option('skip', _COUNT_BYTES)}"
        )
        contents.warnings.append(Note(text, "odd_first_sample"))
    return contents


def _starts_with_count(path: Path, size: int, word: int) -> bool:
    with path.open("rb") as stream:
        first = stream.read(_COUNT_BYTES)
    counts = {int.from_bytes(first, "little"), int.from_bytes(first, "big")}
    return not counts.isdisjoint({size - _COUNT_BYTES, (size - _COUNT_BYTES) // word})


def scpi_block(path: Path) -> range | None:
    """Where the data lies, if the file is an instrument's reply such as "#42048..." as it came."""
    with path.open("rb") as stream:
        header = re.match(rb"#([1-9])(\d{1,9})", stream.read(_LONGEST_BLOCK_HEADER))
        if not header or len(header[2]) < (digits := int(header[1])):
            return None
        start = header.start(2) + digits
        stream.seek(stop := start + int(header[2][:digits]))
        fills_the_file = stop <= path.stat().st_size and stream.read(3) in (b"", b"\n", b"\r\n")
    return range(start, stop) if fills_the_file else None


def npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The array's shape, whether it is in Fortran's order, and its type."""
    npy = np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    return read(stream)


def read_npy(path: Path) -> Contents:
    with path.open("rb") as stream:
        shape, _, dtype = npy_header(stream)
        start = stream.tell()
    if dtype.hasobject:
        raise InputError(
            "it holds no plain array, but Python objects, which are never loaded", code="no_samples"
        )
    size = math.prod(shape) * dtype.itemsize
    if start + size > path.stat().st_size:
        raise damaged("it is shorter than its header says")
    if dtype.kind in "iuf" and shape and math.prod(shape) == max(shape):
        return _run_of_words("npy", path, dtype, start, size)
    return gather("npy", {"": np.load(path, mmap_mode="r", allow_pickle=False)})


def read_sigmf(path: Path) -> Contents:
    if path.suffix.lower() == ".sigmf":
        with tarfile.open(path, "r:") as archive:
            members = {Path(member.name).suffix: member for member in archive if member.isfile()}
            stream = archive.extractfile(members[".sigmf-meta"])
            meta = json.loads(stream.read() if stream else "")
        data, start, size = path, members[".sigmf-data"].offset_data, members[".sigmf-data"].size
    else:
        described, data = path.with_suffix(".sigmf-meta"), path.with_suffix(".sigmf-data")
        with explained(described, "read"):
            meta = json.loads(described.read_bytes())
        with explained(data, "read"):
            start, size = 0, data.stat().st_size
    about, segments = meta["global"], meta.get("captures") or [{}]
    kind = re.fullmatch(r"([rc])([fiu])(8|16|32|64)(?:_([lb])e)?", about["core:datatype"])
    if not kind:
        raise damaged(f"{about['core:datatype']!r} is no type of SigMF's")
    if kind[1] == "c":
        raise iq_data(f"its type is {kind[0]}")
    dtype = np.dtype(f"{'>' if kind[4] == 'b' else '<'}{kind[2]}{int(kind[3]) // 8}")
    header, inputs = segments[0].get("core:header_bytes", 0), about.get("core:num_channels", 1)
    size -= header + about.get("core:trailing_bytes", 0)
    if not 1 <= inputs <= MAX_COLUMNS:
        raise beyond_limit(inputs, "columns", MAX_COLUMNS)
    if size % (dtype.itemsize * inputs):
        raise damaged("its data ends inside a sample")
    contents = _run_of_words("sigmf", data, dtype, start + header, size, inputs)
    contents.header_fs = about.get("core:sample_rate")
    if len(segments) > 1:
        text = f"it has {len(segments)} capture segments, which may have gaps between"
        contents.warnings.append(Note(text, "segments"))
    return contents


def _run_of_words(
    format: str, path: Path, dtype: np.dtype[Any], start: int, size: int, inputs: int = 1
) -> Contents:
    row = dtype.itemsize * inputs
    length = size // row
    if length <= 0:
        raise InputError("it holds no samples", code="no_samples")

    def blocks(index: int, count: int, skip: int) -> Iterator[Samples]:
        # Read, not mapped: mapped pages would count against the memory in use.
        with path.open("rb") as stream:
            stream.seek(start + skip * row)
            for done in range(skip, length, count):
                words = np.fromfile(stream, dtype, min(count, length - done) * inputs)
                yield words[index::inputs].astype(dtype.newbyteorder("="), copy=False)

    def load(some: Sequence[Column]) -> list[Samples]:
        if length > MAX_SAMPLES:
            raise beyond_limit(length, "samples", MAX_SAMPLES)
        return [next(blocks(columns.index(each), length, 0)) for each in some]

    columns = [
        Column(
            str(index) if inputs > 1 else "samples",
            next(blocks(index, HEAD, 0)),
            blocks=partial(blocks, index),
            length=length,
        )
        for index in range(inputs)
    ]
    return Contents(format, columns, load)
