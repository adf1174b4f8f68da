"""Filter banks of a given length, and what a bank does to a tone."""

import math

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
_LIGHTLY = 1e-3  # the weight of errors that cannot be made small: they then hardly spoil the band
_FIRMLY = 100  # the weight of one tone, which then outweighs all of those
_MANY_PHASES = 8  # with fewer, solving for each by itself is as quick
_TABLE_ENTRIES = 2**18  # 4 MB of complex numbers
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
    return _weighted_bank(mismatch, f, np.ones(len(f)), taps)


def reconstruction_in_part(
    mismatch: Mismatch, band: Band, rest: Band, tone: float | None, taps: int
) -> Floats:
    """The same for `band` and one `tone` outside it. The `rest` is served as far as they allow."""
    inside, outside, tones = _nodes(band, taps), _nodes(rest, taps // 2), [tone] if tone else []
    weight = np.r_[
        np.ones(len(inside)), np.full(len(outside), _LIGHTLY), np.full(len(tones), _FIRMLY)
    ]
    return _weighted_bank(mismatch, np.r_[inside, outside, tones], weight, taps)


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


def ripple_grid(band: Band, taps: int) -> Floats:
    """Frequencies that catch the peak of every ripple of such a filter."""
    return np.linspace(*band, _POINTS_A_TAP * taps + _FEWEST_POINTS)


def response(bank: Floats, mismatch: Mismatch, f: Floats) -> Complexes:
    """What becomes of a unit tone at f, as [k, f]: k = 0 is the tone, the rest are its images."""
    channels, taps = bank.shape
    inputs = _inputs(mismatch, taps, f)
    weights = np.zeros((channels, len(inputs)))
    for phase, row in enumerate(bank):
        weights[phase, phase : phase + taps] = row[::-1]
    outputs = (weights @ inputs.view(float)).view(complex)
    return np.fft.fft(outputs / _waves(0, channels, f), axis=0, norm="forward")


def worst_image_dbc(bank: Floats, mismatch: Mismatch, band: Band) -> float:
    """The largest image of any tone in the band."""
    f = ripple_grid(band, bank.shape[1])
    worst = 0.0
    for part in _parts(len(f), sum(bank.shape)):
        lines = np.abs(response(bank, mismatch, f[part]))
        worst = max(worst, float((lines[1:].max(axis=0) / (lines[0] + _TINY_GAIN)).max()))
    return db(worst**2)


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


def _inputs(mismatch: Mismatch, taps: int, f: Floats) -> Complexes:
    """A unit tone as every sample that one round of outputs draws on has it, by [sample, f]."""
    first, channels = -(taps // 2), mismatch.channels
    count = channels + 2 * (taps // 2)
    one_round = np.roll(mismatch.transfer(f), -first, axis=0) * _waves(first, channels, f)
    rounds = _waves(0, -(-count // channels), channels * f)
    return np.ascontiguousarray((rounds[:, None] * one_round).reshape(-1, len(f))[:count])


def _waves(first: int, count: int, f: Floats) -> Complexes:
    """exp(j2πfn) for `count` values of n, by [n, f]. Two short tables save most of the work."""
    side = math.isqrt(count - 1) + 1
    fine = np.exp(2j * np.pi * np.outer(np.arange(side), f))
    coarse = np.exp(2j * np.pi * np.outer(np.arange(first, first + count, side), f))
    return np.asarray((coarse[:, None] * fine).reshape(-1, len(f))[:count])


def _parts(count: int, rows: int) -> list[slice]:
    """Runs of frequencies that are few enough for a table of so many rows to stay in the cache."""
    width = max(_TABLE_ENTRIES // rows, 1)
    return [slice(start, start + width) for start in range(0, count, width)]


def _weighted_bank(mismatch: Mismatch, f: Floats, weight: Floats, taps: int) -> Floats:
    """The bank with the least sum of squares of its weighted errors at the frequencies `f`."""
    channels, centre = mismatch.channels, taps // 2
    inputs = _inputs(mismatch, taps, f)
    inputs *= weight
    wanted = _waves(0, channels, f) * weight - inputs[centre : centre + channels]
    # Each phase's taps are a run of the same inputs, so one Gram matrix serves them all.
    gram = inputs.view(float) @ inputs.view(float).T
    pulls = inputs.view(float) @ wanted.view(float).T
    gram[np.diag_indices_from(gram)] += _PULL_TO_PULSE * len(f)  # as in `_from_a_pulse`
    bank = _solve_runs(gram, pulls, taps)[:, ::-1].copy()
    bank[:, centre] += 1
    return bank


def _solve_runs(gram: Floats, pulls: Floats, taps: int) -> Floats:
    """For each column p of `pulls`, solve the system of the `taps` rows from row p on.

    Long runs have most of their rows in common. Those are eliminated once, for all of them.
    """
    phases = pulls.shape[1]
    if phases < _MANY_PHASES or taps <= phases:
        runs = (slice(p, p + taps) for p in range(phases))
        return np.array([np.linalg.solve(gram[r, r], pulls[r, p]) for p, r in enumerate(runs)])
    from scipy.linalg import solve_triangular  # slow to import, and rarely needed

    common, ends = slice(phases - 1, taps), np.r_[: phases - 1, taps : len(gram)]
    root = np.linalg.cholesky(gram[common, common])
    reach = solve_triangular(root, gram[common, ends], lower=True)
    drawn = solve_triangular(root, pulls[common], lower=True)
    end_gram, end_pulls = gram[np.ix_(ends, ends)] - reach.T @ reach, pulls[ends] - reach.T @ drawn
    at_ends = np.zeros(end_pulls.shape)
    for p in range(phases):
        run = slice(p, p + phases - 1)
        at_ends[run, p] = np.linalg.solve(end_gram[run, run], end_pulls[run, p])
    solved = np.empty(pulls.shape)
    solved[ends] = at_ends
    solved[common] = solve_triangular(root.T, drawn - reach @ at_ends)
    return np.array([solved[p : p + taps, p] for p in range(phases)])


def _nearest(basis: Complexes, ideal: Complexes) -> Floats:
    """Real taps for which basis @ taps is nearest to `ideal`."""
    rows, taps = basis.shape
    wanted = ideal - basis[:, taps // 2]
    matrix = np.concatenate([basis.real, basis.imag])
    pull = matrix.T @ np.concatenate([wanted.real, wanted.imag])
    return _from_a_pulse(matrix.T @ matrix, pull, rows)


def _from_a_pulse(gram: Floats, pull: Floats, nodes: int) -> Floats:
    """Solve the normal equations for the change from a unit pulse, and add the pulse.

    What the band leaves free is so drawn to the pulse. Drawn to zero, the filter would cut the
    noise outside the band, and flatter SINAD.
    """
    taps = np.linalg.solve(gram + _PULL_TO_PULSE * nodes * np.eye(len(gram)), pull)
    taps[len(taps) // 2] += 1
    return taps.astype(float)
