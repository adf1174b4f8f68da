"""Results as JSON objects. Their keys are part of the public interface."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..history import PER_CHANNEL
from ..metrics import Metrics, Prediction
from ..result import Outcome, Tracking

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
        "uploaded": result.uploaded is not None and (result.passed or isinstance(result, Tracking)),
        "verdict": result.verdict,
        "reason": result.reason,
        "warnings": list(result.warnings),
    }


def _figures(metrics: Metrics | Prediction | None) -> dict[str, Any]:
    names = (field.name for field in fields(Metrics) if field.name not in ("warnings", "spurs"))
    return {name: getattr(metrics, name, None) for name in names} | {
        "spurs": [vars(spur) for spur in getattr(metrics, "spurs", ())],
        "image_predicted": isinstance(metrics, Prediction),
    }
