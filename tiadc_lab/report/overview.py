"""What a run file holds, at a glance."""

from typing import Any

from ..files.load import Run
from .outcome import show_converter, show_mismatch
from .terminal import say, show_verdict, show_warnings

_ATTRIBUTES = ("kind", "status", "verdict", "reason", "started_utc", "serial", "temperature")


def overview(run: Run) -> dict[str, Any]:
    mismatch = run.calibration.correction.mismatch if run.calibrations else None
    return {
        "format": "run",
        **{name: run.attrs.get(name) for name in _ATTRIBUTES},
        "points": len(run),
        "calibrations": len(run.calibrations),
        "captures": len(run.sources),
        "channels": mismatch.channels if mismatch else None,
        "bits": mismatch.bits if mismatch else None,
        "fs_hz": mismatch.fs if mismatch else None,
        "instruments": {role: about.get("identity") for role, about in run.instruments.items()},
        "warnings": list(run.warnings),
    }


def show_overview(run: Run) -> None:
    found = overview(run)
    say(f"Format: a run of tiadc {found['kind']}, {found['status']}")
    for title, name in (("Started (UTC)", "started_utc"), ("Serial", "serial")):
        if found[name]:
            say(f"{title}: {found[name]}")
    for role, identity in found["instruments"].items():
        say(f"{role.capitalize()}: {identity}")
    say(f"Points: {found['points']}; with their captures: {found['captures']}")
    say(f"Calibrations: {found['calibrations']}")
    if len(run.calibrations) == 1:
        show_converter(run.calibration.correction.mismatch)
        show_mismatch(run.calibration.correction.mismatch)
    show_warnings(run.warnings)
    show_verdict(run.verdict, run.attrs["reason"])
