"""Reading runs, finished or not.

A sweep in progress is a folder of fragments beside its run file: a header, and a file for each
calibration and each point. An earlier, interrupted attempt may have left a merged file too. A run
is the union of those that share its `run_id`.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..base.arrays import Samples
from ..capture import Capture
from ..correction import Correction
from ..errors import InputError
from ..fixed import FixedCorrection, FixedFormat
from ..mismatch import Mismatch, Response
from ..point import PER_CHANNEL
from .disk import AnyPath
from .hdf import FORMAT, get, get_attrs, opened
from .run import CONTEXT

HEADER = "header.h5"


@dataclass(frozen=True, eq=False)
class Calibration:
    """A correction, and its words if it was on a board. A sweep finds it again by its `key`."""

    correction: Correction
    uploaded: FixedCorrection | None
    key: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """A run file's contents, but for the captures, which `capture` reads on demand.

    `attrs` has the root attributes. `results` and `history` map a column's name to its rows.
    """

    path: Path
    attrs: Mapping[str, Any]
    results: Mapping[str, Samples]
    history: Mapping[str, Samples]
    calibrations: Mapping[int, Calibration]
    trims: Mapping[str, Mapping[str, Samples]]
    instruments: Mapping[str, Mapping[str, Any]]
    versions: Mapping[str, str]
    warnings: tuple[str, ...]
    bench_text: str | None
    plan_text: str | None
    sources: Mapping[int, Path] = field(repr=False)
    """For each point whose captures were kept, the file that has them."""

    def __len__(self) -> int:
        return len(self.results.get("fin_hz", ()))

    @property
    def verdict(self) -> str:
        return str(self.attrs["verdict"])

    @property
    def calibration(self) -> Calibration:
        """The run's calibration; of a sweep that made several, the first."""
        if not self.calibrations:
            raise InputError(f"{self.path} holds no calibration: {self.attrs['reason']}")
        return self.calibrations[min(self.calibrations)]

    def capture(self, point: int = 0, *, corrected: bool = False) -> Capture | None:
        """A point's capture, if it was kept."""
        if point not in self.sources:
            return None
        with opened(self.sources[point]) as run:
            dataset = run.get(f"captures/{point}/{'corrected' if corrected else 'raw'}")
            if dataset is None:
                return None
            attrs = get_attrs(dataset)
            return Capture(
                dataset[()] if attrs["scale"] == 1 else dataset[()] * attrs["scale"],
                attrs.get("fs_hz"),
                attrs["channels"],
                attrs.get("bits"),
                full_scale=attrs.get("full_scale"),
                edge=attrs.get("edge", 0),
            )


def load_run(path: AnyPath) -> Run:
    """Read a run of any kind. Of a sweep that is unfinished, read the points so far."""
    path = Path(path)
    first, *others = fragments(path)
    with opened(first) as run:
        attrs = get_attrs(run)
        header: dict[str, Any] = {
            "history": {name: get(run["history"], name) for name in run.get("history", ())},
            "instruments": {
                role: get_attrs(node) for role, node in run.get("instruments", {}).items()
            },
            "trims": {
                kind: {name: get(g, name) for name in g} for kind, g in run.get("trims", {}).items()
            },
            "versions": get_attrs(run["versions"]),
            "bench_text": get(run, "bench"),
            "plan_text": get(run, "plan"),
        }
        warnings = list(get(run, "warnings"))
    table = _Table(attrs.get("points_planned"))
    calibrations: dict[int, Calibration] = {}
    sources: dict[int, Path] = {}
    for fragment in (first, *others):
        try:
            with opened(fragment) as run:
                if run.attrs.get("run_id") == attrs.get("run_id"):
                    found, kept = _calibrations(run), [int(n) for n in run.get("captures", ())]
                    table.add(_columns(run))
                    calibrations |= found
                    sources |= dict.fromkeys(kept, fragment)
        except InputError:
            if fragment == first:
                raise
            if fragment != path:  # a power cut can leave a name without its data
                warnings.append(f"{fragment.name} is damaged, and was left out")
    if first != path:
        attrs["reason"] = (
            f"the run is unfinished: {table.count} of {attrs['points_planned']} points are in"
        )
    return Run(
        path=path,
        attrs=attrs,
        results=table.columns(),
        calibrations=calibrations,
        warnings=tuple(warnings),
        sources=sources,
        **header,
    )


def load_correction(path: AnyPath) -> Correction:
    """The correction in a run file. That of a failed calibration says so in its `warnings`."""
    return load_run(path).calibration.correction


def is_run(path: Path) -> bool:
    """Whether a file claims to be a run, of any version."""
    try:
        with fragments(path)[0].open("rb") as stream, h5py.File(stream, "r") as file:
            return str(file.attrs.get("format")) == FORMAT
    except OSError:
        return False


def parts_folder(path: Path) -> Path:
    return path.with_name(f"{path.name}.parts")


def fragments(path: Path) -> list[Path]:
    """The files that may hold parts of a run, the one that describes it first."""
    folder = parts_folder(path)
    if not (folder / HEADER).exists():
        return [path]
    return [folder / HEADER, *[path] * path.exists(), *sorted(folder.glob("[cp]*.h5"))]


class _Table:
    """Rows in the order of their points, each once."""

    def __init__(self, planned: int | None) -> None:
        self._columns: dict[str, Samples] = {}
        self._filled = None if planned is None else np.zeros(planned, bool)

    @property
    def count(self) -> int:
        return 0 if self._filled is None else int(self._filled.sum())

    def add(self, columns: dict[str, Samples]) -> None:
        if self._filled is None:
            self._columns = columns
        elif columns:
            for name, values in columns.items():
                if name not in self._columns:
                    self._columns[name] = np.empty(
                        (len(self._filled), *values.shape[1:]), values.dtype
                    )
                self._columns[name][columns["point"]] = values
            self._filled[columns["point"]] = True

    def columns(self) -> dict[str, Samples]:
        rows = slice(None) if self._filled is None else self._filled
        return {name: values[rows] for name, values in self._columns.items()}


def _columns(run: h5py.File) -> dict[str, Samples]:
    if "row" not in run:
        return {name: get(run["results"], name) for name in run.get("results", ())}
    row = json.loads(get(run, "row"))
    return {name: np.array([v], object if isinstance(v, str) else None) for name, v in row.items()}


def _calibrations(run: h5py.File) -> dict[int, Calibration]:
    groups = {int(number): group for number, group in run.get("calibrations", {}).items()}
    if not groups and "correction" in run:
        groups = {0: run}
    return {number: _calibration(group) for number, group in groups.items()}


def _calibration(parent: h5py.Group) -> Calibration:
    group = parent["correction"]
    attrs = get_attrs(group)
    context = {name: attrs[key] for key, name in CONTEXT.items() if key in attrs}
    if "response" in group:
        context["response"] = Response(
            **{name: get(group["response"], name) for name in group["response"]}
        )
    warnings = tuple(get(parent, "warnings"))
    if parent.attrs.get("verdict") == "fail":
        warnings = (f"this calibration failed: {parent.attrs['reason']}", *warnings)
    if "trims" in parent:
        warnings = (
            *warnings,
            "this run moved the trims, so its filters suit only earlier captures",
        )
    correction = Correction(
        Mismatch(**{name: get(group, name) for name in PER_CHANNEL}, **context),
        get(group, "filters"),
        filter=attrs["filter"],
        band_fs=tuple(attrs["band_fs"]),
        worst_image_dbc=attrs.get("worst_image_dbc"),
        h=get(group, "h"),
        warnings=warnings,
    )
    words = None
    if "uploaded" in parent:
        format = get_attrs(parent["uploaded"])
        image = format.pop("worst_image_dbc", None)
        offset, gain, filters = (
            get(parent["uploaded"], name) for name in ("offset", "gain", "filters")
        )
        words = FixedCorrection(offset, gain, filters, FixedFormat(**format), worst_image_dbc=image)
    return Calibration(correction, words, parent.attrs.get("key", ""))
