"""Adding to a fit the lines that its residual shows. Left there, they would leak into the rest."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ..spectra.lines import HARMONICS, Line, fold, harmonics, images, offset_tones, sinc
from ..spectra.peaks import EXCERPT, LONG, Spectrum
from ..spectra.rounding import rounding_power, thinning
from ..spectra.sinusoids import correlate, correlate_by_channel
from .neighbours import SAME_LINE_BINS, SKIRT_BINS, neighbour, placed
from .planning import repetition
from .sinefit import SineFit, fit_model

_SPURS_AT_ONCE = 4
_MOST_SPURS = 8
_SAMPLES_A_SPUR = 64  # so that a short record keeps enough for its noise
_LARGE = 0.01  # of the residual's power: in a long record, a smaller line leaks next to nothing
_DOMINANT = 0.1  # of the residual's power: such a line blinds the checks of a record
_QUIET = 1e-5  # of the tone's power: a residual under this hides no fault from the checks
_STRONG = 1e-3  # of the tone's power: close to it, anything weaker may be its own phase noise
_LARGEST_HARMONIC = 0.01  # of the tone's power: a larger line is tried as another signal
_STEEPEST = 1.5  # unless it is just where harmonic k is, and no larger than a sawtooth's 1/k²
_PEAKS_SEEN = 12  # enough for an interferer to be among them, after the tone and its products
_TRIED_BINS = 0.5  # a peak this near to a spur of the fit is what is left of that spur
_WIDE_SKIRT_BINS = 16  # a harmonic this near to the tone or DC may owe its size to slow noise
_DRIFT_BINS = 0.2  # over so little of a cycle, a beat is a ramp
_PULLED_BINS = 0.02  # a mismatch that drifts by a tenth of a radian moves the tone by less
_ALIKE = 10  # lines this much smaller than the largest may be its images, and wait a round
_WORSE = 2  # times the power: a refit gains so much only if its frequencies did not settle
_MOST_ROUNDS = 8  # each fits the whole record again
_HIGHEST_ORDER = 200  # a square wave has 0.2 % of its power above this
_A_SERIES = 4  # fewer high harmonics than this are fitted as other spurs
_SIGNIFICANT = 12  # times its own noise: one absent line in 160,000 reaches this
_FORETOLD = 6  # images that must be there are fitted on this many times less evidence
_SAMPLES_A_LINE = 8  # a line takes two parameters, so the lines take a quarter of the record
_ROWS_AN_OWN_LINE = 4  # and the own lines take half of each channel
_MOST_OWN_LINES = 24  # the work grows with the square of their number
_MOST_AMPLITUDES = 256  # but a few channels can afford more lines
BESIDE_BINS = np.array([-3, -2, -1, 1, 2, 3])  # where the noise around a line is taken
_MANY_PARTS = 8  # channels: from here, their own errors are spread over many images
_ONE_PART = 0.8  # and put this much into one of them once in 2000 times
_OVERLAPPING = 0.5  # with a smaller share of its own, most of a line hides from the residual


def with_other_spurs(x: Floats, fit: SineFit) -> SineFit:
    """Refit with the residual's largest spurs."""
    if peaks := _new_peaks(fit, fit.spectrum, _SPURS_AT_ONCE):
        fit = _refit(x, fit, [*fit.lines, *_spurs(fit.spectrum, peaks)])
    return fit


def with_interferers(x: Floats, fit: SineFit, f: float) -> SineFit:
    """Refit with any other signals that make up much of the residual. `f` is the tone as found.

    They are looked for in the record itself, because a harmonic or an image nearby takes part of
    one out of the residual, and one that is stronger than the tone can pull the fit off it.
    """
    better = _with_interferers(x, fit, f, known=[])
    for _ in range(_MOST_ROUNDS):  # hum has harmonics, which may each outweigh the tone too
        if better is fit or better.noise_power < _DOMINANT * better.power[0]:
            break
        known = [line for line in better.lines if line.kind == "other"]
        fit, better = better, _with_interferers(x, better, f, known)
    return better


def _with_interferers(x: Floats, fit: SineFit, f: float, known: list[Line]) -> SineFit:
    is_quiet = fit.noise_power < _QUIET * fit.power[0]
    if is_quiet or not fit.lines[0].own or not _holds_a_line(fit, _DOMINANT):
        return fit
    spectrum = Spectrum(x - x.mean())
    if abs(fit.f - f) * len(x) < SAME_LINE_BINS:
        f = fit.f

    def is_foreign(peak: int) -> bool:
        power = spectrum.power(peak)
        highest = HARMONICS[-1] if power < _LARGEST_HARMONIC * fit.power[0] else 1
        possible = [k * f for k in HARMONICS if power * k**2 < _STEEPEST * fit.power[0]]
        if _bins_from(spectrum.frequency(peak), possible, len(x)) < SAME_LINE_BINS:
            return False
        # As one channel sees them, each line and its images are one.
        aliases = [order * f * fit.channels for order in range(highest + 1)]
        alias = spectrum.frequency(peak) * fit.channels
        apart = _bins_from(alias, aliases, len(x)) / fit.channels
        return power > _DOMINANT * fit.noise_power and apart > SAME_LINE_BINS

    peaks = list(filter(is_foreign, _new_peaks(fit, spectrum, _PEAKS_SEEN)))
    if not peaks and fit.noise_power > _DOMINANT * fit.power[0]:
        spectrum = fit.spectrum  # one within a few bins of the tone has no peak of its own before
        peaks = list(filter(is_foreign, _new_peaks(fit, spectrum, 1)))
    if not peaks:
        return fit
    tone, dc = replace(fit.lines[0], f=f), fit.lines[1]
    largest, *rest = _spurs(spectrum, peaks)
    largest = placed(x, replace(fit.model, lines=[tone, dc, *known, *rest]), largest)
    better = _refit(x, fit, [tone, dc, *known, largest, *rest, *harmonics(f)])
    return better if better.noise_power < (1 - _DOMINANT) * fit.noise_power else fit


def with_high_harmonics(x: Floats, fit: SineFit, step: float) -> SineFit:
    """Complete the fit of a waveform that is no sine, as its edges would pass for glitches."""
    lines = _more_harmonics(fit, rounding_power(fit, step))
    return completed(x, _refit(x, fit, lines), step) if lines else fit


def with_images(x: Floats, fit: SineFit, step: float) -> SineFit:
    """Refit with the images of the harmonics and other lines, as far as they show."""
    for _ in range(_MOST_ROUNDS):
        if not (lines := _by_channel(fit, rounding_power(fit, step))):
            break
        fit = _refit(x, fit, lines)
    return fit


def high_orders(fit: SineFit) -> range:
    """The harmonics above the tenth that are looked for."""
    repeats = repetition(fit.f, len(fit.residual), fit.channels)
    # Past half a period, a channel sees each harmonic as a lower one.
    last = min(repeats.period // 2, _HIGHEST_ORDER) if repeats else _HIGHEST_ORDER
    return range(HARMONICS.stop, last + 1)


def completed(x: Floats, fit: SineFit, step: float) -> SineFit:
    """Refit until the residual shows no more harmonics, no spurs, and no images of either.

    Only true lines are added. Fitting a hump of noise would hide it from the sigmas.
    """
    for _ in range(_MOST_ROUNDS):
        rounding = rounding_power(fit, step)
        lines = (
            _with_neighbour(fit, step)
            or _by_channel(fit, rounding)
            or _more_harmonics(fit, rounding)
            or _more_spurs(fit, rounding)
        )
        if not lines:
            break
        fuller = _refit(x, fit, lines)
        if _has_collapsed(fuller) or _ran_away(fit, fuller):
            break
        fit = fuller
    # A mismatch that drifts passes for a spur ever closer to its image, and the pair then cancel.
    # Put it on the image, where it is hidden, and the drift stays in the residual.
    drifts = {
        line: replace(line, f=spur.f, own=False) for line, spur in beside_spurs(fit, _DRIFT_BINS)
    }
    if not drifts:
        return fit
    drifting = _refit(x, fit, [drifts.get(line, line) for line in fit.lines])
    # Only a real signal is large enough to pull the tone away once it is hidden.
    return drifting if abs(drifting.f - fit.f) * len(x) < _PULLED_BINS else fit


def _ran_away(fit: SineFit, fuller: SineFit) -> bool:
    """Whether more lines fit worse, or a harmonic has taken the tone's place."""
    in_harmonics = fuller.power[fuller.select("harmonic")].sum()
    usurped = in_harmonics > max(fuller.power[0], _WORSE * fit.power[fit.select("harmonic")].sum())
    return bool(usurped or fuller.noise_power > _WORSE * fit.noise_power)


def _has_collapsed(fit: SineFit) -> bool:
    """Whether a harmonic of the channels' own has moved onto the tone or DC, as they see it.

    The two then grow without bound, and cancel.
    """
    rows = len(fit.residual) / fit.channels
    own = [line.f for line in fit.lines if line.own and line.kind == "harmonic"]
    apart = (_bins_from(fit.channels * f, [0, fit.channels * fit.f], 1) * rows for f in own)
    return any(1 - sinc(bins) ** 2 < fit.model.least_share for bins in apart)


def beside_spurs(fit: SineFit, bins: float) -> list[tuple[Line, Line]]:
    """The other signals that lie within some bins of an image or an offset tone, and which."""
    found = []
    for line in (line for line in fit.lines if line.kind == "other"):
        # A line of the channels' own has images, and one of those is as near to a spur.
        parts = fold(np.array([part.f for part in line.parts(fit.channels)]))
        for spur in [*images(fit.f, fit.channels), *offset_tones(fit.channels)]:
            if np.abs(parts - fold(spur.f)).min() * len(fit.residual) < bins:
                found.append((line, spur))
                break
    return found


def _refit(x: Floats, fit: SineFit, lines: list[Line]) -> SineFit:
    return fit_model(x, replace(fit.model, lines=lines))


def _excerpt(fit: SineFit) -> Floats:
    return fit.residual[:EXCERPT] if len(fit.residual) >= LONG else fit.residual


def _bins_from(f: float, others: list[float], length: int) -> float:
    return min((abs(fold(other) - fold(f)) for other in others), default=1) * length


def _holds_a_line(fit: SineFit, share: float) -> bool:
    """A quick look, at the start of the residual, for a peak with this share of its power."""
    return fit.first_look.power(fit.first_look.strongest()) > share * fit.noise_power


def _new_peaks(fit: SineFit, spectrum: Spectrum, count: int) -> list[int]:
    """Those of the largest peaks that are lines, and that the fit does not have."""
    known = [line.f for line in fit.lines if line.kind == "other"]
    return [
        peak
        for peak in spectrum.largest(count)
        if spectrum.is_line(peak)
        and _bins_from(spectrum.frequency(peak), known, spectrum.length) > _TRIED_BINS
    ]


def _spurs(spectrum: Spectrum, peaks: list[int]) -> list[Line]:
    most = min(_SPURS_AT_ONCE, max(spectrum.length // _SAMPLES_A_SPUR, 1))
    return [Line("other", "other", spectrum.frequency(peak), 0) for peak in peaks[:most]]


def _ahead_of_harmonics(fit: SineFit, spurs: list[Line]) -> list[Line]:
    """Of two lines that overlap the first is fitted, and only a spur can move to the true place."""
    return sorted([*fit.lines, *spurs], key=lambda line: line.kind == "harmonic")


def _with_neighbour(fit: SineFit, step: float) -> list[Line] | None:
    least_power = rounding_power(fit, step)
    if not repetition(fit.f, len(fit.residual), fit.channels):  # or rounding's lines would add up
        least_power *= thinning(fit, step)
    line = neighbour(fit, least_power)
    return _ahead_of_harmonics(fit, [line]) if line else None


def _more_spurs(fit: SineFit, least_power: float) -> list[Line] | None:
    length, known = len(fit.residual), sum(line.kind == "other" for line in fit.lines)
    if known >= min(_MOST_SPURS, length // _SAMPLES_A_SPUR):
        return None
    if length >= LONG and not _holds_a_line(fit, _LARGE):
        return None
    spectrum = fit.spectrum
    peaks = [
        peak
        for peak in _new_peaks(fit, spectrum, _SPURS_AT_ONCE)
        if _bins_from(spectrum.frequency(peak), [0, fit.f], length) > SKIRT_BINS
        or spectrum.power(peak) > _STRONG * fit.power[0]
    ]
    least_power = max([least_power, *(spectrum.power(peak) / _ALIKE for peak in peaks)])
    peaks = [peak for peak in peaks if spectrum.power(peak) >= least_power]
    return _ahead_of_harmonics(fit, _spurs(spectrum, peaks)) if peaks else None


def _more_harmonics(fit: SineFit, least_power: float) -> list[Line] | None:
    """Add the harmonics above the tenth that show, if there is a sign of any."""
    length, residual = len(fit.residual), _excerpt(fit)
    least_power = max(least_power, _SIGNIFICANT * 2 * fit.noise_power / len(residual))

    def shows(order: int, power: float) -> bool:
        aliased = order * fit.f > 0.5
        in_skirt = aliased and _bins_from(order * fit.f, [0, fit.f], length) < _WIDE_SKIRT_BINS
        return power > least_power and not in_skirt

    last_two = [i for i in fit.select("harmonic") if fit.lines[i].order in HARMONICS[-2:]]
    goes_on = any(shows(fit.lines[i].order, fit.power[i]) for i in last_two)
    if not (goes_on or _holds_a_line(fit, _LARGE)):
        return None
    orders = np.setdiff1d(high_orders(fit), [line.order for line in fit.lines])
    if not orders.size:
        return None
    power = 2 * np.abs(correlate(residual, orders * fit.f) / len(residual)) ** 2
    room = max(length // _SAMPLES_A_LINE - len(fit.lines), 0)
    found = [int(orders[i]) for i in np.argsort(-power)[:room] if shows(orders[i], power[i])]
    if found and not goes_on:  # among so many orders, some lie near any other signal by chance
        spectrum = fit.first_look
        found = [each for each in found if spectrum.peaks_at(fold(each * fit.f) * spectrum.length)]
        found = found if len(found) >= _A_SERIES else []
    return [*fit.lines, *harmonics(fit.f, sorted(found))] if found else None


def _by_channel(fit: SineFit, least_power: float) -> list[Line] | None:
    """Give a line an amplitude for each channel where the channels see it differently.

    They do where each has its own nonlinearity, and where the line is large enough to have images.
    """
    length, residual = len(fit.residual), _excerpt(fit)
    affordable = max(_MOST_OWN_LINES, _MOST_AMPLITUDES // fit.channels)
    most = min(length // fit.channels // _ROWS_AN_OWN_LINE, affordable)
    shared = [i for i in fit.select("harmonic", "other") if not fit.lines[i].own]
    if not shared:
        return None

    def noise_at(f: Floats, skirt_bins: float = SKIRT_BINS) -> Floats:
        """The variance of white noise that would leave as much there, by [line, part of it].

        What lies in the skirt of the tone is its phase noise, and is no sign of a line.
        """
        sums = correlate_by_channel(residual, f, fit.channels)
        parts = fold(f[:, None] + np.arange(fit.channels) / fit.channels)
        clear = np.abs(parts - fold(fit.f)) * len(residual) > skirt_bins
        return np.asarray(clear * np.abs(np.fft.fft(sums, norm="ortho")) ** 2 / len(residual))

    every = np.array([line.f for line in fit.lines])  # the fit has the tables for these
    in_parts = noise_at(every)[shared]
    at_line, floor = in_parts.sum(axis=1), min(fit.white_power, fit.noise_power)
    if not in_parts.all():  # in the skirt, believe as much as the tone's own mismatch foretells
        foretold = np.array([fit.images_of(i) for i in shared]) * len(residual) / (2 * fit.channels)
        confirmed = np.minimum(noise_at(every, 0)[shared].sum(axis=1), foretold)
        at_line = np.maximum(at_line, _FORETOLD * confirmed * ~in_parts.all(axis=1))
    least = max(_SIGNIFICANT * floor, least_power * len(residual) / (2 * fit.channels))
    lines, may_show = list(fit.lines), np.maximum(at_line, fit.power[shared] * length / 2) > least
    for rank in sorted(np.flatnonzero(may_show), key=lambda rank: -at_line[rank]):
        line, power = lines[shared[rank]], fit.power[shared[rank]]
        share = _share_apart(line, lines, fit.channels, length)
        # Most of a line that overlaps the tone or DC is hidden, so its size must speak for it.
        evidence = at_line[rank] if share >= _OVERLAPPING else power * length / 2
        if evidence <= least or share < fit.model.least_share:
            continue
        lone = fit.channels >= _MANY_PARTS and in_parts[rank].max() > _ONE_PART * at_line[rank]
        if lone and line.kind == "harmonic":
            continue  # it is another signal, beside one of this line's images
        # Another signal is free to move, and would be drawn to the skirt if that is larger.
        skirt_bins = SKIRT_BINS if line.kind == "harmonic" else 0
        beside = noise_at(line.f + BESIDE_BINS / len(residual), skirt_bins).sum(axis=1)
        around = np.sort(beside)[:-1].mean()  # the highest bin may hold the line's mirror
        stands_out = evidence * min(share / _OVERLAPPING, 1) > _SIGNIFICANT * around
        if stands_out and sum(each.own for each in lines) < most:
            lines[shared[rank]] = replace(line, own=True)
    return lines if lines != fit.lines else None


def _share_apart(line: Line, lines: list[Line], channels: int, length: int) -> float:
    """How much of a line, as one channel sees it, is unlike the tone and DC.

    Zero if it overlaps its own mirror or another own line, which would make both meaningless.
    """
    alias = fold(channels * line.f)

    def share(other_alias: float) -> float:
        bins = abs(alias - other_alias) * length / channels
        return 1 - sinc(bins) ** 2

    tone, dc, *others = (share(fold(channels * each.f)) for each in lines if each.own)
    return min(tone, dc) if min([share(1 - alias), *others]) >= _OVERLAPPING else 0.0
