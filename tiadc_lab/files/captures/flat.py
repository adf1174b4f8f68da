"""Files that are one run of words, and so can be streamed: raw binary, .npy and SigMF."""

import json
import re
import tarfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Samples
from ...errors import InputError
from ...notes import Note, option
from .arrays import gather
from .model import MAX_COLUMNS, MAX_SAMPLES, Column, Contents, Options


def read_raw(path: Path, options: Options) -> Contents:
    try:
        dtype = np.dtype(str(options.dtype).lower())
    except (TypeError, ValueError):
        dtype = np.dtype(object)
    if dtype.kind not in "iuf" or dtype.itemsize > 8:
        raise InputError(
            f"{option('dtype')} must be such as int16, uint8 or float32, not {options.dtype!r}"
        )
    if options.byte_order:
        dtype = dtype.newbyteorder("<" if options.byte_order == "little" else ">")
    start = options.skip or 0
    return Contents("raw", _columns(path, dtype, start, path.stat().st_size - start))


def read_npy(path: Path) -> Contents:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise InputError(f"it is cut short, or holds no plain array ({error})") from None
    if array.dtype.kind in "iuf" and array.ndim and array.size == max(array.shape):
        return Contents("npy", _columns(path, array.dtype, array.offset, array.nbytes))
    return gather("npy", {"": array})


def read_sigmf(path: Path) -> Contents:
    if path.suffix.lower() == ".sigmf":
        with tarfile.open(path, "r:") as archive:
            members = {Path(member.name).suffix: member for member in archive if member.isfile()}
            stream = archive.extractfile(members[".sigmf-meta"])
            meta = json.loads(stream.read() if stream else "")
        data, start, size = path, members[".sigmf-data"].offset_data, members[".sigmf-data"].size
    else:
        meta = json.loads(path.with_suffix(".sigmf-meta").read_bytes())
        data = path.with_suffix(".sigmf-data")
        start, size = 0, data.stat().st_size
    about, segments = meta["global"], meta.get("captures") or [{}]
    kind = re.fullmatch(r"r([fiu])(8|16|32|64)(?:_([lb])e)?", about["core:datatype"])
    if not kind:
        raise InputError(
            f"its type is {about['core:datatype']}; a converter's own samples are real"
        )
    dtype = np.dtype(f"{'>' if kind[3] == 'b' else '<'}{kind[1]}{int(kind[2]) // 8}")
    header = segments[0].get("core:header_bytes", 0)
    size -= header + about.get("core:trailing_bytes", 0)
    columns = _columns(data, dtype, start + header, size, about.get("core:num_channels", 1))
    notes = [
        Note(f"it has {len(segments)} capture segments, which may have gaps between", "segments")
    ] * (len(segments) > 1)
    return Contents("sigmf", columns, header_fs=about.get("core:sample_rate"), warnings=notes)


def _columns(
    path: Path, dtype: np.dtype[Any], start: int, size: int, inputs: int = 1
) -> list[Column]:
    if not 1 <= inputs <= MAX_COLUMNS:
        raise InputError(f"it has {inputs} columns, and the limit is {MAX_COLUMNS}")
    length, extra = divmod(size, dtype.itemsize * inputs)
    if length <= 0:
        raise InputError("it holds no samples")
    if extra:
        raise InputError(
            f"its {size} bytes are no whole number of {dtype.name} words; it is cut short, "
            f"or has a header ({option('skip')}) or another type ({option('dtype')})"
        )

    def blocks(index: int, count: int) -> Iterator[Samples]:
        # Read, not mapped: mapped pages would count against the memory in use.
        with path.open("rb") as stream:
            stream.seek(start)
            for done in range(0, length, count):
                words = np.fromfile(stream, dtype, min(count, length - done) * inputs)
                yield words[index::inputs].astype(dtype.newbyteorder("="), copy=False)

    def load(index: int) -> Samples:
        if length > MAX_SAMPLES:
            raise InputError(f"it has {length} samples, and the limit is {MAX_SAMPLES}")
        return next(blocks(index, length))

    return [
        Column(
            str(i) if inputs > 1 else "samples",
            partial(load, i),
            blocks=partial(blocks, i),
            length=length,
        )
        for i in range(inputs)
    ]
