"""Run files: plain HDF5, laid out as docs/run-format.md says."""

import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .. import __version__
from ..arrays import Samples
from ..capture import Capture
from ..correction import Correction
from ..errors import InputError
from ..metrics import Metrics, Prediction
from ..mismatch import Mismatch
from ..result import Outcome, Tracking
from .disk import AnyPath, explained, replacing

FORMAT = "tiadc-lab"
FORMAT_VERSION = 1

_PER_CHANNEL = {
    "offset": "capture units",
    "gain": "ratio",
    "skew_t": "T",
    "offset_sigma": "capture units",
    "gain_sigma": "ratio",
    "skew_t_sigma": "T",
}
# column name, with {} for "before" or "after": (field of Metrics, unit)
_FIGURES = {
    "sinad_{}_db": ("sinad_db", "dB"),
    "snr_{}_db": ("snr_db", "dB"),
    "sfdr_{}_db": ("sfdr_db", "dB"),
    "thd_{}_dbc": ("thd_dbc", "dBc"),
    "enob_{}": ("enob", "bits"),
    "nsd_{}_dbfs_hz": ("nsd_dbfs_hz", "dBFS/Hz"),
    "image_{}_dbc": ("image_dbc", "dBc"),
    "offset_{}_dbc": ("offset_dbc", "dBc"),
}
# attribute of /correction: field of Mismatch
_CONTEXT = {
    "zone": "zone",
    "fin_fs": "fin_fs",
    "fs_hz": "fs",
    "bits": "bits",
    "full_scale": "full_scale",
    "samples": "samples",
    "method": "method",
}


def save_run(result: Outcome, path: AnyPath, *, force: bool = False) -> None:
    """Write a result. The file appears whole or not at all; `force` lets it replace another."""
    with (
        replacing(path, force=force) as temporary,
        temporary.open("w+b") as stream,
        h5py.File(stream, "w") as run,
    ):
        _set(
            run,
            format=FORMAT,
            format_version=FORMAT_VERSION,
            status=result.status,
            kind=_kind(result),
            verdict=result.verdict,
            reason=result.reason,
            started_utc=result.started.isoformat(timespec="seconds"),
            finished_utc=datetime.now(UTC).isoformat(timespec="seconds"),
        )
        if result.correction:
            _write_results(run.create_group("results"), result, result.correction.mismatch)
            _write_correction(run.create_group("correction"), result.correction)
        if isinstance(result, Tracking):
            _write_history(run.create_group("history"), result.history)
        _write_record(run, result)


def load_correction(path: AnyPath) -> Correction:
    """The correction in a run file. That of a failed run says so in its `warnings`."""
    with _opened(path) as run:
        if "correction" not in run and "reason" in run.attrs:
            raise InputError(f"{path} holds no calibration: {run.attrs['reason']}")
        group = run["correction"]
        attrs = {key: _plain(value) for key, value in group.attrs.items()}
        arrays: dict[str, Any] = {name: _get(group, name) for name in _PER_CHANNEL}
        context = {field: attrs[key] for key, field in _CONTEXT.items() if key in attrs}
        warnings = tuple(run["warnings"].asstr()[()])
        if run.attrs["verdict"] != "pass":
            warnings = (f"this calibration failed: {run.attrs['reason']}", *warnings)
        return Correction(
            Mismatch(**arrays, **context),
            group["filters"][()],
            filter=attrs["filter"],
            band_fs=tuple(attrs["band_fs"]),
            worst_image_dbc=attrs.get("worst_image_dbc"),
            h=_get(group, "h"),
            warnings=warnings,
        )


@contextmanager
def _opened(path: AnyPath) -> Iterator[h5py.File]:
    # Through a Python file, so that a viewer's lock does not keep us out.
    with explained(path, "read"), Path(path).open("rb") as stream:
        try:
            with h5py.File(stream, "r") as run:
                if str(run.attrs.get("format")) != FORMAT:
                    raise InputError(f"{path} is an HDF5 file, but not a tiadc-lab run")
                if run.attrs["format_version"] > FORMAT_VERSION:
                    raise InputError(
                        f"{path} is in run format {run.attrs['format_version']}, and this release "
                        f"reads up to {FORMAT_VERSION}; upgrade tiadc-lab"
                    )
                yield run
        except (OSError, KeyError) as error:
            raise InputError(f"{path} is not a run file, or is damaged ({error})") from error


def _kind(result: Outcome) -> str:
    if isinstance(result, Tracking):
        return "track"
    return "calibrate" if result.instruments else "analyze"


def _write_history(group: h5py.Group, history: Samples) -> None:
    units = {"time_s": "s", "held": "flag", "uploaded": "flag", "image_dbc": "dBc"} | _PER_CHANNEL
    for name, unit in units.items():
        column = history[name]
        dataset = group.create_dataset(name, column.shape, column.dtype)
        dataset.attrs["units"] = unit
        for start in range(0, len(column), 2**16):
            dataset[start : start + 2**16] = column[start : start + 2**16]


def _write_results(group: h5py.Group, result: Outcome, mismatch: Mismatch) -> None:
    _set(group, image_predicted=isinstance(result.before, Prediction))

    def column(name: str, value: float | Samples | None, unit: str, *shape: int) -> None:
        row = np.full((1, *shape), np.nan if value is None else value, float)
        group.create_dataset(name, data=row).attrs["units"] = unit

    def figures(when: str, metrics: Metrics | Prediction | None) -> None:
        for name, (field, unit) in _FIGURES.items():
            column(name.format(when), getattr(metrics, field, None), unit)

    column("fin_hz", mismatch.fin_hz, "Hz")
    column("level_dbfs", getattr(result.before, "level_dbfs", None), "dBFS")
    for name, unit in _PER_CHANNEL.items():
        column(name, getattr(mismatch, name), unit, mismatch.channels)
    figures("before", result.before)
    figures("after", result.after)


def _write_correction(group: h5py.Group, correction: Correction) -> None:
    mismatch = correction.mismatch
    arrays = {name: (getattr(mismatch, name), unit) for name, unit in _PER_CHANNEL.items()}
    arrays |= {"filters": (correction.filters, "ratio"), "h": (correction.h, "ratio")}
    for name, (values, unit) in arrays.items():
        if values is not None:
            group.create_dataset(name, data=values).attrs["units"] = unit
    _set(group, **{key: getattr(mismatch, field) for key, field in _CONTEXT.items()})
    _set(
        group,
        filter=correction.filter,
        band_fs=correction.band_fs,
        worst_image_dbc=correction.worst_image_dbc,
    )


def _write_record(run: h5py.File, result: Outcome) -> None:
    """What it takes to check the run later, or to repeat it."""
    for number, capture in enumerate(result.raw):
        _write_capture(run, f"captures/{number}/raw", capture, 1.0)
    if words := result.uploaded:
        for name in ("offset", "gain", "filters"):
            run[f"uploaded/{name}"] = getattr(words, name).astype(np.int32)
        _set(run["uploaded"], **asdict(words.format), worst_image_dbc=words.worst_image_dbc)
        scale = 2.0**-words.format.data_fraction_bits
        for number, capture in enumerate(result.corrected):
            _write_capture(run, f"captures/{number}/corrected", capture, scale)
    for role, settings in result.instruments.items():
        _set(run.create_group(f"instruments/{role}"), **settings)
    if result.bench_text is not None:
        run["bench"] = _storable(result.bench_text)
    notes = [_storable(note) for note in result.warnings]
    run.create_dataset("warnings", (len(notes),), h5py.string_dtype(), notes or None)
    libraries: Mapping[str, str] = {name: version(name) for name in ("numpy", "scipy", "h5py")}
    versions = run.create_group("versions")
    _set(versions, tiadc_lab=__version__, python=platform.python_version(), **libraries)


def _write_capture(run: h5py.File, name: str, capture: Capture, scale: float) -> None:
    """Whole numbers go into the narrowest integer type that holds them."""
    data = capture.samples if scale == 1 else capture.samples / scale
    for dtype in (np.int16, np.int32):
        if np.abs(data.astype(float)).max() < np.iinfo(dtype).max and (data % 1 == 0).all():
            data = data.astype(dtype)
            break
    dataset = run.create_dataset(name, data=data, compression="gzip", shuffle=True)
    _set(
        dataset,
        scale=scale,
        fs_hz=capture.fs,
        channels=capture.channels,
        bits=capture.bits,
        full_scale=capture.full_scale,
    )


def _set(node: h5py.HLObject, **attrs: object) -> None:
    """An absent value gets no attribute. Truth values are 0 or 1, which every reader knows."""
    for name, value in attrs.items():
        if isinstance(value, str):
            node.attrs[name] = _storable(value)
        elif value is not None:
            node.attrs[name] = int(value) if isinstance(value, bool) else value


def _storable(text: str) -> str:
    """HDF5 strings are UTF-8 without NULs."""
    return text.replace("\0", "").encode("utf-8", "replace").decode("utf-8")


def _get(group: h5py.Group, name: str) -> Samples | None:
    return np.asarray(group[name]) if name in group else None


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
