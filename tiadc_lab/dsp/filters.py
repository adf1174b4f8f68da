"""Filter banks of a given length, and what a bank does to a tone."""

import numpy as np

from ..arrays import Complexes, Floats
from ..correction import tap_sources
from ..mismatch import Mismatch
from ..units import db
from .lines import alias_shifts, fold, mixing_matrix
from .paper import h_response

Band = tuple[float, float]


def band_for(mismatch: Mismatch) -> Band:
    """The zone less 0.05 fs at each edge other than DC, widened to take in the tone."""
    start, stop = (mismatch.zone - 1) / 2, mismatch.zone / 2
    tone = mismatch.fin_fs or (start + stop) / 2
    low = start + min(0.05, 0.95 * (tone - start)) if start else 0.0
    return low, stop - min(0.05, 0.95 * (stop - tone))


def reconstruction(skew_t: Floats, band: Band, taps: int) -> Floats:
    """For each output phase, the least-squares FIR that gives the sample at the ideal instant."""
    omega = 2 * np.pi * _nodes(band, taps)
    lags = taps // 2 - np.arange(taps)
    ideal = np.ones(len(omega), complex)
    return np.array(
        [
            _nearest(np.exp(1j * np.outer(omega, lags + skew_t[sources])), ideal)
            for sources in tap_sources(len(skew_t), taps)
        ]
    )


def minimax_h(skew_t: float, zone: int, band: Band, taps: int) -> Floats:
    """The H with the least worst image in the band, by Lawson's reweighted least squares."""
    omega = np.pi - 2 * np.pi * fold(_nodes(band, 2 * taps))  # H acts on the image
    basis = np.exp(1j * np.outer(omega, taps // 2 - np.arange(taps)))
    ideal = h_response(omega, skew_t, zone)
    weight = np.ones(len(omega))
    # The nodes make the first pass nearly minimax, so long filters can stop early.
    for _ in range(min(60, 2 + 4000 // taps)):
        root = np.sqrt(weight / weight.mean())
        h = _nearest(basis * root[:, None], ideal * root)
        weight = root**2 * (np.abs(basis @ h - ideal) + 1e-12)
    return h


def bank_of(h: Floats) -> Floats:
    """H on the odd samples plus the even ones as they are, as a bank."""
    bank = np.where(tap_sources(2, len(h)) == 1, h, 0.0)
    bank[0, len(h) // 2] = 1
    return bank


def followed_by(bank: Floats, fir: Floats) -> Floats:
    """The bank that equals a bank and then one FIR."""
    channels, taps = bank.shape
    joined = np.zeros((channels, taps + len(fir) - 1))
    for k, weight in enumerate(fir):
        joined[:, k : k + taps] += weight * np.roll(bank, k - len(fir) // 2, axis=0)
    return joined


def response(bank: Floats, skew_t: Floats, f: Floats) -> Complexes:
    """What becomes of a unit tone at f, as [k, f]: k = 0 is the tone, the rest are its images."""
    channels, taps = bank.shape
    delay = np.exp(2j * np.pi * np.outer(taps // 2 - np.arange(taps), f))
    late = np.exp(2j * np.pi * np.outer(skew_t, f))
    phases = [
        row @ (delay * late[sources])
        for row, sources in zip(bank, tap_sources(channels, taps), strict=True)
    ]
    return np.fft.fft(phases, axis=0, norm="forward")


def worst_image_dbc(bank: Floats, skew_t: Floats, band: Band) -> float:
    """The largest image of any tone in the band."""
    lines = np.abs(response(bank, skew_t, np.linspace(*band, 8 * bank.shape[1] + 200)))
    return db(float((lines[1:].max(axis=0) / (lines[0] + 1e-15)).max()) ** 2)


def ideal_noise_gain_db(skew_t: Floats, zone: int) -> float:
    """How much a perfect correction of the whole zone raises white noise."""
    mixing = mixing_matrix(skew_t, alias_shifts(len(skew_t), zone))
    return db(float((1 / (np.linalg.svd(mixing, compute_uv=False) ** 2 + 1e-15)).sum()))


def _nodes(band: Band, taps: int) -> Floats:
    """Chebyshev nodes: denser at the band's edges, where a least-squares error would peak."""
    low, high = band
    count = 2 * taps + 16
    angle = np.pi * (np.arange(count) + 0.5) / count
    if low == 0:  # DC is the middle of a real filter's band, not an edge
        return high * np.sin(angle / 2)
    return (low + high) / 2 + (high - low) / 2 * np.cos(angle)


def _nearest(basis: Complexes, ideal: Complexes) -> Floats:
    """Real taps for which basis @ taps is nearest to `ideal`.

    What the band leaves free is drawn to a unit pulse. Drawn to zero, the filter would cut the
    noise outside the band, and flatter SINAD.
    """
    rows, taps = basis.shape
    wanted = ideal - basis[:, taps // 2]
    matrix = np.concatenate([basis.real, basis.imag])
    gram = matrix.T @ matrix + 1e-13 * rows * np.eye(taps)
    change = np.linalg.solve(gram, matrix.T @ np.concatenate([wanted.real, wanted.imag]))
    change[taps // 2] += 1
    return change.astype(float)
