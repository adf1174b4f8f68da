"""HDF5 files that are whole or absent, whatever happens while they are written."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError
from ..point import MAX_POINTS
from .disk import AnyPath, check_unpacked, explained, is_out_of_memory, replacing, within_memory

FORMAT = "tiadc-lab"
FORMAT_VERSION = 1

_SIGNATURE = b"\x89HDF\r\n"
_MOST_DEFLATED = 1100  # times: gzip packs a dead channel a thousandfold, and nothing tighter
# What h5py raises, and what reading a run does, where a part is missing or of the wrong kind.
_MALFORMED = (OSError, LookupError, TypeError, ValueError, AttributeError, RuntimeError)


class _Sink(io.FileIO):
    """Keeps a failed write from the HDF5 library, which does not always survive one."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def creating(path: AnyPath, *, force: bool, scratch: Path | None = None) -> Iterator[h5py.File]:
    """A new run file, written in `scratch` or beside `path`, then renamed into place."""
    with replacing(path, force=force, scratch=scratch) as temporary, _Sink(temporary, "w+") as sink:
        try:
            with h5py.File(sink, "w") as run:
                set_attrs(run, format=FORMAT, format_version=FORMAT_VERSION)
                yield run
        finally:
            if sink.failure:
                raise sink.failure


@contextmanager
def opened(path: AnyPath) -> Iterator[h5py.File]:
    """Through a Python file, so that a viewer's lock does not keep us out."""
    with explained(path, "read"):
        stream = Path(path).open("rb")  # noqa: SIM115 - its errors are told apart from HDF5's
    with stream, within_memory(path):
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise InputError(
                f"{path} is not a run file; give the .h5 file that a command saved",
                code="not_a_run",
            )
        try:
            with h5py.File(stream, "r") as run:
                _check_header(path, run)
                yield run
        except _MALFORMED as error:
            if isinstance(error, InputError) or is_out_of_memory(error):
                raise
            raise InputError(
                f"{path} is damaged or cut short: a part that every run has cannot be read",
                code="not_a_run",
            ) from error


def _check_header(path: AnyPath, run: h5py.File) -> None:
    if str(run.attrs.get("format")) != FORMAT:
        raise InputError(f"{path} is an HDF5 file, but not a tiadc-lab run", code="not_a_run")
    if run.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} is in run format {run.attrs['format_version']}, and this release "
            f"reads up to {FORMAT_VERSION}; upgrade tiadc-lab",
            code="run_too_new",
        )
    if not 0 <= (points := run.attrs.get("points_planned", 0)) <= MAX_POINTS:
        raise InputError(
            f"{path} declares {points} points, and no run has over {MAX_POINTS}",
            code="beyond_limit",
        )


def set_attrs(node: h5py.HLObject, **attrs: object) -> None:
    """An absent value gets no attribute. Truth values are 0 or 1, which every reader knows."""
    for name, value in attrs.items():
        if isinstance(value, str):
            node.attrs[name] = _storable(value)
        elif value is not None:
            node.attrs[name] = int(value) if isinstance(value, bool) else value


def get_attrs(node: h5py.HLObject) -> dict[str, Any]:
    return {
        name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        for name, value in node.attrs.items()
    }


def put(group: h5py.Group, name: str, values: Any, unit: str | None = None) -> None:
    """Store numbers or text, or a list of either."""
    array = np.asarray(values)
    if array.dtype.kind in "UO" or (unit == "text" and not array.size):
        texts = np.array([_storable(text) for text in array.ravel().tolist()], object)
        dataset = group.create_dataset(
            name, data=texts.reshape(array.shape), dtype=h5py.string_dtype()
        )
    else:
        dataset = group.create_dataset(name, data=array)
    set_attrs(dataset, units=unit)


def get(group: h5py.Group, name: str) -> Any:
    """What `put` stored, or None."""
    dataset = group.get(name)
    return None if dataset is None else values_of(dataset)


def values_of(dataset: h5py.Dataset) -> Any:
    """All of a dataset, unless it declares far more than the file holds."""
    name = f"the run's {dataset.name}, of shape {dataset.shape},"
    check_unpacked(name, dataset.nbytes, dataset.id.get_storage_size(), _MOST_DEFLATED)
    return dataset.asstr()[()] if dataset.dtype.kind == "O" else dataset[()]


def _storable(text: str) -> str:
    """HDF5 strings are UTF-8 without NULs."""
    return text.replace("\0", "").encode("utf-8", "replace").decode("utf-8")
