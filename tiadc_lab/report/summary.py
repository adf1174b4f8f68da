"""Results as JSON objects. Their keys are part of the public interface."""

from dataclasses import asdict
from typing import Any

from ..arrays import Samples
from ..metrics import Metrics
from ..mismatch import Mismatch
from ..result import Result


def summarize(result: Result) -> dict[str, Any]:
    correction, words = result.correction, result.uploaded
    return {
        **summarize_mismatch(result.mismatch),
        "before": _figures(result.before),
        "after": _figures(result.after),
        "taps": correction.taps,
        "worst_image_dbc": (words or correction).worst_image_dbc,
        "uploaded": words is not None and result.passed,
        "verdict": result.verdict,
        "reason": result.reason,
        "warnings": list(result.warnings),
    }


def summarize_mismatch(mismatch: Mismatch) -> dict[str, Any]:
    arrays = ("offset", "gain", "skew_t", "offset_sigma", "gain_sigma", "skew_t_sigma", "skew_ps")
    return {
        "fs_hz": mismatch.fs,
        "fin_hz": mismatch.fin_hz,
        "zone": mismatch.zone,
        "channels": mismatch.channels,
        "bits": mismatch.bits,
        "samples": mismatch.samples,
        "method": mismatch.method,
        **{name: _listed(getattr(mismatch, name)) for name in arrays},
    }


def _listed(values: Samples | None) -> list[float] | None:
    return None if values is None else [float(value) for value in values]


def _figures(metrics: Metrics | None) -> dict[str, Any] | None:
    if metrics is None:
        return None
    return {key: value for key, value in asdict(metrics).items() if key != "warnings"}
