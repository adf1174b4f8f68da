"""Finding where samples were lost, from jumps in the tone's phase.

The phase is followed in blocks of several lengths: short ones see a large jump near an end or near
another jump, and long ones see a small jump through noise. A jump counts if it lasts, and if it is
far larger than the changes of phase around it, which phase noise never is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import stdtrit

from ...base.arrays import SIGMA_PER_MEDIAN, Complexes, Floats, Integers
from ...errors import InputError
from ...notes import Note
from ..spectra.lines import fold
from ..spectra.ranks import median
from ..spectra.rounding import undithered
from ..spectra.sinusoids import block_phasors, synthesize
from ..spectra.squares import has_unseen_edges
from ..spectra.steps import likeliest_step
from .glitches import has_suspects, runs_at_ends
from .sinefit import SineFit

_SHORTEST_BLOCK = 4  # samples: twice the parameters of a phasor
_FEWEST_BLOCKS = 14  # fewer do not show how much the phase usually changes
_MOST_BLOCKS = 2**14  # keeps a long record quick; what lies nearer an end is left out as glitches
_COARSER = 4  # each length of block is this many times the last
_CHANCE = 1e-6  # that noise passes for a jump, at one length of block
_LEAST_SIGMAS = 8  # however many blocks there are, as their errors are not quite Gaussian
_MEDIAN_EFFICIENCY = 1 / 3  # degrees of freedom that a median of sizes has for each value
_AROUND = 8  # blocks on each side that show the local scatter
_LASTS = 0.5  # of a jump: how much it may differ when judged from blocks further out
_LAST_FEW = 7  # the harmonics from here to the tenth stand for those that were not fitted
_RIPPLE = 0.2  # of the distortion: the scatter that it can give the phase of one cycle
_AS_CLEAR = 0.25  # of the clearest jump: a fainter one may come of the fit that it spoiled
_SAME_LEVEL = 1.5  # the tone's amplitude on the two sides of a gap is within this ratio
_ROUNDING_RAD = 1e-6  # the least scatter, for records with no noise
_PLAUSIBLE = 25  # chi squared: places within 5 sigma of the best
_SERIES = 64  # blocks in which the phase of the whole record is followed
_EVIDENT = 25  # chi squared: noise reaches it, at any of their places, once in 30,000 records
_QUICK_BINS = 4  # on each side of the tone, for the first look
_STIRRED = 5  # times the mean power: white noise never reaches it in that many bins
_LINED = 2  # the same for all the bins
_FEWEST_BEYOND = 3  # samples: fewer fit the tone at some other phase by chance
_LONG_RUN = 32  # samples: half as many still show whether they are the tone
_FITS_SIGMAS = 3  # times the noise and the mismatch: samples of the tone miss it by less, in rms
_LISTED = 5  # places that a message names


@dataclass(frozen=True)
class Gap:
    """Samples were lost before sample `at`; in any case, between samples `first` and `last`."""

    at: int
    first: int
    last: int


class GapError(InputError):
    """The record is not one unbroken stretch."""

    code = "gap"

    def __init__(self, gaps: list[Gap]) -> None:
        super().__init__(gaps)
        self.gaps = gaps

    def __str__(self) -> str:
        return describe_gaps([gap.at for gap in self.gaps])


def describe_gaps(places: list[int]) -> str:
    listed = ", ".join(map(str, places[:_LISTED]))
    if len(places) > _LISTED:
        listed += f" and {len(places) - _LISTED} more"
    where = f"a gap at sample {listed}" if len(places) == 1 else f"gaps at samples {listed}"
    return f"the record has {where}, where the tone's phase jumps as it does at lost samples"


class GapNote(Note):
    """It keeps the gaps' places, for a caller to whom they mean something else."""

    places: list[int]


def gap_note(places: list[int], consequence: str) -> GapNote:
    note = GapNote(f"{describe_gaps(places)}; {consequence}", "gap")
    note.places = places
    return note


def phase_wanders(fit: SineFit) -> bool:
    """A quick look for the residual that a jump leaves close to the tone."""
    power = np.abs(np.fft.fft(fit.near_tone)) ** 2
    close = np.concatenate([power[1 : _QUICK_BINS + 1], power[-_QUICK_BINS:]])
    noise = median(power) / np.log(2)
    # Jumps at regular intervals leave lines further out.
    return bool(close.mean() > _STIRRED * noise or power.mean() > _LINED * noise)


def find_gaps(x: Floats, fit: SineFit, step: float) -> list[Gap]:
    """The clearest jumps. Smaller ones show once the record is cut at these.

    `step` is the size of a code. The fit's residual shows the smallest jumps, as it is free of
    mismatch and distortion. A large jump spoils the fit, and shows best in the record itself.
    """
    if has_unseen_edges(fit):
        return []  # its phase jumps whenever an edge passes a sample
    tone = synthesize(np.array([[fit.phasors.mean()]]), [fit.f], len(x))
    tone += fit.wave(fit.select("other"))  # or their beat with it would pass for jumps
    rounding = step / np.sqrt(3) / np.abs(fit.phasors).mean()
    best: tuple[float, list[Gap]] = (0, [])
    views = (fit.residual, _distortion(fit, _LAST_FEW)), (x - x.mean() - tone, _distortion(fit, 2))
    for (rest, distortion), width in product(views, _widths(fit)):
        phasors = _phasors(rest, fit, width)
        turn = _mean_turn(phasors)
        steady = phasors * np.exp(-1j * turn * np.arange(len(phasors)))
        # A block that holds no whole number of cycles takes in a little of the harmonics.
        ripple = _RIPPLE * distortion / max(fit.f * width, 1)
        scores = _jumps(steady, max(rounding / np.sqrt(width), ripple, _ROUNDING_RAD))
        clearest = max(scores.values(), default=0)
        if clearest > best[0]:
            blocks = sorted(block for block in scores if scores[block] >= _AS_CLEAR * clearest)
            best = clearest, [_placed(rest, fit, phasors, turn, width, each) for each in blocks]
    return best[1] or _lone_gap(fit, step)


def _lone_gap(fit: SineFit, step: float) -> list[Gap]:
    """A jump that no few blocks show, if it explains the whole phase better than a wander can."""
    if has_suspects(fit, step):
        return []  # a glitch is no part of the noise that the jump is weighed against
    length, tone = len(fit.residual), fit.phasors.mean()
    slope = synthesize(np.array([[1j * tone]]), [fit.f], length)  # of the tone, with its phase
    edges = np.linspace(0, length, min(_SERIES, length // 2) + 1).astype(int)
    weights = np.add.reduceat(slope**2, edges[:-1])
    phases = np.add.reduceat(slope * fit.residual, edges[:-1]) / weights
    if not phases.any():
        return []
    jump = likeliest_step(phases, weights)
    # Harmonics that alias close to the tone take a part of any jump out of the residual.
    if close := _close_harmonics(fit):
        taken = np.add.reduceat(slope * fit.wave(close), edges[:-1]) / weights
        instead = likeliest_step(phases + taken, weights)
        fits_as_well = instead.left < weights @ phases**2 + 2 * len(close) * fit.noise_power
        if fits_as_well and instead.evidence > jump.evidence:
            jump = instead
    # Without noise, rounding moves the phase in steps of its own.
    least = max(step * undithered(fit.noise_power, step) / abs(tone), _ROUNDING_RAD)
    if jump.evidence < _EVIDENT or abs(jump.size) < least:
        return []
    places = np.interp([jump.at, jump.first, jump.last], np.arange(len(edges)), edges)
    return [Gap(*map(round, places.tolist()))]


def _close_harmonics(fit: SineFit) -> list[int]:
    return [i for i in fit.select("harmonic") if fit.bins_from_tone(fit.lines[i]) < _SERIES / 2]


def gaps_at_ends(x: Floats, fit: SineFit) -> list[Gap]:
    """Gaps so near an end that the fit left out the samples beyond them, as glitches."""
    head, tail = runs_at_ends(fit.model.left_out, len(x))
    last = len(x) - tail
    # The outer half of a long run may hold bad samples as well.
    inner = [count if count < _LONG_RUN else count // 2 for count in (head, tail)]
    ends = {head: np.arange(head - inner[0], head), last: np.arange(last, last + inner[1])}
    return [
        Gap(at, at, at)
        for at, n in ends.items()
        if _is_the_tone(x[n], n, fit) and not _differs_in_level(x[n], n, fit)
    ]


def _phasor(samples: Floats, n: Integers, f: float) -> complex:
    angle = 2 * np.pi * f * n
    return complex(*np.linalg.lstsq(np.c_[np.cos(angle), -np.sin(angle)], samples)[0])


def _differs_in_level(samples: Floats, n: Integers, fit: SineFit) -> bool:
    """Whether they miss the fit more in amplitude than in phase, as while a source settles."""
    change = _phasor(samples - fit.samples[n], n, fit.f) / fit.phasors.mean()
    return bool(abs(change.imag) < abs(change.real) < 1 - 1 / _SAME_LEVEL)


def _is_the_tone(samples: Floats, n: Integers, fit: SineFit) -> bool:
    """Whether some samples are those of the tone, at any phase and in any of the channels."""
    if len(n) < _FEWEST_BEYOND or not np.ptp(samples):
        return False
    angle, seen = 2 * np.pi * fit.f * n, samples - fit.offsets.mean()
    misses = seen - abs(fit.phasors.mean()) * np.cos(angle + np.angle(_phasor(seen, n, fit.f)))
    distortion = fit.power[fit.select("harmonic", "other")].sum()
    usual = fit.noise_power + distortion + fit.offsets.var() + fit.phasors.var() / 2
    return bool(np.mean(misses**2) < _FITS_SIGMAS**2 * usual)


def _distortion(fit: SineFit, lowest: int) -> float:
    """The rms of the harmonics from some order up, over the tone's."""
    index = [i for i in fit.select("harmonic") if fit.lines[i].order >= lowest]
    return float(np.sqrt(fit.power[index].sum() / fit.power[0]))


def _widths(fit: SineFit) -> Iterator[int]:
    """A block must hold half a cycle of the tone, and of its beat with fs/2."""
    slowest = max(fold(2 * fit.f) / 2, 1 / len(fit.residual))
    width = max(_SHORTEST_BLOCK, round(0.5 / slowest), len(fit.residual) // _MOST_BLOCKS)
    while len(fit.residual) // width >= _FEWEST_BLOCKS:
        yield width
        width *= _COARSER


def _phasors(rest: Floats, fit: SineFit, width: int) -> Complexes:
    """The tone in each block: the fit's, plus a sinusoid fitted to the `rest` of the block."""
    return np.asarray(fit.phasors.mean() + block_phasors(rest, fit.f, width))


def _mean_turn(phasors: Complexes) -> float:
    """Radians a block. A jump pulls the fitted frequency off, so the phase ramps between jumps."""
    return float(np.median(np.angle(phasors[1:] * phasors[:-1].conj())))


def _jumps(phasors: Complexes, least_sigma: float) -> dict[int, float]:
    """The blocks that hold a jump, and how far each is above the threshold, as a ratio."""
    near = np.angle(phasors[3:-1] * phasors[1:-3].conj())
    far = np.angle(phasors[4:] * phasors[:-4].conj())
    size = np.abs(near)
    sigma = max(SIGMA_PER_MEDIAN * float(np.median(size)), least_sigma)
    sigmas = max(-stdtrit(_MEDIAN_EFFICIENCY * len(size), _CHANCE / len(size)), _LEAST_SIGMAS)
    # At the two ends there is no third block, and the second must serve.
    farthest = np.r_[far[0], np.angle(phasors[6:] * phasors[:-6].conj()), far[-1]]
    changes = np.abs(np.exp(1j * near) - np.exp(1j * np.array([far, farthest])))
    lasts = changes.max(axis=0) < _LASTS * size
    candidates = np.flatnonzero((size > sigmas * sigma) & lasts)

    found: dict[int, float] = {}
    for i in candidates[np.argsort(-size[candidates])].tolist():
        block = i + 2
        if any(block + beside in found for beside in (-2, -1, 1, 2)):
            continue
        sides = size[max(i - _AROUND, 0) : max(i - 1, 0)], size[i + 2 : i + 1 + _AROUND]
        local = max(np.median(side) for side in sides if side.size)
        levels = np.abs(phasors[[block - 2, block - 1, block + 1, block + 2]])
        if size[i] > _LEAST_SIGMAS * local and levels.max() < _SAME_LEVEL * levels.min():
            found[block] = float(size[i] / (sigmas * sigma))
    return found


def _placed(
    rest: Floats, fit: SineFit, phasors: Complexes, turn: float, width: int, block: int
) -> Gap:
    """The sample at which the tone from before the jump best hands over to the one from after."""
    n = np.arange((block - 1) * width, (block + 2) * width)
    carrier = np.exp(2j * np.pi * fit.f * n)
    seen = rest[n] + (fit.phasors.mean() * carrier).real

    def misfit(source: int) -> Floats:
        ramp = np.exp(1j * turn * ((n + 0.5) / width - source - 0.5))
        return np.asarray(
            np.r_[0, np.cumsum((seen - (phasors[source] * ramp * carrier).real) ** 2)]
        )

    before, after = misfit(block - 2), misfit(block + 2)
    cost = before + after[-1] - after
    plausible = n[0] + np.flatnonzero(cost <= cost.min() * (1 + _PLAUSIBLE / len(n)))
    return Gap(int(n[0] + cost.argmin()), int(plausible[0]), int(plausible[-1]))
