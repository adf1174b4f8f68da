"""The image that is in a record of any signal, measured band by band.

An image is a copy of the signal, moved by a multiple of fs/M. So where it is, the spectrum
correlates with the spectrum that far away. This assumes nothing about how the channels differ.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from ...base.arrays import Floats, Samples
from ...capture import Capture
from ...units import db, from_db
from ..spectra.windows import window_for

_BINS = 64  # in the narrowest band
_WIDENINGS = (1, 4, 16, 64)  # a wide band shows a fainter image, and a narrow one a local image
_SIGNIFICANT = 25  # times the variance; noise passes that in one band of 10^5, at worst
_IN_THE_SIGNAL_DB = -20  # a band that is this far under the strongest is outside the signal
_ENVELOPE = 256  # samples over which a burst is taken to be level


@dataclass(frozen=True)
class SeenImage:
    """Relative to the signal in a band around the alias `f_fs`."""

    dbc: float
    f_fs: float


def largest_image(capture: Capture) -> SeenImage | None:
    """The largest image that stands out of the noise, if any does."""
    spectrum, crowding = _spectrum(capture)
    power = _by_band(np.abs(spectrum) ** 2)
    in_signal = power > from_db(_IN_THE_SIGNAL_DB) * power.max()
    found = []
    for moved in _moved(spectrum, capture.channels):
        other = _by_band(np.abs(moved) ** 2)
        sums = (_by_band(moved * spectrum.conj()), power + other, power * other * crowding / _BINS)
        for width in _WIDENINGS:
            starts = np.arange(0, len(power), width)
            cross, both, variance = (np.add.reduceat(each * in_signal, starts) for each in sums)
            for i in np.flatnonzero(np.abs(cross) ** 2 > _SIGNIFICANT * variance):
                ratio = (abs(cross[i]) ** 2 - variance[i]) / both[i] ** 2
                ours = starts[i] + np.flatnonzero(in_signal[starts[i] : starts[i] + width])
                found.append(SeenImage(db(ratio), float(ours.mean() + 0.5) * _BINS / len(spectrum)))
    return max(found, key=lambda image: image.dbc, default=None)


def hidden_share(capture: Capture) -> float:
    """The part of the signal's band whose images fall on the signal, where they cannot be seen."""
    spectrum, _ = _spectrum(capture)
    power = _by_band(np.abs(spectrum) ** 2)
    in_signal = power > from_db(_IN_THE_SIGNAL_DB) * power.max()
    hidden = np.zeros(len(power), bool)
    for moved in _moved(spectrum, capture.channels):
        hidden |= _by_band(np.abs(moved) ** 2) > from_db(_IN_THE_SIGNAL_DB) * power
    return float(hidden[in_signal].mean()) if in_signal.any() else 0.0


def _spectrum(capture: Capture) -> tuple[Samples, float]:
    """The whole transform, without the channels' means; and its `_crowding`."""
    length = len(capture.interior) // capture.channels * capture.channels
    rows = capture.interior[:length].astype(float).reshape(-1, capture.channels)
    x = (rows - rows.mean(axis=0)).ravel() * window_for(np.zeros(length, bool))
    return scipy.fft.fft(x), _crowding(x)


def _moved(spectrum: Samples, channels: int) -> Iterator[Samples]:
    """For each multiple of fs/M, what lies that far from each bin."""
    return (np.roll(spectrum, -k * len(spectrum) // channels) for k in range(1, channels))


def _by_band(values: Samples) -> Samples:
    """Sums over the narrowest bands, from DC to fs/2."""
    bands = len(values) // 2 // _BINS
    return np.asarray(values[: bands * _BINS].reshape(bands, _BINS).sum(axis=1))


def _crowding(x: Floats) -> float:
    """How many neighbouring bins move together, because the signal fills only part of the time."""
    envelope = np.add.reduceat(x**2, np.arange(0, len(x), _ENVELOPE))
    return float(np.mean(envelope**2) / (np.mean(envelope) ** 2 or 1.0))
