"""A calibration as text: its mismatch, its figures and what became of it."""

import math
from collections.abc import Sequence

from ..correction import Correction
from ..metrics import FIGURES, STAGES, Metrics, Prediction
from ..mismatch import Mismatch, mismatch_table
from ..point import Row
from ..result import Outcome, Result, Tracking
from ..units import converter_text, counted, frequency, hz
from .terminal import say, show_table, show_verdict, show_warnings

_BRIEF_COLUMNS = {
    figure.column.format(when): f"{figure.name}\n{when}"
    for figure in FIGURES
    if figure.brief
    for when in STAGES
}
_POINT_COLUMNS = {"level_dbfs": "dBFS", **_BRIEF_COLUMNS}
_METHODS = {
    "detector": "the detector, checked by the sine fit",
    "fit": "the sine fit",
    "blind": "the blind method",
    "loop": "the paper's loop",
}


def show_result(result: Outcome) -> None:
    for role, settings in result.instruments.items():
        reference = f"; reference {settings['reference']}" if "reference" in settings else ""
        say(f"{role.capitalize()}: {settings['identity']}{reference}")
    if result.correction:
        _show_calibration(result, result.correction)
    show_warnings(result.warnings)
    show_verdict(result.verdict, result.reason)


def _show_calibration(result: Outcome, correction: Correction) -> None:
    mismatch, words = correction.mismatch, result.uploaded
    show_converter(mismatch)
    signal = (
        f"Tone: {frequency(mismatch.fin_fs, mismatch.fs)}"
        if mismatch.fin_fs
        else "Signal: taken to be"
    )
    level = getattr(result.before, "level_dbfs", None)
    level_text = "" if level is None else f", {level:.2f} dBFS"
    say(f"{signal} in zone {mismatch.zone}{level_text}; {mismatch.samples} samples")
    show_mismatch(mismatch)
    if isinstance(result, Result) and result.points:
        checked = [point.row(mismatch.channels) for point in result.points if point.after]
        say("That is at the highest tone. The correction was checked at these:")
        show_table(*brief_table(sorted(checked, key=lambda row: float(row["fin_hz"]))))
        say("\nAt the worst of them:")
    elif isinstance(result, Result) and len(result.raw) > 1 and isinstance(result.after, Metrics):
        say(f"\nThe means of {len(result.raw)} captures:")
    show_figures(result.before, result.after)

    if isinstance(result, Result) and result.trims:
        for kind, trimmed in result.trims.items():
            worst_steps = max(map(abs, trimmed.left))
            say(
                f"Trims, {kind}: {trimmed.before} to {trimmed.after}; within {worst_steps:.1f} step"
            )
        say("They were read back" + ("." if result.passed else ", and then put back as found."))
        return
    if (worst := (words or correction).worst_image_dbc) is not None:
        low, high = (frequency(edge, mismatch.fs) for edge in correction.band_fs)
        say(
            f"Filters: {counted(correction.taps, 'tap')}, to leave an image of {worst:.0f} dBc or "
            f"less from {low} to {high}"
        )
        if mismatch.response is None and isinstance(result.after, Metrics):
            say("That is a prediction. It holds if gain and skew do not vary with frequency.")
    if words and not result.instruments["board"]["has_fir"]:
        say(
            "This board takes no coefficients: it was corrected on the host, as tiadc correct does."
        )
    elif words:
        fate = "verified on a new capture" if result.passed else "the earlier ones were put back"
        if result.passed and not result.instruments["board"]["shows_output"]:
            fate = "verified on the host"
        if isinstance(result, Tracking):
            fate = "the last stay in force"
        say(f"Coefficients: {words.format.width}-bit words uploaded and read back; {fate}")


def brief_table(
    rows: Sequence[Row], conditions: Sequence[str] = ()
) -> tuple[list[str], list[list[str]]]:
    """The titles and the cells of some points, with only the figures that fit on a terminal."""

    def cells(row: Row) -> list[str]:
        figures = (float(row[name]) for name in _POINT_COLUMNS)
        return [
            hz(float(row.get("fin_set_hz", row["fin_hz"]))),
            *(str(row[name]) for name in conditions),
            *("-" if math.isnan(value) else f"{value:.1f}" for value in figures),
            *([str(row["verdict"])] if "verdict" in row else []),
        ]

    titles = ["tone", *conditions, *_POINT_COLUMNS.values()]
    if "verdict" in rows[0]:
        titles.append("")
    return titles, [cells(row) for row in rows]


def show_converter(mismatch: Mismatch) -> None:
    say(f"Converter: {converter_text(mismatch.channels, mismatch.bits, mismatch.fs)}")


def show_mismatch(mismatch: Mismatch) -> None:
    show_table(*mismatch_table(mismatch))
    skew = "not measured" if mismatch.skew_t is None else f"from {_METHODS[mismatch.method]}"
    say(f"Uncertainties are 1 sigma. Skew {skew}.")


def show_figures(before: Metrics | Prediction | None, after: Metrics | Prediction | None) -> None:
    def row(name: str, field: str, digits: int) -> list[str]:
        values = (getattr(each, field, None) for each in (before, after))
        return [name, *("-" if value is None else f"{value:.{digits}f}" for value in values)]

    if isinstance(before, Metrics):
        rows = [row(figure.title, figure.field, figure.digits) for figure in FIGURES]
        spurs = (
            each.spurs[0].name if isinstance(each, Metrics) else "-" for each in (before, after)
        )
        rows.append(["largest spur", *spurs])
    else:
        rows = [row("worst image (dBc)", "image_dbc", 1)]
        if before and before.offset_dbc is not None:
            rows.append(row("offset tone (dBc)", "offset_dbc", 1))
    show_table(["", "before", "after"], rows)
    if isinstance(after, Prediction):
        say(f"There was no tone to measure. These are predictions, which hold if {after.assumes}.")
    say()
