"""Panels that show a converter channel by channel: mismatch, residual and linearity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...base.arrays import Floats
from ...capture import Capture
from ...dsp.merit.residual import residual_by_phase
from ...metrics import Linearity
from ...mismatch import Mismatch, lsb_of, skew_column
from .canvas import BLUE, MOST_CURVES, axis_unit

_BAR_SIGMAS = 2
_MOST_DOTS = 6000  # in a panel: more only hide each other
_PHASE_BINS = 36  # of a map
_MOST_CODE_COLUMNS = 512  # of a map: no more than it has pixels, or a bad code could vanish
_DIVERGING = "RdBu_r"


@dataclass(frozen=True, eq=False)
class ByChannel:
    title: str
    values: Floats
    bars: Floats


def by_channel(mismatch: Mismatch) -> list[ByChannel]:
    """Offset, gain and any skew, in the units of the terminal's table, with their error bars."""

    def scaled(title: str, values: Floats, sigma: Floats | None, scale: float) -> ByChannel:
        bars = np.zeros(len(values)) if sigma is None else _BAR_SIGMAS * sigma
        return ByChannel(title, values * scale, bars * scale)

    lsb = lsb_of(mismatch)
    offset = "offset (LSB)" if lsb else "offset (capture units)"
    found = [
        scaled(offset, mismatch.offset, mismatch.offset_sigma, 1 / (lsb or 1)),
        scaled("gain error (%)", mismatch.gain - 1, mismatch.gain_sigma, 100),
    ]
    if mismatch.skew_t is not None:
        title, scale = skew_column(mismatch)
        found.append(scaled(title, mismatch.skew_t, mismatch.skew_t_sigma, scale))
    return found


def draw_mismatch(axes: Sequence[Axes], mismatch: Mismatch) -> None:
    """On three axes."""
    found, channels = by_channel(mismatch), np.arange(mismatch.channels)
    size = 4 if mismatch.channels <= 2 * MOST_CURVES else 2
    for ax, each in zip(axes, found, strict=False):
        ax.axhline(0, color="0.5", linewidth=0.6)
        ax.errorbar(
            channels, each.values, each.bars, fmt="o", ms=size, capsize=size, lw=0.8, color=BLUE
        )
        ax.set(xlabel="channel", ylabel=each.title, xlim=(-0.5, mismatch.channels - 0.5))
        ax.xaxis.set_major_locator(MaxNLocator(MOST_CURVES, integer=True, steps=[1, 2, 4, 8]))
        ax.grid(alpha=0.25)
    for ax in axes[len(found) :]:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "skew was not measured", ha="center", transform=ax.transAxes)
    bars = "" if mismatch.gain_sigma is None else f", ±{_BAR_SIGMAS}σ"
    axes[0].set_title(f"Mismatch{bars}", loc="left", fontsize=10)


def draw_response(axes: Sequence[Axes], mismatch: Mismatch) -> None:
    """Gain and skew against frequency, on two axes."""
    assert mismatch.response
    known, (scale, unit) = mismatch.response, axis_unit(mismatch.fs)
    skew_title, skew_scale = skew_column(mismatch)
    curves = {"gain error (%)": 100 * (known.gain - 1), skew_title: skew_scale * known.skew_t}
    for ax, (title, values) in zip(axes, curves.items(), strict=True):
        ax.plot(known.f_fs * scale, values, label=[str(m) for m in range(mismatch.channels)])
        ax.set(xlabel=f"frequency ({unit})", ylabel=title)
        ax.grid(alpha=0.25)
    if mismatch.channels <= MOST_CURVES:
        _legend(axes[-1])


def draw_residual(ax: Axes, title: str, capture: Capture, tone_fs: float) -> None:
    """An offset shows as a level, a gain as a cosine, a skew as a sine, distortion as ripple."""
    turns, residual = residual_by_phase(capture, tone_fs)
    unit = "capture units"
    if capture.bits and capture.full_scale:
        residual, unit = residual * 2**capture.bits / capture.full_scale, "LSB"
    if capture.channels <= MOST_CURVES:
        rows = _MOST_DOTS // capture.channels
        for m in range(capture.channels):
            ax.plot(360 * turns[:rows, m], residual[:rows, m], ".", ms=1.2, label=str(m))
        ax.set_ylabel(f"residual ({unit})")
        ax.grid(alpha=0.25)
        _legend(ax, markerscale=8)
    else:
        means = [_binned(*pair) for pair in zip(turns.T, residual.T, strict=True)]
        _draw_map(ax, np.array(means), (0, 360), f"residual ({unit})")
    ax.set(xlabel="phase of the tone (degrees)", xlim=(0, 360), xticks=range(0, 361, 90))
    ax.set_title(f"{title}: residual" if title else "Residual", loc="left", fontsize=10)


def dnl_rows(linearity: Linearity) -> int:
    """DNL is as dense as noise, so on shared axes the last channel would cover the others."""
    channels = len(linearity.dnl_lsb)
    return channels if channels <= MOST_CURVES else 1


def draw_dnl(axes: Sequence[Axes], linearity: Linearity) -> None:
    """On as many axes as `dnl_rows` gives. A cross marks each missing code."""
    codes, dnl, missing = linearity.codes, linearity.dnl_lsb, linearity.missing_codes
    if len(dnl) <= MOST_CURVES:
        for ax in axes[1:]:
            ax.sharey(axes[0])
        for m, ax in enumerate(axes):
            ax.plot(codes, dnl[m], linewidth=0.6, color=f"C{m}")
            ax.plot(missing[m], [-1] * len(missing[m]), "kx", ms=5)
            ax.set_ylabel("DNL (LSB)", fontsize=9)
            ax.grid(alpha=0.25)
            if len(dnl) > 1:
                ax.text(1.01, 0.5, f"channel {m}", size=8, va="center", transform=ax.transAxes)
    else:
        _draw_map(axes[0], _extremes(dnl), (codes[0], codes[-1]), "DNL (LSB)")
        for m, its_codes in enumerate(missing):
            axes[0].plot(its_codes, [m] * len(its_codes), "kx", ms=5)
    title = (
        f"DNL: {_extent(dnl)}; σ = {linearity.dnl_sigma_lsb:.2g} LSB; "
        f"number of missing codes: {sum(map(len, missing))}"
    )
    axes[0].set_title(title, loc="left", fontsize=10)


def draw_inl(ax: Axes, linearity: Linearity) -> None:
    codes, inl = linearity.codes, linearity.inl_lsb
    if len(inl) <= MOST_CURVES:
        for m, row in enumerate(inl):
            ax.plot(codes, row, linewidth=0.6, alpha=0.85, label=str(m))
        ax.set(ylabel="INL (LSB)", xlim=(codes[0] - 1, codes[-1] + 1))
        ax.grid(alpha=0.25)
        if len(inl) > 1:
            _legend(ax)
    else:
        _draw_map(ax, _extremes(inl), (codes[0], codes[-1]), "INL (LSB)")
    ax.set_title(f"End-point INL: {_extent(inl)}", loc="left", fontsize=10)
    ax.set_xlabel("code")


def _extent(values_lsb: Floats) -> str:
    return f"{np.nanmin(values_lsb):+.2f} to {np.nanmax(values_lsb):+.2f} LSB"


def _legend(ax: Axes, markerscale: float = 1) -> None:
    legend = ax.legend(
        title="channel",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=8,
        title_fontsize=8,
        markerscale=markerscale,
        labelspacing=0.2,
        frameon=False,
    )
    for line in legend.get_lines():
        line.set_linewidth(2)


def _draw_map(ax: Axes, values: Floats, span: tuple[float, float], title: str) -> None:
    """A row for each channel."""
    reach = float(np.nanmax(np.abs(values))) or 1.0
    extent = (*span, -0.5, len(values) - 0.5)
    image = ax.imshow(values, _DIVERGING, aspect="auto", origin="lower", extent=extent)
    image.set(clim=(-reach, reach), interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=title, pad=0.02)
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 4, 8]))
    ax.set_ylabel("channel")
    ax.grid(False)


def _binned(turns: Floats, values: Floats) -> Floats:
    """The mean in each bin of phase, or NaN where the bin is empty."""
    index = (turns * _PHASE_BINS).astype(int) % _PHASE_BINS
    counts = np.bincount(index, minlength=_PHASE_BINS)
    return np.bincount(index, values, _PHASE_BINS) / np.where(counts, counts, np.nan)


def _extremes(values: Floats) -> Floats:
    """Fewer columns, each with the value furthest from zero among those that it stands for."""
    starts = np.arange(0, values.shape[1], values.shape[1] // _MOST_CODE_COLUMNS + 1)
    low, high = (extreme.reduceat(values, starts, axis=1) for extreme in (np.fmin, np.fmax))
    return np.where(high > -low, high, low)
