"""Reading runs, finished or not."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py

from ..base.arrays import Samples
from ..base.display import Shown, facts_table, html_table, tag
from ..capture import Capture
from ..correction import Correction
from ..errors import InputError
from ..fixed import FixedCorrection
from ..mismatch import mismatch_table
from ..notes import Note
from ..point import points_table
from . import groups
from .columns import history_columns, result_columns
from .disk import AnyPath
from .hdf import get_attrs, opened
from .parts import fragments

DEVICE_ATTRS = ("serial", "temperature", "notes")
_POINTS_SHOWN = 12  # in a notebook: about a screenful, with the facts above them


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Shown):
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

    def _facts(self) -> dict[str, object]:
        key = {"key": self.key} if self.key else {}
        return {**self.correction._facts(), "uploaded": self.uploaded is not None, **key}

    def _html_tables(self) -> list[str]:
        return [facts_table(self._facts()), html_table(*mismatch_table(self.correction.mismatch))]

    def _notes(self) -> tuple[Note, ...]:
        return self.correction.warnings


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Run(Shown):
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
    >>> run.table()["skew_t_1"].round(4).tolist()
    [0.01]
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
    sources: Mapping[int, Path]

    def __len__(self) -> int:
        return len(self.results.get("fin_hz", ()))

    def _facts(self) -> dict[str, object]:
        outcome = {name: self.attrs[name] for name in ("kind", "status", "verdict")}
        return {"path": self.path, **outcome, "points": len(self)}

    def _html_tables(self) -> list[str]:
        names = ("reason", "started_utc", *DEVICE_ATTRS)
        more = {name: self.attrs[name] for name in names if name in self.attrs}
        tables = [facts_table(self._facts() | more)]
        if shown := min(len(self), _POINTS_SHOWN):
            tables.append(html_table(*points_table(self.results, range(shown))))
        if shown < len(self):
            tables.append(tag("p", f"The first {shown} points; table() gives all {len(self)}."))
        return tables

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

    def table(self, *, history: bool = False) -> dict[str, Samples]:
        """The results as one-dimensional columns of equal length, as `pandas.DataFrame` takes.

        Parameters
        ----------
        history : bool
            Give the history of a background calibration instead, with a row for each capture.

        Returns
        -------
        dict
            A copy of each column, starting with the point and its conditions. A figure of each
            channel has a column for each: `skew_t_0`, `skew_t_1` and so on.

        Raises
        ------
        InputError
            If `history` is asked of a run that `track` did not make.
        """
        if history and not self.history:
            raise InputError(f"{self.path} has no history; only a run of track has one")
        return history_columns(self.history) if history else result_columns(self.results)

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
            return None if dataset is None else groups.capture_in(dataset)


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
        attrs = get_attrs(run) | groups.outcome_in(run)
        header = groups.header_in(run)
        warnings = list(groups.warnings_in(run))
    table = groups.ResultRows(attrs.get("points_planned"))
    calibrations: dict[int, Calibration] = {}
    sources: dict[int, Path] = {}
    for fragment in (first, *others):
        try:
            with opened(fragment) as run:
                if run.attrs.get("run_id") == attrs.get("run_id"):
                    found, kept = _calibrations(run), [int(n) for n in run.get("captures", ())]
                    table.add(groups.columns_in(run))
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


def _calibrations(run: h5py.File) -> dict[int, Calibration]:
    return {
        number: Calibration(
            groups.correction_in(group), groups.words_in(group), group.attrs.get("key", "")
        )
        for number, group in groups.calibrations_in(run).items()
    }
