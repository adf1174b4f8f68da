"""Writing runs, laid out as docs/run-format.md says."""

import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version

import h5py
import numpy as np

from .. import __version__
from ..base.arrays import Samples
from ..capture import Capture
from ..correction import Correction
from ..errors import InputError
from ..fixed import FixedCorrection
from ..metrics import Prediction
from ..notes import Note
from ..point import MEASURED, PER_CHANNEL, SETTINGS, Point, Row
from ..result import Outcome, Result, Tracking
from .disk import AnyPath
from .hdf import creating, put, set_attrs

_CHUNK = 2**17  # samples that are compressed together
_SCALES = (1.0, 2.0**-8, 2.0**-15)  # of codes, of a board's output, and of 16-bit fractions
_HISTORY_ROWS = 2**16  # copied at a time, so that memory stays flat

# attribute of /correction: field of Mismatch
CONTEXT = {
    "zone": "zone",
    "fin_fs": "fin_fs",
    "fs_hz": "fs",
    "bits": "bits",
    "full_scale": "full_scale",
    "samples": "samples",
    "method": "method",
    "in_codes": "in_codes",
}


def save_run(result: Outcome, path: AnyPath, *, force: bool = False) -> None:
    """Write a result as a run file. The file appears whole or not at all.

    Parameters
    ----------
    result : Result or Tracking
        What to keep.
    path : str or Path
        The file, usually named in ".h5".
    force : bool
        Replace a file that is there.

    Raises
    ------
    InputError
        If `result` is anything else, the file exists and `force` is off, or it cannot be written.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> ti.save_run(ti.analyze(capture), "run.h5")
    >>> ti.load_run("run.h5").attrs["kind"]
    'analyze'
    """
    _check_arguments(result, path)
    with creating(path, force=force) as run:
        kind = "calibrate" if result.instruments else "analyze"
        set_attrs(
            run,
            kind="track" if isinstance(result, Tracking) else kind,
            status=result.status,
            verdict=result.verdict,
            reason=result.reason,
            started_utc=stamp(result.started),
            finished_utc=stamp(),
        )
        write_provenance(run, result.instruments, result.bench_text)
        write_calibration(run, result.correction, result.uploaded, result.warnings)
        if isinstance(result, Tracking):
            _write_history(run.create_group("history"), result.history)
        trims = result.trims if isinstance(result, Result) else {}
        for kind, trimmed in trims.items():
            for name, values in vars(trimmed).items():
                put(run, f"trims/{kind}/{name}", values)
        if isinstance(result, Result) and result.points:
            points = captured = list(result.points)
        else:
            points = [Point(None, None, result.mismatch, result.before, result.after)]
            captured = [Point(raw) for raw in result.raw]
            if result.instruments and result.corrected:  # those made on the host can be made again
                captured = [Point(*pair) for pair in zip(result.raw, result.corrected, strict=True)]
        if result.mismatch:
            write_rows(run, [point.row(result.mismatch.channels) for point in points])
            set_attrs(run["results"], image_predicted=isinstance(result.before, Prediction))
        for number, point in enumerate(captured):
            write_captures(run, number, point)


def _check_arguments(result: object, path: object) -> None:
    if not isinstance(result, Result | Tracking):
        raise InputError(
            "save_run takes the Result of analyze or calibrate, or the Tracking of track, and "
            f"then the path; it cannot save a value of type {type(result).__name__}"
        )
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be text or a Path, not of type {type(path).__name__}")


def stamp(moment: datetime | None = None) -> str:
    return (moment or datetime.now(UTC)).isoformat(timespec="seconds")


def write_rows(run: h5py.Group, rows: Sequence[Row]) -> None:
    write_columns(run, {name: np.array([row[name] for row in rows]) for name in rows[0]})


def write_columns(run: h5py.Group, columns: Mapping[str, Samples]) -> None:
    group = run.create_group("results", track_order=True)  # conditions stay in the plan's order
    for name, values in columns.items():
        put(group, name, values, (MEASURED | SETTINGS).get(name, "as in the plan"))


def write_warnings(group: h5py.Group, warnings: Sequence[Note]) -> None:
    put(group, "warnings", [str(note) for note in warnings], "text")
    put(group, "warning_codes", [note.code for note in warnings], "text")


def write_calibration(
    group: h5py.Group,
    correction: Correction | None,
    words: FixedCorrection | None,
    warnings: Sequence[Note],
) -> None:
    write_warnings(group, warnings)
    if words:
        for name in ("offset", "gain", "filters"):
            put(group, f"uploaded/{name}", getattr(words, name).astype(np.int32), "words")
        set_attrs(group["uploaded"], **asdict(words.format), worst_image_dbc=words.worst_image_dbc)
    if not correction:
        return
    mismatch = correction.mismatch
    arrays = {name: (getattr(mismatch, name), unit) for name, unit in PER_CHANNEL.items()}
    arrays |= {"filters": (correction.filters, "ratio"), "h": (correction.h, "ratio")}
    if response := mismatch.response:
        units = {"f_fs": "fs", "gain": "ratio", "skew_t": "T"}
        arrays |= {
            f"response/{name}": (getattr(response, name), unit) for name, unit in units.items()
        }
    for name, (values, unit) in arrays.items():
        if values is not None:
            put(group, f"correction/{name}", values, unit)
    set_attrs(
        group["correction"],
        **{key: getattr(mismatch, field) for key, field in CONTEXT.items()},
        filter=correction.filter,
        band_fs=correction.band_fs,
        worst_image_dbc=correction.worst_image_dbc,
    )


def write_provenance(
    run: h5py.Group, instruments: Mapping[str, Mapping[str, object]], bench_text: str | None
) -> None:
    for role, settings in instruments.items():
        set_attrs(run.create_group(f"instruments/{role}"), **settings)
    if bench_text is not None:
        put(run, "bench", bench_text)
    libraries = {name: version(name) for name in ("numpy", "scipy", "h5py")}
    versions = run.create_group("versions")
    set_attrs(versions, tiadc_lab=__version__, python=platform.python_version(), **libraries)


def write_captures(run: h5py.Group, number: int, point: Point) -> None:
    for name, capture in (("raw", point.raw), ("corrected", point.corrected)):
        if capture:
            data, scale = _as_integers(capture)
            chunks = (min(len(data), _CHUNK),)
            set_attrs(
                run.create_dataset(
                    f"captures/{number}/{name}",
                    data=data,
                    chunks=chunks,
                    compression=4,
                    shuffle=True,
                ),
                scale=scale,
                fs_hz=capture.fs,
                channels=capture.channels,
                bits=capture.bits,
                full_scale=capture.full_scale,
                edge=capture.edge,
            )


def _as_integers(capture: Capture) -> tuple[Samples, float]:
    """The narrowest integers that hold the samples exactly, and their scale; else the samples."""
    x = capture.samples.astype(float)
    for scale in _SCALES:
        scaled = x / scale
        for dtype in (np.int16, np.int32):
            if (
                np.abs(scaled + 0.5).max() <= np.iinfo(dtype).max + 0.5
                and (scaled == np.rint(scaled)).all()
            ):
                return scaled.astype(dtype), scale
    return capture.samples, 1.0


def _write_history(group: h5py.Group, history: Samples) -> None:
    units = {"time_s": "s", "held": "flag", "uploaded": "flag", "image_dbc": "dBc"} | PER_CHANNEL
    for name, unit in units.items():
        column = history[name]
        dataset = group.create_dataset(name, column.shape, column.dtype)
        dataset.attrs["units"] = unit
        for start in range(0, len(column), _HISTORY_ROWS):
            dataset[start : start + _HISTORY_ROWS] = column[start : start + _HISTORY_ROWS]
