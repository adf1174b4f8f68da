"""The image that is in a record of any signal, measured band by band.

An image is a copy of the signal, moved by a multiple of fs/M. So where it is, the spectrum
correlates with the spectrum that far away. This assumes nothing about how the channels differ.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ...base.arrays import Floats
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
    channels = capture.channels
    length = len(capture.interior) // channels * channels
    rows = capture.interior[:length].astype(float).reshape(-1, channels)
    x = (rows - rows.mean(axis=0)).ravel() * window_for(np.zeros(length, bool))
    spectrum = scipy.fft.fft(x)
    bands = length // 2 // _BINS

    def by_band(values: np.ndarray) -> np.ndarray:
        return np.asarray(values[: bands * _BINS].reshape(bands, _BINS).sum(axis=1))

    power, crowding = by_band(np.abs(spectrum) ** 2), _crowding(x)
    in_signal = power > from_db(_IN_THE_SIGNAL_DB) * power.max()
    found = []
    for k in range(1, channels):
        moved = np.roll(spectrum, -k * length // channels)
        other = by_band(np.abs(moved) ** 2)
        sums = (by_band(moved * spectrum.conj()), power + other, power * other * crowding / _BINS)
        for width in _WIDENINGS:
            starts = np.arange(0, bands, width)
            cross, both, variance = (np.add.reduceat(each * in_signal, starts) for each in sums)
            for i in np.flatnonzero(np.abs(cross) ** 2 > _SIGNIFICANT * variance):
                ratio = (abs(cross[i]) ** 2 - variance[i]) / both[i] ** 2
                ours = starts[i] + np.flatnonzero(in_signal[starts[i] : starts[i] + width])
                found.append(SeenImage(db(ratio), float(ours.mean() + 0.5) * _BINS / length))
    return max(found, key=lambda image: image.dbc, default=None)


def _crowding(x: Floats) -> float:
    """How many neighbouring bins move together, because the signal fills only part of the time."""
    envelope = np.add.reduceat(x**2, np.arange(0, len(x), _ENVELOPE))
    return float(np.mean(envelope**2) / (np.mean(envelope) ** 2 or 1.0))
