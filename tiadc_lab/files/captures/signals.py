"""How much some numbers look like a converter's signal. Readings are scored by these measures."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Samples

EXCERPT = 2**14  # samples: plenty to tell a signal from its misreadings
FEWEST = 64  # samples: a shorter spectrum tells nothing
CLEARLY_DB = 10  # chance moves the measures below by a decibel or two
PURE_DB = 20  # a tone that outweighs all the rest a hundredfold
PREDICTABLE_DB = 15  # noise has 2.5 dB, and a misread signal seldom over 10
LARGEST_FLOAT = 2.0**32  # a float beyond it is made of other bytes

_MAIN_LOBE = 4  # bins on each side of a line that hold its power
_FLOOR = 1e-30  # keeps the logarithm of silence finite
_ORDER = 12  # of the predictor: enough for a tone and five spurs
_SHORT_ORDER = 3  # for a short record: enough for a tone and an offset
_ROWS_A_WEIGHT = 10  # with fewer, a predictor fits the noise
_FITTED_WINDOWS = 20_000
_JUMP_SIGMAS = 10  # noise never goes so far
_JUMP_OF_SPAN = 1e-5  # nor does the rounding of a printed number


def roughness_db(x: Samples) -> float:
    """The mean of the spectrum in decibels: what is left once the predictable is gone."""
    level = float(10 * np.log10(power(x)).mean())
    return level if np.isfinite(level) else np.inf


def predictability_db(x: Samples) -> float:
    """The whole power over that remainder."""
    with np.errstate(all="ignore"):
        gain = float(10 * np.log10(power(x).mean()) - roughness_db(x))
    return gain if np.isfinite(gain) else 0.0


def purity_db(x: Samples) -> float:
    """The strongest line over all the rest."""
    if len(x) < FEWEST:
        return 0.0
    spectrum = power(x)
    line = np.abs(np.arange(len(spectrum)) - spectrum.argmax()) <= _MAIN_LOBE
    with np.errstate(all="ignore"):
        purity = float(10 * np.log10(spectrum[line].sum() / spectrum[~line].sum()))
    return purity if np.isfinite(purity) else 0.0


def holds_tone(x: Samples) -> bool:
    """Drift puts its power in the first few bins, and is no tone."""
    return purity_db(x) > CLEARLY_DB and int(power(x).argmax()) > _MAIN_LOBE / 2


def power(x: Samples) -> Floats:
    with np.errstate(all="ignore"):
        values = x[:EXCERPT].astype(float)
        window = np.hanning(len(values))
        spectrum = np.fft.rfft((values - values @ window / window.sum()) * window)
        return np.asarray(np.abs(spectrum) ** 2 / len(values) + _FLOOR)


def as_signal(values: Samples) -> Floats:
    """Words are yet to be decoded, so their signal may lie in them as they are, or once signed."""
    if values.dtype != object:
        return values
    half = 2 ** max(int(values.max()).bit_length() - 1, 0)
    codings: list[Floats] = [(words / half).astype(float) for words in (values, values ^ half)]
    return min(codings, key=roughness_db)


def leads_into(signal: Samples) -> bool:
    """Whether the first value could be the sample just before the others."""
    if len(signal) < _ORDER:
        return True
    x = as_signal(signal[:EXCERPT])
    low, high, last = x[1:].min(), x[1:].max(), len(x) - 1
    if low < high and abs(x[0] - (low + high) / 2) > high - low:
        return False
    order = _ORDER if len(x) > _ROWS_A_WEIGHT * _ORDER else _SHORT_ORDER
    first, others = _jumps(x[::-1], [range(last, last + 1), range(last - order, last)], order)
    return others or not first  # a signal that starts unsteadily may start anywhere


def jumps_at(signal: Samples, places: Sequence[int]) -> list[bool]:
    """Whether the signal breaks just before each of some samples."""
    return _jumps(as_signal(signal), [range(place, place + _ORDER) for place in places], _ORDER)


def _jumps(x: Floats, spans: Sequence[range], order: int) -> list[bool]:
    """For each span of samples, whether a linear predictor fitted elsewhere clearly fails there."""
    if len(x) <= _ROWS_A_WEIGHT * order:  # too few to fit it
        return [False] * len(spans)
    windows = np.lib.stride_tricks.sliding_window_view(x, order + 1)
    suspects = [slice(max(span.start - order, 0), max(span.stop - order, 0)) for span in spans]
    clear = np.ones(len(windows), bool)
    for suspect in suspects:
        clear[suspect] = False
    fitted = windows[np.flatnonzero(clear)[:_FITTED_WINDOWS]]
    if len(fitted) <= 5 * order:
        return [False] * len(spans)
    weights = np.r_[-np.linalg.lstsq(fitted[:, :-1], fitted[:, -1])[0], 1]
    limit = _JUMP_SIGMAS * (fitted @ weights).std() + _JUMP_OF_SPAN * np.ptp(x)
    return [bool(np.abs(windows[each] @ weights).max(initial=0) > limit) for each in suspects]
