"""Results as JSON objects. Their keys are part of the public interface."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..base.arrays import Samples
from ..files.load import Run
from ..metrics import Metrics, Prediction
from ..point import PER_CHANNEL
from ..result import Outcome, Result, Tracking

_CONTEXT = {"fs_hz": "fs"} | {
    name: name for name in ("fin_hz", "zone", "channels", "bits", "samples", "method")
}


def summarize(result: Outcome) -> dict[str, Any]:
    mismatch = result.mismatch
    summary = {key: getattr(mismatch, name, None) for key, name in _CONTEXT.items()}
    for key, value in result.instruments.get("board", {}).items():
        if key in summary:
            summary[key] = value
    for name in (*PER_CHANNEL, "skew_ps"):
        values = getattr(mismatch, name, None)
        summary[name] = None if values is None else np.asarray(values).tolist()
    if isinstance(result, Result) and result.points and mismatch:
        rows = [point.row(mismatch.channels) for point in result.points]
        summary["points"] = [
            {name: _plain(np.array([v]))[0] for name, v in row.items()} for row in rows
        ]
    if isinstance(result, Result) and result.trims:
        summary["trims"] = {kind: vars(trimmed) for kind, trimmed in result.trims.items()}
    on_board = (
        bool(result.instruments.get("board", {}).get("has_fir")) and result.uploaded is not None
    )
    if isinstance(result, Tracking):
        summary |= {
            "captures": len(result.history),
            "held": int(result.history["held"].sum()),
            "uploads": result.uploads,
            "status": result.status,
        }
    return summary | {
        "before": _figures(result.before),
        "after": _figures(result.after),
        "taps": getattr(result.correction, "taps", None),
        "worst_image_dbc": getattr(result.uploaded or result.correction, "worst_image_dbc", None),
        "uploaded": (on_board or "trims" in summary)
        and (result.passed or isinstance(result, Tracking)),
        "verdict": result.verdict,
        "reason": result.reason,
        "warnings": list(result.warnings),
    }


def _figures(metrics: Metrics | Prediction | None) -> dict[str, Any]:
    names = (field.name for field in fields(Metrics) if field.name not in ("warnings", "spurs"))
    return {name: getattr(metrics, name, None) for name in names} | {
        "spurs": [vars(spur) for spur in getattr(metrics, "spurs", ())],
        "image_predicted": isinstance(metrics, Prediction),
        "assumes": metrics.assumes if isinstance(metrics, Prediction) else None,
    }


def summarize_sweep(run: Run) -> dict[str, Any]:
    verdicts = list(run.results.get("verdict", ()))
    columns = {name: _plain(values) for name, values in run.results.items()}

    def point(index: int) -> dict[str, Any]:
        row = {name: values[index] for name, values in columns.items()}
        return row | {"warning_codes": row.get("warning_codes", "").split()}

    return {
        **{name: run.attrs.get(name) for name in ("status", "verdict", "reason", "serial")},
        "planned": run.attrs["points_planned"],
        "passed": verdicts.count("pass"),
        "failed": verdicts.count("fail"),
        "not_measured": verdicts.count("not measured"),
        "warnings": list(run.warnings),
        "points": [point(i) for i in range(len(run))],
    }


def _plain(values: Samples) -> list[Any]:
    """With None for NaN."""
    plain = values.astype(object)
    if values.dtype.kind == "f":
        plain[np.isnan(values)] = None
    return list(plain.tolist())
