"""Reading runs, finished or not.

A sweep in progress is a folder of fragments beside its run file: a header, and a file for each
calibration and each point. An earlier, interrupted attempt may have left a merged file too. A run
is the union of those that share its `run_id`.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..base.arrays import Samples
from ..capture import Capture, holds_codes
from ..correction import Correction
from ..errors import InputError
from ..fixed import FixedCorrection, FixedFormat
from ..mismatch import Mismatch, Response
from ..notes import UNCODED, Note
from ..point import PER_CHANNEL
from ..result import STILL_RUNNING
from .disk import AnyPath
from .hdf import FORMAT, get, get_attrs, opened, values_of
from .run import CONTEXT

HEADER = "header.h5"
_FAILED = "this calibration failed"


@dataclass(frozen=True, eq=False)
class Calibration:
    """One calibration in a run file.

    Parameters
    ----------
    correction : Correction
        What undoes the mismatch. Its `warnings` include those of the run.
    uploaded : FixedCorrection or None
        The words, if they were on a board.
    key : str
        In a sweep, the Nyquist zone and the conditions that it was made for.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> ti.save_run(ti.analyze(capture), "run.h5")
    >>> calibration = ti.load_run("run.h5").calibration
    >>> calibration.correction.filter, calibration.uploaded
    ('reconstruct', None)
    """

    correction: Correction
    uploaded: FixedCorrection | None
    key: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """A run file's contents, as `load_run` gives them. Its length is its number of points.

    Attributes
    ----------
    path : Path
        The file.
    attrs : mapping
        The root attributes, such as `kind`, `status` and `reason`.
    results : mapping
        The table of results: for each column's name, an array with a row for each point.
    history : mapping
        The same for the captures of a background calibration.
    calibrations : mapping
        Each `Calibration` by its number. A sweep may have several.
    trims : mapping
        For each kind of analog trim, its codes `before` and `after`, `step` and `left`.
    instruments : mapping
        Each instrument's identity and read-back settings, by its role.
    versions : mapping
        The versions of the software that made the run.
    warnings : tuple of Note
        What limits the run.
    bench_text, plan_text : str or None
        The texts of the bench file and of the plan.
    sources : mapping
        For each point whose captures were kept, the file that has them.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> ti.save_run(ti.analyze(capture), "run.h5")
    >>> run = ti.load_run("run.h5")
    >>> len(run), run.results["sinad_after_db"].round().tolist()
    (1, [74.0])
    """

    path: Path
    attrs: Mapping[str, Any]
    results: Mapping[str, Samples]
    history: Mapping[str, Samples]
    calibrations: Mapping[int, Calibration]
    trims: Mapping[str, Mapping[str, Samples]]
    instruments: Mapping[str, Mapping[str, Any]]
    versions: Mapping[str, str]
    warnings: tuple[Note, ...]
    bench_text: str | None
    plan_text: str | None
    sources: Mapping[int, Path] = field(repr=False)

    def __len__(self) -> int:
        return len(self.results.get("fin_hz", ()))

    @property
    def verdict(self) -> str:
        """Either "pass" or "fail". A run that did not end has not passed."""
        return str(self.attrs["verdict"])

    @property
    def calibration(self) -> Calibration:
        """The run's calibration; of a sweep that made several, the first."""
        if not self.calibrations:
            raise InputError(
                f"{self.path} holds no calibration: {self.attrs['reason']}", code="no_calibration"
            )
        return self.calibrations[min(self.calibrations)]

    def capture(self, point: int = 0, *, corrected: bool = False) -> Capture | None:
        """Read one of the run's captures.

        Parameters
        ----------
        point : int
            The point's number, from 0.
        corrected : bool
            Take the record from after the correction.

        Returns
        -------
        Capture or None
            None if that record was not kept.
        """
        if point not in self.sources:
            return None
        with opened(self.sources[point]) as run:
            dataset = run.get(f"captures/{point}/{'corrected' if corrected else 'raw'}")
            return None if dataset is None else _capture(dataset)


def load_run(path: AnyPath) -> Run:
    """Read a run of any kind. Of a sweep that is unfinished, read the points so far.

    Parameters
    ----------
    path : str or Path
        The run file.

    Returns
    -------
    Run
        Everything but the captures, which it reads on demand.

    Raises
    ------
    InputError
        If the file is no run, is damaged, or is in a newer format than this release reads.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> ti.save_run(ti.analyze(capture), "run.h5")
    >>> ti.load_run("run.h5").verdict
    'pass'
    """
    path = Path(path)
    first, *others = fragments(path)
    with opened(first) as run:
        attrs = get_attrs(run) | _outcome(run)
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
        warnings = list(_warnings(run))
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
                warnings.append(
                    Note(f"{fragment.name} is damaged, and was left out", "fragment_damaged")
                )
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
    """Read the correction in a run file.

    Parameters
    ----------
    path : str or Path
        The run file.

    Returns
    -------
    Correction
        Its `warnings` say if the calibration failed, or is only the first of several.
        `load_run` gives them all.

    Raises
    ------
    InputError
        If the file is no run, or holds no calibration.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> ti.save_run(ti.analyze(capture), "run.h5")
    >>> clean = ti.load_correction("run.h5").apply(capture)
    >>> round(ti.measure(clean).sinad_db)
    74
    """
    run = load_run(path)
    correction = run.calibration.correction
    return replace(correction, warnings=(*correction.warnings, *several_calibrations(run)))


def several_calibrations(run: Run) -> tuple[Note, ...]:
    """A warning for whoever takes `run.calibration`, if there are others."""
    if len(run.calibrations) < 2:
        return ()
    zone = run.calibration.correction.mismatch.zone
    text = f"{run.path} holds several calibrations; this is the first, for zone {zone}"
    return (Note(text, "several_calibrations"),)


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
    merged = [path] if path.exists() else []
    return [folder / HEADER, *merged, *sorted(folder.glob("[cp]*.h5"))]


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
                    # Points from an earlier release may lack a column that later ones have.
                    absent = "" if values.dtype == object else 0
                    shape = (len(self._filled), *values.shape[1:])
                    self._columns[name] = np.full(shape, absent, values.dtype)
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


def _outcome(group: h5py.Group) -> dict[str, Any]:
    """The verdict and its reason. Release 0.1.0 let a checkpoint say that it had passed."""
    if group.attrs.get("status") == "running":
        return {"verdict": "fail", "reason": STILL_RUNNING}
    return {name: group.attrs[name] for name in ("verdict", "reason") if name in group.attrs}


def _warnings(group: h5py.Group) -> tuple[Note, ...]:
    texts, codes = get(group, "warnings"), get(group, "warning_codes")
    if codes is None:
        # Release 0.1.0 kept no codes. This is the one warning of its runs that is acted on.
        codes = ["calibration_failed" if text.startswith(_FAILED) else UNCODED for text in texts]
    return tuple(map(Note, texts, codes))


def _in_codes(run: h5py.Group) -> bool:
    """Release 0.1.0 did not record this, but its runs keep the capture that shows it."""
    dataset = run.get("captures/0/raw")
    return dataset is None or holds_codes(_capture(dataset))


def _capture(dataset: h5py.Dataset) -> Capture:
    attrs = get_attrs(dataset)
    stored = values_of(dataset)
    return Capture(
        stored if attrs["scale"] == 1 else stored * attrs["scale"],
        attrs.get("fs_hz"),
        attrs["channels"],
        attrs.get("bits"),
        full_scale=attrs.get("full_scale"),
        edge=attrs.get("edge", 0),
    )


def _calibrations(run: h5py.File) -> dict[int, Calibration]:
    groups = {int(number): group for number, group in run.get("calibrations", {}).items()}
    if not groups and "correction" in run:
        groups = {0: run}
    return {number: _calibration(group) for number, group in groups.items()}


def _calibration(parent: h5py.Group) -> Calibration:
    group = parent["correction"]
    attrs = get_attrs(group)
    context = {name: attrs[key] for key, name in CONTEXT.items() if key in attrs}
    context["in_codes"] = bool(attrs["in_codes"]) if "in_codes" in attrs else _in_codes(parent)
    if "response" in group:
        context["response"] = Response(
            **{name: get(group["response"], name) for name in group["response"]}
        )
    warnings = _warnings(parent)
    if (outcome := _outcome(parent)).get("verdict") == "fail":
        warnings = (Note(f"{_FAILED}: {outcome['reason']}", "calibration_failed"), *warnings)
    if "trims" in parent:
        warnings = (
            *warnings,
            Note(
                "this run moved the trims, so its filters suit only earlier captures", "trims_moved"
            ),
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
