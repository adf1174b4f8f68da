"""Files that hold named arrays: NumPy, MATLAB, HDF5, WAV, and the vendors' own."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Samples
from ...errors import InputError
from ...notes import Note, option
from . import axis
from .model import MAX_COLUMNS, MAX_SAMPLES, Column, Contents, rate_from, tidy_rate

_SHORTEST = 4  # fewer numbers are settings
_INSTALL = 'install the readers from a clone of tiadc-lab with: pip install ".[scopes]"'


def read_npz(path: Path) -> Contents:
    with np.load(path, allow_pickle=False) as archive:
        if sum(entry.file_size for entry in archive.zip.infolist()) > 8 * MAX_SAMPLES:
            raise InputError(f"it unpacks to over {8 * MAX_SAMPLES} bytes")
        arrays, skipped = {}, []
        for name in archive:
            try:
                arrays[name] = archive[name]
            except ValueError:
                skipped.append(
                    Note(f"{name} holds Python objects, which are never loaded", "objects_left_out")
                )
    if skipped and not arrays:
        raise InputError(skipped[0])
    contents = gather("npz", arrays)
    contents.warnings += skipped
    return contents


def read_mat(path: Path) -> Contents:
    import scipy.io

    def flat(prefix: str, struct: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, value in struct.items():
            if isinstance(value, dict):
                yield from flat(f"{prefix}{name}.", value)
            elif not name.startswith("__"):
                yield prefix + name, np.asarray(value)

    return gather("mat", dict(flat("", scipy.io.loadmat(path, simplify_cells=True))))


def read_hdf5(path: Path) -> Contents:
    import h5py

    class Lazy:
        """A dataset that is read only if it is asked for."""

        def __init__(self, dataset: h5py.Dataset) -> None:
            self.name, self.shape, self.dtype = dataset.name, dataset.shape or (0,), dataset.dtype

        def __getitem__(self, index: Any) -> Samples:
            with path.open("rb") as stream, h5py.File(stream) as file:
                return np.asarray(file[self.name][index])

    arrays: dict[str, Any] = {}

    def visit(name: str, node: h5py.HLObject) -> None:
        arrays.update({f"{name}@{key}": np.asarray(value) for key, value in node.attrs.items()})
        if (
            not isinstance(node, h5py.Dataset)
            or name.startswith("#")
            or node.external
            or node.is_virtual
        ):
            return
        if node.attrs.get("MATLAB_class") != b"char":
            arrays[name] = Lazy(node) if (node.size or 0) >= _SHORTEST else np.asarray(node[()])

    with path.open("rb") as stream, h5py.File(stream) as file:
        visit("", file)
        file.visititems(visit)
        return gather("mat" if file.userblock_size else "hdf5", arrays)


def read_wav(path: Path) -> Contents:
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate, data = wavfile.read(path)
    if any("EOF" in str(each.message) for each in caught):
        raise InputError("it is cut short")
    table = data.reshape(len(data), -1)
    return Contents(
        "wav", [_column(str(i), table[:, i]) for i in range(table.shape[1])], header_fs=float(rate)
    )


def read_scope(path: Path) -> Contents:
    try:
        from RigolWFM.wfm import Wfm
    except ImportError:
        raise InputError(f"it is an oscilloscope's own format; {_INSTALL}") from None
    channels = [each for each in Wfm.from_file(str(path)).channels if each.volts is not None]
    columns = [_column(each.name, np.asarray(each.volts)) for each in channels]
    interval = float(channels[0].seconds_per_point) if channels else 0
    return Contents("scope", columns, header_fs=tidy_rate(interval) if interval > 0 else None)


def read_tdms(path: Path) -> Contents:
    try:
        from nptdms import TdmsFile
    except ImportError:
        raise InputError(f"it is a TDMS file; {_INSTALL}") from None
    file = TdmsFile.read(path)
    if file.file_status.incomplete_final_segment:
        raise InputError("it is cut short")
    channels = {f"{g.name}/{c.name}": c for g in file.groups() for c in g.channels()}
    settings = {
        f"{name}@{key}": np.asarray(v)
        for name, c in channels.items()
        for key, v in c.properties.items()
    }
    contents = gather("tdms", {name: channel[:] for name, channel in channels.items()} | settings)
    contents.ranked = True
    return contents


def gather(format: str, arrays: Mapping[str, Any]) -> Contents:
    """Long arrays are columns. A time axis, or one number with the right name, gives the rate."""
    contents = Contents(format, [], ranked=False)
    stated: dict[str, float] = {}
    timed: dict[str, float] = {}

    def load(label: str, read: Callable[[int | None], Samples]) -> Samples:
        near = _nearest([*stated, *timed], label)
        groups = [{name: each[name] for name in near if name in each} for each in (stated, timed)]
        if all(max(g.values()) <= 1.001 * min(g.values()) for g in groups if g):
            contents.header_fs, contents.timed_fs = (next(iter(g.values()), None) for g in groups)
        else:
            contents.warnings.append(
                Note(
                    f"{' and '.join(near[:4])} give different rates; give {option('fs')}",
                    "rate_unclear",
                )
            )
        return read(None)

    for name, array in arrays.items():
        key = _parts(name)[-1]
        size = int(np.prod(array.shape, dtype=object))
        if size == 1 and array.dtype.kind in "iufU":
            stated |= {name: fs} if (fs := rate_from(key, array.item())) else {}
        elif size >= _SHORTEST and "@" not in name:
            for label, read in _vectors(name, array):
                head, own = read(4096), key if label == name else label.rpartition(".")[2]
                is_axis = axis.is_axis(own, head, first=label.endswith("[0]"))
                contents.columns.append(Column(label, partial(load, label, read), not is_axis))
                if is_axis and (scale := axis.seconds_per_unit(own, "", head)):
                    fs = _timed_rate(label, read(None), scale, contents.warnings)
                    timed |= {label: fs} if fs else {}
    return contents


def _parts(name: str) -> list[str]:
    return re.split(r"[@./]", name)


def _nearest(names: Sequence[str], label: str) -> list[str]:
    """A file may hold several records. Only what is stored closest to this one describes it."""
    ours = _parts(re.sub(r"\[\d+\]$", "", label))

    def distance(name: str) -> tuple[int, int]:
        owner = [part for part in _parts(re.sub(r"\[\d+\]$", "@", name))[:-1] if part]
        shared = max(n for n in range(len(owner) + 1) if owner[:n] == ours[:n])
        return -shared, len(owner) - shared

    least = min(map(distance, names), default=None)
    return [name for name in names if distance(name) == least]


def _vectors(name: str, array: Any) -> Iterator[tuple[str, Callable[[int | None], Samples]]]:
    """Each run of numbers in an array, with a reader of its first values. Time is the long axis."""
    shape, fields = array.shape, array.dtype.names
    if array.dtype.kind == "c" or fields == ("real", "imag"):
        raise InputError(f"{name} is complex; a converter's own samples are real")
    long = int(np.argmax(shape))
    count = int(np.prod(shape, dtype=object)) // shape[long]
    if shape[long] > MAX_SAMPLES or count > MAX_COLUMNS:
        raise InputError(
            f"{name} has the shape {shape}; the limits are {MAX_SAMPLES} samples and "
            f"{MAX_COLUMNS} columns"
        )

    def read(place: tuple[int, ...], field: str | None, stop: int | None) -> Samples:
        values = array[(*place[:long], slice(stop), *place[long:])]
        return np.asarray(values if field is None else values[field])

    for number, place in enumerate(np.ndindex(*shape[:long], *shape[long + 1 :])):
        for field in fields or [None]:
            if (array.dtype[field] if field else array.dtype).kind in "iuf":
                label = ".".join(filter(None, [name, field])) + (f"[{number}]" if count > 1 else "")
                yield label or "samples", partial(read, place, field)


def _timed_rate(label: str, times: Samples, scale: float, notes: list[Note]) -> float | None:
    resolution = float(np.spacing(np.abs(times).max()))
    step, gap = axis.survey(times.astype(float), resolution)
    if gap is not None:
        notes.append(
            Note(
                f"{label} has a gap at sample {gap}; later samples may be on the wrong channels",
                "time_gap",
            )
        )
    return axis.rate_of(step * scale, resolution / (step * len(times)))


def _column(name: str, values: Samples) -> Column:
    return Column(name, lambda: values)
