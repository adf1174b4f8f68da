"""Writing a sweep so that no finished point can be lost.

No file is ever changed. Each fragment is written whole and renamed into place; at the end they are
merged into a new file, which is renamed too, and only then are they removed.
"""

import json
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path

import filelock
import h5py
import numpy as np

from ..errors import InputError
from ..notes import Note, distinct, option
from ..point import Point, Row
from .disk import check_output, explained
from .hdf import creating, opened, put, set_attrs
from .load import Calibration, Run, load_run
from .parts import HEADER, parts_folder
from .run import (
    stamp,
    write_calibration,
    write_captures,
    write_columns,
    write_provenance,
    write_warnings,
)


@contextmanager
def journal(path: Path, *, resume: bool, force: bool) -> Iterator["Journal"]:
    """Hold the right to write a run. The system gives the lock up if the process dies."""
    check_output(path, force=True)
    lock_path = path.with_name(f".{path.name}.lock")
    lock = filelock.FileLock(lock_path, timeout=0)
    with explained(path, "write"):
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"another run is writing {path}; wait, or choose another name", code="output_busy"
            ) from None
    try:
        yield Journal(path, resume=resume, force=force)
    finally:
        with suppress(OSError):  # Windows removes it on release instead
            lock_path.unlink()
        lock.release()


class Journal:
    """`earlier` is what there is of the run that is being resumed."""

    def __init__(self, path: Path, *, resume: bool, force: bool) -> None:
        self.path, self._folder, self._force = path, parts_folder(path), force
        unfinished = (self._folder / HEADER).exists()
        self.earlier = load_run(path) if resume and (unfinished or path.exists()) else None
        if self.earlier is not None and "run_id" not in self.earlier.attrs:
            raise InputError(f"{path} is no sweep, so it cannot be resumed")
        if self.earlier is None and not force and (unfinished or path.exists()):
            raise InputError(
                f"{self._folder if unfinished else path} exists; continue that run with "
                f"{option('resume', True)}, choose another name, or overwrite it with "
                f"{option('force', True)}",
                code="output_exists",
            )
        self._id = uuid.uuid4().hex if self.earlier is None else self.earlier.attrs["run_id"]

    def begin(
        self,
        attrs: Mapping[str, object],
        instruments: Mapping[str, Mapping[str, object]],
        bench_text: str | None,
        plan_text: str,
    ) -> None:
        """Write the header: of a new run, or again that of the one being resumed."""
        attrs = {"kind": "characterize", "started_utc": stamp(), "overwrite": self._force, **attrs}
        if (earlier := self.earlier) is not None:
            attrs, instruments = {**attrs, **earlier.attrs}, earlier.instruments
            bench_text, plan_text = earlier.bench_text, earlier.plan_text or ""
            self._force |= bool(attrs["overwrite"])
        with explained(self._folder, "write"):
            if earlier is None:
                self._clear()
            self._folder.mkdir(exist_ok=True)
        with self._fragment(HEADER) as run:
            set_attrs(
                run, **{**attrs, "status": "unfinished", "verdict": "fail", "finished_utc": None}
            )
            write_provenance(run, instruments, bench_text)
            put(run, "plan", plan_text)
            write_warnings(run, ())

    def add_calibration(self, number: int, calibration: Calibration) -> None:
        with self._fragment(f"calibration-{number:04d}.h5") as run:
            _write_calibration(run, number, calibration)

    def add_point(self, number: int, row: Row, captures: Point | None) -> None:
        with self._fragment(f"point-{number:06d}.h5") as run:
            # As one text, since a dataset for each column would take far longer than the point.
            put(run, "row", json.dumps({name: np.asarray(v).tolist() for name, v in row.items()}))
            if captures:
                write_captures(run, number, captures)

    def finish(
        self, status: str, conclude: Callable[[Run], tuple[str, str, Sequence[Note]]]
    ) -> Run:
        """Merge the fragments. `conclude` gives the verdict, its reason and the warnings."""
        run = load_run(self.path)
        verdict, reason, warnings = conclude(run)
        attrs = {**run.attrs, "status": status, "verdict": verdict, "reason": reason}
        with creating(
            self.path, force=self._force or self._is_ours(), scratch=self._folder
        ) as merged:
            set_attrs(merged, **attrs, finished_utc=stamp())
            write_provenance(merged, run.instruments, run.bench_text)
            put(merged, "plan", run.plan_text)
            write_columns(merged, run.results)
            first = run.calibration if run.calibrations else None
            write_calibration(
                merged,
                first.correction if first else None,
                first.uploaded if first else None,
                distinct(run.warnings, warnings),
            )
            for number, calibration in run.calibrations.items():
                _write_calibration(merged, number, calibration)
            for source, numbers in groupby(sorted(run.sources), run.sources.get):
                with opened(source or "") as fragment:
                    for number in numbers:
                        fragment.copy(f"captures/{number}", merged, f"captures/{number}")
        self.tidy()
        return load_run(self.path)

    def tidy(self) -> None:
        """Remove the fragments of a run that has been merged."""
        with suppress(OSError):
            self._clear()

    @contextmanager
    def _fragment(self, name: str) -> Iterator[h5py.File]:
        with creating(self._folder / name, force=True) as run:
            set_attrs(run, run_id=self._id)
            yield run

    def _is_ours(self) -> bool:
        try:
            with opened(self.path) as run:
                return bool(run.attrs.get("run_id") == self._id)
        except InputError:
            return False

    def _clear(self) -> None:
        """The header goes first: without it, what is left of the folder means nothing."""
        (self._folder / HEADER).unlink(missing_ok=True)
        if self._folder.exists():
            shutil.rmtree(self._folder)


def _write_calibration(run: h5py.File, number: int, calibration: Calibration) -> None:
    group = run.create_group(f"calibrations/{number}")
    set_attrs(group, key=calibration.key)
    write_calibration(
        group, calibration.correction, calibration.uploaded, calibration.correction.warnings
    )
