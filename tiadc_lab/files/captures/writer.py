"""Writing samples as they come, in the format that the file's name asks for."""

import json
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...base.arrays import Samples
from ...errors import InputError
from ..disk import check_output, replacing, write_text


@dataclass(frozen=True)
class Stream:
    blocks: Iterable[Samples]
    length: int
    dtype: np.dtype[Any]
    fs: float | None


def targets(path: Path, *, force: bool) -> list[Path]:
    """The files that will be written, having checked that they can be."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(
            f"cannot tell what format {path} should have; use one of {', '.join(_WRITERS)}"
        )
    paths = [path]
    if path.suffix.lower().startswith(".sigmf"):
        paths = [path.with_suffix(".sigmf-data"), path.with_suffix(".sigmf-meta")]
    for each in paths:
        check_output(each, force=force)
    return paths


def write(stream: Stream, path: Path, *, force: bool) -> list[Path]:
    paths = targets(path, force=force)
    with replacing(paths[0], force=force) as temporary, temporary.open("w+b") as file:
        _WRITERS[path.suffix.lower()](file, stream)
        if len(paths) == 2:
            about = {
                "core:datatype": "rf32_le",
                "core:version": "1.0.0",
                "core:recorder": "tiadc-lab",
            }
            rate = {"core:sample_rate": stream.fs} if stream.fs else {}
            meta = {
                "global": about | rate,
                "captures": [{"core:sample_start": 0}],
                "annotations": [],
            }
            write_text(paths[1], json.dumps(meta, indent=2), force=force)
    return paths


def _words(file: BinaryIO, blocks: Iterable[Samples], dtype: np.dtype[Any]) -> None:
    for block in blocks:
        file.write(block.astype(dtype.newbyteorder("<"), copy=False).data)


def _raw(file: BinaryIO, stream: Stream) -> None:
    _words(file, stream.blocks, np.dtype("f4"))


def _npy(file: BinaryIO, stream: Stream) -> None:
    header = {
        "descr": f"<f{stream.dtype.itemsize}",
        "fortran_order": False,
        "shape": (stream.length,),
    }
    np.lib.format.write_array_header_1_0(file, header)
    _words(file, stream.blocks, stream.dtype)


def _text(file: BinaryIO, stream: Stream) -> None:
    """One number a line, with every digit kept."""
    form = "%.9g\n" if stream.dtype.itemsize == 4 else "%r\n"
    for piece in _pieces(stream.blocks):
        file.write((form * len(piece) % tuple(piece.tolist())).encode())


def _pieces(blocks: Iterable[Samples]) -> Iterator[Samples]:
    for block in blocks:
        yield from np.split(block, range(2**16, len(block), 2**16))


def _hdf5(file: BinaryIO, stream: Stream) -> None:
    import h5py

    with h5py.File(file, "w") as output:
        dataset, done = output.create_dataset("samples", (stream.length,), stream.dtype), 0
        if stream.fs:
            dataset.attrs["fs_hz"] = stream.fs
        for block in stream.blocks:
            dataset[done : done + len(block)] = block
            done += len(block)


def _mat(file: BinaryIO, stream: Stream) -> None:
    """Version 5, by hand, because SciPy's writer needs the whole array in memory."""
    if stream.length * stream.dtype.itemsize >= 2**31:
        raise InputError("a .mat variable holds at most 2 GiB; use .h5, which MATLAB also reads")

    def column(name: bytes, length: int, dtype: np.dtype[Any], blocks: Iterable[Samples]) -> None:
        size = length * dtype.itemsize
        array_class, data_type = (7, 7) if dtype.itemsize == 4 else (6, 9)
        header = struct.pack(
            "<4I4i2I8s2I",
            6,
            8,
            array_class,
            0,
            5,
            8,
            length,
            1,
            1,
            len(name),
            name,
            data_type,
            size,
        )
        file.write(struct.pack("<2I", 14, len(header) + size + -size % 8) + header)
        _words(file, blocks, dtype)
        file.write(bytes(-size % 8))

    file.write(b"MATLAB 5.0 MAT-file, written by tiadc-lab".ljust(116) + bytes(8) + b"\x00\x01IM")
    column(b"samples", stream.length, stream.dtype, stream.blocks)
    if stream.fs:
        column(b"fs", 1, np.dtype("f8"), [np.array([stream.fs])])


_WRITERS: dict[str, Callable[[BinaryIO, Stream], None]] = {
    ".npy": _npy,
    **dict.fromkeys((".bin", ".raw", ".f32"), _raw),
    **dict.fromkeys((".csv", ".txt"), _text),
    ".mat": _mat,
    **dict.fromkeys((".h5", ".hdf5"), _hdf5),
    **dict.fromkeys((".sigmf", ".sigmf-meta", ".sigmf-data"), _raw),
}
