"""Whole figures. The commands, the report and `plot` all draw with these."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure, FigureBase

from ..base.arrays import Samples
from ..capture import Capture
from ..correction import Correction
from ..dsp.estimate import estimate
from ..dsp.measure import measure, measure_at
from ..dsp.spectra.display import periodogram
from ..dsp.spectra.lines import unfold
from ..errors import InputError
from ..metrics import Linearity, Metrics, Periodogram, Prediction
from ..mismatch import Mismatch
from ..notes import having
from ..point import PER_CHANNEL
from ..result import Outcome, Result, Tracking
from ..units import counted, frequency, rate
from .datasheet import method_of, tone_places
from .figures.canvas import BLUE, blank_figure, new_figure
from .figures.channels import (
    dnl_rows,
    draw_dnl,
    draw_inl,
    draw_mismatch,
    draw_residual,
    draw_response,
)
from .figures.filters import draw_filters
from .figures.spectrum import COLOURS, SpectrumPanel, frame

Panel = tuple[str, Capture, Metrics | Prediction | None]
_Spectrum = tuple[str, Periodogram, Metrics | None]

_COLUMNS = 4096  # points in a curve; a picture shows no more
_SPECTRUM, _LONE_SPECTRUM, _STRIP = 2.8, 3.8, 2.2  # inches of height
_LINEARITY, _LEAST_DNL_ROW = 2.7, 0.9  # likewise: for each of DNL and INL, and for one channel


def figure_for(result: Outcome) -> Figure:
    if isinstance(result, Tracking):
        return convergence_figure(result.history, float(result.instruments["board"]["fs_hz"]))
    assert isinstance(result, Result)
    return spectrum_figure(result)


def spectrum_figure(result: Result) -> Figure:
    """A calibration: before and after, of the first capture if there are several."""
    mismatch = result.mismatch
    panels: list[Panel] = [("Before", result.raw[0], result.before)]
    if result.after:
        panels.append(("After", result.corrected[0], result.after))
    figure = spectra_figure(panels, mismatch)
    shown = result.before.tone_fs if isinstance(result.before, Metrics) else None
    tone = f", tone at {frequency(unfold(shown, mismatch.zone), mismatch.fs)}" if shown else ""
    converter = _converter(mismatch.channels, mismatch.fs)
    figure.suptitle(f"{converter}{tone} (zone {mismatch.zone}): {result.verdict.upper()}")
    return figure


def spectra_figure(panels: Sequence[Panel], mismatch: Mismatch | None = None) -> Figure:
    """Spectra, one above another. With a mismatch of over two channels, those are shown too."""
    spectra = [_spectrum_of(*panel) for panel in panels]
    height = _LONE_SPECTRUM if len(panels) == 1 else _SPECTRUM * len(panels)
    if mismatch is None or mismatch.channels <= 2:
        figure = blank_figure(height)
        _draw_spectra(figure, spectra)
        return figure
    tones = [(title, c, m.tone_fs) for title, c, m in panels if isinstance(m, Metrics)]
    figure, parts = _stacked(height, _STRIP, *([_STRIP] if tones else []))
    _draw_spectra(parts[0], spectra)
    draw_mismatch(parts[1].subplots(1, 3), mismatch)
    if tones:
        for ax, tone in zip(parts[2].subplots(1, len(tones), squeeze=False)[0], tones, strict=True):
            draw_residual(ax, *tone)
    return figure


def capture_figure(capture: Capture) -> Figure:
    """Whatever can be measured is shown; with no tone, that is the bare spectrum."""
    metrics = mismatch = None
    with suppress(InputError):
        metrics = measure(capture)
        mismatch = estimate(capture) if capture.channels > 2 else None
    figure = spectra_figure([("", capture, metrics)], mismatch)
    tone = f", {_tones(metrics)}" if metrics else ""
    figure.suptitle(_converter(capture.channels, capture.fs) + tone)
    return figure


def metrics_figure(metrics: Metrics) -> Figure:
    """The spectrum that the figures were read from; or, where it was measured, the linearity."""
    if metrics.linearity:
        figure = _linearity_figure(metrics.linearity)
    elif metrics.spectrum:
        figure = blank_figure(_LONE_SPECTRUM)
        _draw_spectra(figure, [(_titled("", metrics), metrics.spectrum, metrics)])
    else:
        raise InputError("these figures have no spectrum, as they were pooled; plot the Result")
    fs = metrics.spectrum.fs if metrics.spectrum else None
    figure.suptitle(_tones(metrics).replace("tone", "Tone", 1) + _rate(fs, ", sampled"))
    return figure


def mismatch_figure(mismatch: Mismatch, correction: Correction | None = None) -> Figure:
    """By channel; against frequency, if that is known; and what a correction leaves."""
    heights = [_STRIP, _STRIP] if mismatch.response else [_STRIP]
    figure, parts = _stacked(*heights, *([_LONE_SPECTRUM] if correction else []))
    draw_mismatch(parts[0].subplots(1, 3), mismatch)
    if mismatch.response:
        draw_response(parts[1].subplots(1, 2), mismatch)
    if correction:
        axes = parts[-1].subplots(2, sharex=True)
        draw_filters(axes, correction, correction.filters, mismatch.fs, color=BLUE)
        title = f"What {correction.taps} taps leave, if the mismatch is exact (predicted)"
        axes[0].set_title(title, loc="left", fontsize=10)
    figure.suptitle(_converter(mismatch.channels, mismatch.fs))
    return figure


def convergence_figure(history: Samples | Mapping[str, Samples], fs: float) -> Figure:
    """Skew and gain with their 2-sigma bands, and the predicted image, capture by capture."""
    figure, (skew, gain, image) = new_figure(3, height=1.9, sharex=True)
    count = len(history["held"])
    stride = count // _COLUMNS + 1
    rows = {
        name: history[name][::stride] for name in ("held", "uploaded", "image_dbc", *PER_CHANNEL)
    }
    number = np.arange(1, count + 1)[::stride]
    for m in range(1, rows["gain"].shape[1]):
        for ax, name, ideal, scale in ((skew, "skew_t", 0, 1e12 / fs), (gain, "gain", 1, 100)):
            value, sigma = (rows[name][:, m] - ideal) * scale, rows[f"{name}_sigma"][:, m] * scale
            ax.plot(number, value, label=f"channel {m}")
            ax.fill_between(number, value - 2 * sigma, value + 2 * sigma, alpha=0.25)
            ax.ticklabel_format(useOffset=False)
    image.plot(number, rows["image_dbc"], color=COLOURS["image"])
    sent = rows["uploaded"] > 0
    image.plot(number[sent], rows["image_dbc"][sent], "kv", markersize=4, label="upload")
    for ax in (skew, gain, image):
        shade: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "color": "0.85",
            "step": "mid",
            "zorder": 0,
        }
        ax.fill_between(
            number, 0, rows["held"], linewidth=0, label="holding" if ax is image else None, **shade
        )
    skew.set(ylabel="skew (ps)", title="Tracking, with 2-sigma bands")
    gain.set(ylabel="gain error (%)")
    image.set(ylabel="predicted image (dBc)", xlabel="capture")
    skew.legend(fontsize=8, ncols=4)
    image.legend(fontsize=8, ncols=2)
    return figure


def _linearity_figure(linearity: Linearity) -> Figure:
    rows = dnl_rows(linearity)
    heights = [max(_LINEARITY / rows, _LEAST_DNL_ROW)] * rows + [_LINEARITY]
    figure = blank_figure(sum(heights))
    *dnl_axes, inl_ax = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    draw_dnl(dnl_axes, linearity)
    draw_inl(inl_ax, linearity)
    return figure


def _stacked(*heights: float) -> tuple[Figure, list[FigureBase]]:
    figure = blank_figure(sum(heights))
    return figure, list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat)


def _spectrum_of(title: str, capture: Capture, metrics: Metrics | Prediction | None) -> _Spectrum:
    """Pooled figures are of no one spectrum, so the capture that is drawn is measured alone."""
    if isinstance(metrics, Prediction):
        title += f": worst image {metrics.image_dbc:.0f} dBc (predicted)"
    if not isinstance(metrics, Metrics):
        return title, periodogram(capture), None
    if metrics.spectrum is None:
        title, metrics = f"{title}, first capture alone", measure_at(capture, metrics.tone_fs, 1)
    assert metrics.spectrum
    return _titled(title, metrics), metrics.spectrum, metrics


def _draw_spectra(figure: FigureBase, spectra: Sequence[_Spectrum]) -> None:
    axes = figure.subplots(len(spectra), squeeze=False, sharex=True, sharey=True)
    panels = [SpectrumPanel(ax) for ax in axes.flat]
    for panel, spectrum in zip(panels, spectra, strict=True):
        panel.show(*spectrum)
    frame(panels, spectra[0][1].fs)


def _titled(title: str, metrics: Metrics) -> str:
    assert metrics.spectrum
    words = f"{method_of(metrics)}, {metrics.spectrum.length}-point spectrum"
    if having(metrics.warnings, "clipping"):
        words += "; THE INPUT IS CLIPPING"
    return f"{title}: {words}" if title else words[0].upper() + words[1:]


def _converter(channels: int, fs: float | None) -> str:
    return counted(channels, "channel") + _rate(fs)


def _rate(fs: float | None, before: str = "") -> str:
    return f"{before} at {rate(fs)}" if fs else ""


def _tones(metrics: Metrics) -> str:
    return ("tones at " if metrics.second_tone else "tone at ") + tone_places(metrics)
