"""What the points of a sweep, and the sweep as a whole, come to."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...base.arrays import Samples
from ...capture import Capture
from ...config.plan import Plan
from ...correction import Correction
from ...dsp.estimate import estimate
from ...dsp.measure import measure
from ...dsp.wideband import dispersion_dbc
from ...errors import InputError
from ...files.load import Run
from ...notes import Note, call, distinct, having, without
from ...point import Point, Row, conditions_among, conditions_text, value_text
from ...units import hz

_LEVEL_TOLERANCE_DB = 1  # a point that is further from its level was not measured as planned
_FURTHEST_MOVE = 0.25  # of its frequency: the same
_USUAL_BITS = 12  # where the resolution is unknown
_MOST_VALUES_NAMED = 3  # of one condition: a longer list is better read in the report


def examine(raw: Capture, corrected: Capture | None, fin_hz: float) -> tuple[Point, str | None]:
    """All that a pair of captures shows, and why that is nothing, if it is."""
    try:
        mismatch = estimate(raw, fin=fin_hz)
        before = measure(raw, fin=fin_hz)
        after = measure(corrected, fin=fin_hz) if corrected else None
    except InputError as error:
        return Point(raw, corrected), str(error)
    notes = (*mismatch.warnings, *before.warnings, *(after.warnings if after else ()))
    kept = without(notes, "detector_blind")
    return Point(raw, corrected, mismatch, before, after, kept), None


def band_warnings(correction: Correction, fin_hz: float, fs: float) -> list[Note]:
    """An image outside the band is the filters' fault, and not the converter's."""
    low, high = (edge * fs for edge in correction.band_fs)
    if low <= fin_hz <= high:
        return []
    text = f"the tone is outside the band that the filters correct, {hz(low)} to {hz(high)}"
    return [Note(text, "outside_band")]


def judged(plan: Plan, settings: Row, point: Point, channels: int, problem: str | None) -> Row:
    """A whole row of a sweep. `problem` is why it could not be measured, if it could not."""
    row = settings | point.row(channels)
    row["warnings"] = "; ".join(point.warnings)
    row["warning_codes"] = " ".join(note.code for note in point.warnings)
    asked, level = float(row["level_requested_dbfs"]), float(row["level_dbfs"])
    if not problem and abs(level - asked) > _LEVEL_TOLERANCE_DB:
        problem = f"the tone reached {level:.1f} dBFS, not {asked:g}"
    wanted_hz, set_hz = float(row["fin_requested_hz"]), float(row["fin_set_hz"])
    if not problem and abs(set_hz - wanted_hz) > _FURTHEST_MOVE * wanted_hz:
        problem = f"the nearest usable tone is {hz(set_hz)}; check the unit, or take more samples"
    verdict, reason = ("not measured", problem) if problem else plan.judge(row)
    if verdict == "fail":
        reason = "; ".join([reason, *having(point.warnings, "outside_band")])
    return row | {"verdict": verdict, "reason": reason}


def conclude(run: Run, ending: str | None = None) -> tuple[str, str, list[Note]]:
    """The verdict, its reason and the warnings. `ending` is why the sweep stopped short."""
    planned, counts = run.attrs["points_planned"], Counter(run.results.get("verdict", ()))
    parts = [f"{counts['pass']} of {planned} points passed"]
    others = {
        "failed": counts["fail"],
        "not measured": counts["not measured"],
        "not reached": planned - len(run),
    }
    parts += [f"{count} {name}" for name, count in others.items() if count]
    clauses = [", ".join(parts), _where_it_failed(run), ending and ending + _where_it_ended(run)]
    reason = "; ".join(filter(None, clauses))
    warnings = [note for each in run.calibrations.values() for note in each.correction.warnings]
    warnings += _wideband_advice(run)
    warnings += Plan.from_toml(run.plan_text, run.path).warnings if run.plan_text else []
    return "pass" if counts["pass"] == planned else "fail", reason, list(distinct(warnings))


def _where_it_failed(run: Run) -> str:
    """The conditions that the failures are confined to; if to none, those of the first."""
    conditions = conditions_among(run.results)
    if not conditions or "fail" not in run.results["verdict"]:
        return ""
    failed = run.results["verdict"] == "fail"
    confined = {}
    for name in conditions:
        values = list(dict.fromkeys(run.results[name][failed]))
        if len(values) <= _MOST_VALUES_NAMED and len(values) < len(set(run.results[name])):
            confined[name] = " or ".join(map(value_text, values))
    if confined:
        return f"it failed only at {conditions_text(confined)}"
    first = {name: run.results[name][failed][0] for name in conditions}
    return f"it failed first at {conditions_text(first)}"


def _where_it_ended(run: Run) -> str:
    """The conditions of the first point that was not reached, if the plan has any."""
    done = set(run.results.get("point", ()))
    plan = Plan.from_toml(run.plan_text or "", run.path)
    missed = next((point for point in plan.settings() if point.number not in done), None)
    return f" (at {conditions_text(missed.conditions)})" if missed and missed.conditions else ""


def _wideband_advice(run: Run) -> list[Note]:
    results: Mapping[str, Samples] = run.results
    if not len(run):
        return []
    plan = Plan.from_toml(run.plan_text or "", run.path)
    # Within one set of conditions, lest their effect be taken for that of frequency.
    block = results["point"] // (
        len(plan.sweep.frequency) * len(plan.sweep.level) * plan.sweep.repeats
    )
    seen = np.isfinite(results["skew_t"]).all(axis=1)
    for number, calibration in run.calibrations.items():
        mismatch = calibration.correction.mismatch
        ours = seen & (results["calibration"] == number)
        if mismatch.response or not ours.any():
            continue
        rows = ours & (block == block[ours][0])
        columns = {
            name: results[name][rows] for name in ("gain", "gain_sigma", "skew_t", "skew_t_sigma")
        }
        f_fs = results["fin_hz"][rows] / (mismatch.fs or 1)
        if image := dispersion_dbc(f_fs, columns, mismatch.bits or _USUAL_BITS):
            return [
                Note(
                    f"gain or skew varies with frequency, which leaves images of {image:.0f} dBc; "
                    f"try {call('calibrate', wideband=True)}, or wideband = true under "
                    "[calibration]",
                    "needs_wideband",
                )
            ]
    return []
