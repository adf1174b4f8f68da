"""Capture files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Samples
from ..capture import Capture
from ..errors import InputError
from .disk import AnyPath, explained, replacing
from .table import read_column

_TEXT_SUFFIXES = (".csv", ".txt")


def read_capture(
    path: AnyPath,
    fs: float | None = None,
    channels: int | None = None,
    bits: int | None = None,
    *,
    column: str | int | None = None,
    order: Sequence[int] | None = None,
    full_scale: float | None = None,
) -> Capture:
    """Read a .npy file, a file of one number a line, or a column of a CSV file.

    `column` is a name, or a position counted from 0. `order` is for channels stored out of time
    order: time slot k is the `order[k]`-th of each stored group. There are two `channels` unless
    this or `order` says otherwise.
    """
    with explained(path, "read"), Path(path).open("rb") as stream:
        is_npy = stream.read(6) == b"\x93NUMPY"
    samples = _read_npy(path, column) if is_npy else read_column(path, column)[0]
    if channels is None:
        channels = 2 if order is None else len(order)
    try:
        capture = Capture(samples, fs, channels, bits, full_scale=full_scale)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return capture if order is None else _reordered(capture, list(order))


def check_capture_output(path: AnyPath) -> None:
    if Path(path).suffix.lower() not in (".npy", *_TEXT_SUFFIXES):
        raise InputError(f"cannot tell what format {path} should have; use .npy, .csv or .txt")


def write_capture(capture: Capture, path: AnyPath, *, force: bool) -> None:
    """Write .npy, or one number a line with every digit kept."""
    check_capture_output(path)
    with replacing(path, force=force) as temporary, temporary.open("wb") as stream:
        if Path(path).suffix.lower() in _TEXT_SUFFIXES:
            np.savetxt(stream, capture.samples, "%.9g" if capture.samples.itemsize < 8 else "%.17g")
        else:
            np.save(stream, capture.samples)


def _read_npy(path: AnyPath, column: str | int | None) -> Samples:
    try:
        array: Samples = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
    except (ValueError, EOFError, SyntaxError) as error:
        raise InputError(f"{path} is cut short, or holds no plain array ({error})") from None
    table = array.reshape(len(array), -1) if array.ndim in (1, 2) and array.size else None
    if table is not None and column is None and array.ndim == 1:
        return array
    if table is not None and str(column).isdecimal() and int(str(column)) < table.shape[1]:
        return table[:, int(str(column))]
    raise InputError(
        f"{path} holds an array of shape {array.shape}; save the merged stream as one row, "
        "or choose a column with --column, counting from 0"
    )


def _reordered(capture: Capture, order: list[int]) -> Capture:
    """A last group that is incomplete has no time order, and is dropped."""
    if sorted(order) != list(range(capture.channels)):
        raise InputError(
            f"the order {','.join(map(str, order))} must name each of the channels "
            f"0 to {capture.channels - 1} once"
        )
    groups = capture.samples[: len(capture) // len(order) * len(order)].reshape(-1, len(order))
    return replace(capture, samples=groups[:, order].ravel())
