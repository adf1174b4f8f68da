"""Results as JSON objects. Their keys are part of the public interface."""

from typing import Any

import numpy as np

from ..base.arrays import Samples
from ..capture import Capture
from ..files.load import Run
from ..metrics import FIGURES, Linearity, Metrics, Prediction, Spur
from ..point import PER_CHANNEL
from ..result import Outcome, Result, Tracking

_CONTEXT = {"fs_hz": "fs"} | {
    name: name for name in ("fin_hz", "zone", "channels", "bits", "samples", "method")
}
_OF_ONE_TONE = (
    *(figure.field for figure in FIGURES),
    *("hd2_dbc", "hd3_dbc", "level_dbfs", "fin_hz", "tone_fs"),
)
_IF_ASKED_FOR = ("window", "exclude_bins", "imd2_dbc", "imd3_dbc", "fin2_hz")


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
    return {name: getattr(metrics, name, None) for name in _OF_ONE_TONE} | {
        "spurs": [vars(spur) for spur in getattr(metrics, "spurs", ())],
        "image_predicted": isinstance(metrics, Prediction),
        "assumes": metrics.assumes if isinstance(metrics, Prediction) else None,
    }


def summarize_metrics(metrics: Metrics, capture: Capture) -> dict[str, Any]:
    """One measurement. Every key is always there, with None for what was not measured."""

    def line(spur: Spur) -> dict[str, Any]:
        return vars(spur) | {"f_hz": spur.f_fs * capture.fs if capture.fs else None}

    summary = {name: getattr(metrics, name) for name in (*_OF_ONE_TONE, *_IF_ASKED_FOR)}
    for name in ("dnl_max_lsb", "inl_max_lsb"):
        summary[name] = getattr(metrics, name).tolist() if metrics.linearity else None
    found = metrics.linearity
    return summary | {
        "method": "windowed FFT" if metrics.window else "sine fit",
        "second_tone": line(metrics.second_tone) if metrics.second_tone else None,
        "spurs": [line(spur) for spur in metrics.spurs],
        "missing_codes": found.missing_codes if found else None,
        "linearity": _curves(found) if found else None,
        "fs_hz": capture.fs,
        "channels": capture.channels,
        "bits": capture.bits,
        "samples": len(capture.interior),
        "warnings": list(metrics.warnings),
    }


def _curves(found: Linearity) -> dict[str, Any]:
    curves = {name: _plain(getattr(found, name)) for name in ("codes", "dnl_lsb", "inl_lsb")}
    return {**curves, "dnl_sigma_lsb": found.dnl_sigma_lsb}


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
