"""One measurement as text."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats
from ..base.display import fixed
from ..capture import Capture
from ..metrics import DATASHEET, SPURS_LISTED, Linearity, Metrics
from ..notes import having, without
from ..units import converter_text, frequency, hz
from .terminal import say, show_table, show_warnings

_CODES_LISTED = 4  # so that a row fits 80 columns; the JSON has them all


def method_of(metrics: Metrics) -> str:
    if metrics.window is None:
        return "sine fit"
    return f"FFT, {metrics.window} window, ±{metrics.exclude_bins} bins excluded"


def tone_places(metrics: Metrics) -> str:
    """The frequency of the tone, or those of both."""
    tones = [(metrics.fin_hz, metrics.tone_fs)]
    if second := metrics.second_tone:
        tones.insert(0 if second.name == "f1" else 1, (metrics.fin2_hz, second.f_fs))
    return " and ".join(hz(fin_hz) if fin_hz else frequency(f_fs, None) for fin_hz, f_fs in tones)


def show_measurement(metrics: Metrics, capture: Capture) -> None:
    converter = converter_text(capture.channels, capture.bits, capture.fs)
    say(f"Converter: {converter}; {len(capture.interior)} samples")
    # The histogram wants overdrive, which makes every other figure that of the clipping.
    overdriven = bool(metrics.linearity and having(metrics.warnings, "clipping"))
    level = "" if metrics.level_dbfs is None else f", {metrics.level_dbfs:.2f} dBFS"
    say(f"{'Tones' if metrics.second_tone else 'Tone'}: {tone_places(metrics)}{level}")
    if not overdriven:
        say(f"Method: {method_of(metrics)}")
        _show_figures(metrics)
        _show_spurs(metrics, capture.fs)
    if metrics.linearity:
        _show_linearity(metrics.linearity)
    if overdriven:
        say("The tone overdrives the converter, as it should here, so SINAD is not given.")
    say()
    show_warnings(without(metrics.warnings, "clipping") if overdriven else metrics.warnings)


def _show_figures(metrics: Metrics) -> None:
    values = ((figure, getattr(metrics, figure.field)) for figure in DATASHEET)
    rows = [(each.title, fixed(value, each.digits)) for each, value in values if value is not None]
    show_table(["figure", "value"], rows)


def _show_spurs(metrics: Metrics, fs: float | None) -> None:
    level = metrics.level_dbfs
    rows = [
        [spur.name, frequency(spur.f_fs, fs), fixed(spur.dbc, 1)]
        + ([] if level is None else [fixed(spur.dbc + level, 1)])
        for spur in metrics.spurs[:SPURS_LISTED]
    ]
    show_table(["largest spurs", "at", "dBc", "dBFS"][: len(rows[0])], rows)


def _show_linearity(found: Linearity) -> None:
    def span(values: Floats) -> str:
        return f"{np.nanmin(values):+.2f} to {np.nanmax(values):+.2f}"

    rows = []
    for m, (dnl, inl) in enumerate(zip(found.dnl_lsb, found.inl_lsb, strict=True)):
        first, last = found.codes[np.isfinite(dnl)][[0, -1]]
        missing = _some(found.missing_codes[m])
        rows.append([str(m), f"{first} to {last}", span(dnl), span(inl), missing])
    show_table(["channel", "codes", "DNL (LSB)", "INL (LSB)", "missing codes"], rows)
    say(f"INL is end-point. Each DNL is good to {found.dnl_sigma_lsb:.2g} LSB (1 sigma).")


def _some(codes: Sequence[int]) -> str:
    if len(codes) > _CODES_LISTED:
        return f"{len(codes)} codes: {codes[0]}, ..."
    return ", ".join(map(str, codes)) or "none"
