"""The values in the groups of an open run file, whichever release wrote it."""

import json
from typing import Any

import h5py
import numpy as np

from ..base.arrays import Samples
from ..capture import Capture, holds_codes
from ..correction import Correction
from ..fixed import FixedCorrection, FixedFormat
from ..mismatch import Mismatch, Response
from ..notes import UNCODED, Note
from ..point import PER_CHANNEL
from ..result import STILL_RUNNING
from .hdf import get, get_attrs, values_of
from .run import CONTEXT

_FAILED = "this calibration failed"


class ResultRows:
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


def header_in(run: h5py.File) -> dict[str, Any]:
    """The fields of a `Run` that stay the same while its points come in."""
    return {
        "history": {name: get(run["history"], name) for name in run.get("history", ())},
        "instruments": {role: get_attrs(node) for role, node in run.get("instruments", {}).items()},
        "trims": {
            kind: {name: get(group, name) for name in group}
            for kind, group in run.get("trims", {}).items()
        },
        "versions": get_attrs(run["versions"]),
        "bench_text": get(run, "bench"),
        "plan_text": get(run, "plan"),
    }


def columns_in(run: h5py.File) -> dict[str, Samples]:
    if "row" not in run:
        return {name: get(run["results"], name) for name in run.get("results", ())}
    row = json.loads(get(run, "row"))
    return {name: np.array([v], object if isinstance(v, str) else None) for name, v in row.items()}


def outcome_in(group: h5py.Group) -> dict[str, Any]:
    """The verdict and its reason. Release 0.1.0 let a checkpoint say that it had passed."""
    if group.attrs.get("status") == "running":
        return {"verdict": "fail", "reason": STILL_RUNNING}
    return {name: group.attrs[name] for name in ("verdict", "reason") if name in group.attrs}


def warnings_in(group: h5py.Group) -> tuple[Note, ...]:
    texts, codes = get(group, "warnings"), get(group, "warning_codes")
    if codes is None:
        # Release 0.1.0 kept no codes. This is the one warning of its runs that is acted on.
        codes = ["calibration_failed" if text.startswith(_FAILED) else UNCODED for text in texts]
    return tuple(map(Note, texts, codes))


def _in_codes(run: h5py.Group) -> bool:
    """Release 0.1.0 did not record this, but its runs keep the capture that shows it."""
    dataset = run.get("captures/0/raw")
    return dataset is None or holds_codes(capture_in(dataset))


def capture_in(dataset: h5py.Dataset) -> Capture:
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


def calibrations_in(run: h5py.File) -> dict[int, h5py.Group]:
    """The group of each calibration, by its number."""
    groups = {int(number): group for number, group in run.get("calibrations", {}).items()}
    return {0: run} if not groups and "correction" in run else dict(sorted(groups.items()))


def correction_in(parent: h5py.Group) -> Correction:
    group = parent["correction"]
    attrs = get_attrs(group)
    context = {name: attrs[key] for key, name in CONTEXT.items() if key in attrs}
    context["in_codes"] = bool(attrs["in_codes"]) if "in_codes" in attrs else _in_codes(parent)
    if "response" in group:
        context["response"] = Response(
            **{name: get(group["response"], name) for name in group["response"]}
        )
    warnings = warnings_in(parent)
    if (outcome := outcome_in(parent)).get("verdict") == "fail":
        warnings = (Note(f"{_FAILED}: {outcome['reason']}", "calibration_failed"), *warnings)
    if "trims" in parent:
        warnings = (
            *warnings,
            Note(
                "this run moved the trims, so its filters suit only earlier captures", "trims_moved"
            ),
        )
    return Correction(
        Mismatch(**{name: get(group, name) for name in PER_CHANNEL}, **context),
        get(group, "filters"),
        filter=attrs["filter"],
        band_fs=tuple(attrs["band_fs"]),
        worst_image_dbc=attrs.get("worst_image_dbc"),
        h=get(group, "h"),
        warnings=warnings,
    )


def words_in(parent: h5py.Group) -> FixedCorrection | None:
    if "uploaded" not in parent:
        return None
    format = get_attrs(parent["uploaded"])
    image = format.pop("worst_image_dbc", None)
    offset, gain, filters = (
        get(parent["uploaded"], name) for name in ("offset", "gain", "filters")
    )
    return FixedCorrection(offset, gain, filters, FixedFormat(**format), worst_image_dbc=image)
