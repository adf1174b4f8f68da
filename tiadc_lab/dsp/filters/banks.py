"""Filter banks of a given length, and what a bank does to a tone."""

import numpy as np

from ...base.arrays import Complexes, Floats
from ...correction import tap_sources
from ...mismatch import Mismatch
from ...units import db
from ..spectra.lines import alias_shifts, mixing_matrix

Band = tuple[float, float]

MAX_TAPS = 1023
EDGE_FS = 0.05  # no short filter serves the edge of a zone; the paper stops at 0.45 fs too
_PAST_THE_TONE = 0.95  # of a tone's distance from the edge, so that it lies inside the band
_MOST_PASSES = 60  # of Lawson's method; later ones change the worst image very little
_PASS_BUDGET = 4000  # passes times taps
_POINTS_A_TAP = 8  # the ripple has about one peak a tap, and each needs several points
_FEWEST_POINTS = 200
_SPARE_NODES = 16  # keep the shortest filters overdetermined
_PULL_TO_PULSE = 1e-13  # just above rounding, so that it acts only on what the band leaves free
_TINY_ERROR = 1e-12  # keeps a weight from reaching zero, where it would stay
_TINY_GAIN = 1e-15  # keeps a ratio finite where a bank passes nothing


def band_for(mismatch: Mismatch) -> Band:
    """The zone less `EDGE_FS` at each edge other than DC, widened to take in the tone."""
    start, stop = (mismatch.zone - 1) / 2, mismatch.zone / 2
    tone = mismatch.fin_fs or (start + stop) / 2
    low = start + min(EDGE_FS, _PAST_THE_TONE * (tone - start)) if start else 0.0
    return low, stop - min(EDGE_FS, _PAST_THE_TONE * (stop - tone))


def reconstruction(mismatch: Mismatch, band: Band, taps: int) -> Floats:
    """For each output phase, the least-squares FIR that gives the sample at the ideal instant."""
    f = _nodes(band, taps)
    delay, seen = _delays(taps, f), mismatch.transfer(f)
    ideal = np.ones(len(f), complex)
    phases = tap_sources(mismatch.channels, taps)
    return np.array([_nearest((delay * seen[sources]).T, ideal) for sources in phases])


def minimax_h(mismatch: Mismatch, band: Band, taps: int) -> Floats:
    """The H with the least worst image in the band, by Lawson's reweighted least squares."""
    f = _nodes(band, 2 * taps)
    basis, ideal = _delays(taps, f + 0.5).T, 1 / mismatch.transfer(f)[1]  # H acts on the image
    weight = np.ones(len(f))
    # The nodes make the first pass nearly minimax, so long filters can stop early.
    for _ in range(min(_MOST_PASSES, 2 + _PASS_BUDGET // taps)):
        root = np.sqrt(weight / weight.mean())
        h = _nearest(basis * root[:, None], ideal * root)
        weight = root**2 * (np.abs(basis @ h - ideal) + _TINY_ERROR)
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


def response(bank: Floats, mismatch: Mismatch, f: Floats) -> Complexes:
    """What becomes of a unit tone at f, as [k, f]: k = 0 is the tone, the rest are its images."""
    channels, taps = bank.shape
    delay, seen = _delays(taps, f), mismatch.transfer(f)
    phases = [
        row @ (delay * seen[sources])
        for row, sources in zip(bank, tap_sources(channels, taps), strict=True)
    ]
    return np.fft.fft(phases, axis=0, norm="forward")


def worst_image_dbc(bank: Floats, mismatch: Mismatch, band: Band) -> float:
    """The largest image of any tone in the band."""
    f = np.linspace(*band, _POINTS_A_TAP * bank.shape[1] + _FEWEST_POINTS)
    lines = np.abs(response(bank, mismatch, f))
    return db(float((lines[1:].max(axis=0) / (lines[0] + _TINY_GAIN)).max()) ** 2)


def ideal_noise_gain_db(skew_t: Floats, zone: int) -> float:
    """How much a perfect correction of the whole zone raises white noise."""
    mixing = mixing_matrix(skew_t, alias_shifts(len(skew_t), zone))
    return db(float((1 / (np.linalg.svd(mixing, compute_uv=False) ** 2 + _TINY_GAIN)).sum()))


def _delays(taps: int, f: Floats) -> Complexes:
    """The response of each tap, by [tap, frequency]."""
    return np.asarray(np.exp(2j * np.pi * np.outer(taps // 2 - np.arange(taps), f)))


def _nodes(band: Band, taps: int) -> Floats:
    """Chebyshev nodes: denser at the band's edges, where a least-squares error would peak."""
    low, high = band
    count = 2 * taps + _SPARE_NODES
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
    gram = matrix.T @ matrix + _PULL_TO_PULSE * rows * np.eye(taps)
    change = np.linalg.solve(gram, matrix.T @ np.concatenate([wanted.real, wanted.imag]))
    change[taps // 2] += 1
    return change.astype(float)
