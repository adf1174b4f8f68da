"""The simulations of the paper's section VI, with the product's own loop, filters and metrics."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..capture import Capture
from ..correction import Correction
from ..dsp.design import design, one_db_image_dbc
from ..dsp.filters.banks import bank_of, worst_image_dbc
from ..dsp.loop import SkewLoop
from ..dsp.measure import measure
from ..dsp.spectra.sinusoids import correlate
from ..mismatch import Mismatch
from ..units import DB_PER_BIT, SINE_DB, db, from_db

N = 2**16
BITS = (10, 12, 14, 16)
_SKEW = 0.01
_RAIL = 512  # codes, of the paper's 10-bit converter
_PEAK = 511.49  # the largest amplitude that does not round past the top code
_SHORT = 2**14  # samples for each point of a curve
_TOP_FS = 0.45  # the paper's band ends here
_ALLOWED_LOSS_DB = 0.1  # what Table I lets the rounding of the taps cost


@dataclass(frozen=True)
class Comparison:
    """`paper` is None where the paper gives a curve and no number."""

    name: str
    paper: float | None
    ours: float
    digits: int = 2


@dataclass(frozen=True, eq=False)
class Reproduction:
    """Spectra as (before, after), and curves as {label: (x, y)}, by the number of their figure."""

    spectra: dict[int, tuple[Capture, Capture]]
    curves: dict[int, dict[str, tuple[Floats, Floats]]]
    comparisons: list[Comparison]


def reproduce() -> Reproduction:
    result = Reproduction({}, {}, [])
    for part in (_figure_8, _figure_9, _figure_10, _figure_11, _figure_12, _table_1):
        part(result)
    return result


def _tones(cycles: list[int], skew_t: float = _SKEW, length: int = N) -> Floats:
    """Equal tones that fill the range of a 10-bit converter, with 1 as its rail."""
    t = np.arange(length) + skew_t * (np.arange(length) % 2)
    x = sum(np.cos(2 * np.pi * each * t / length + 0.3) for each in cycles) / len(cycles)
    return np.asarray(np.rint(_PEAK * x) / _RAIL)


def _converged(x: Floats) -> tuple[Capture, Capture]:
    """Run the loop on a periodic record until it has settled, then take one more period."""
    loop = SkewLoop()
    # The paper's step of 2^-23 alone would take 10^8 samples to settle, so larger ones lead to it.
    for power, periods in ((14, 3), (17, 12), (20, 48), (23, 2)):
        loop = SkewLoop(2.0**-power, skew_t=loop.skew_t)
        for _ in range(periods):
            y = loop.process(x).corrected
    return Capture(x, bits=10, full_scale=2), Capture(y, bits=10, full_scale=2)


def _h(skew_t: float, taps: int) -> Correction:
    return design(_skewed(skew_t), taps=taps, filter="hann")


def _skewed(skew_t: float) -> Mismatch:
    return Mismatch(np.zeros(2), np.ones(2), np.array([0, skew_t]))


def _sndr(cycles: int, skew_t: float, taps: int | None) -> float:
    capture = Capture(_tones([cycles], skew_t, _SHORT))
    return measure(_h(skew_t, taps).apply(capture) if taps else capture).sinad_db


def _figure_8(result: Reproduction) -> None:
    result.spectra[8] = _converged(_tones([6553]))
    before, after = map(measure, result.spectra[8])
    result.comparisons.extend(
        [
            Comparison("Fig. 8: SNDR before (dB)", 49.76, before.sinad_db),
            Comparison("Fig. 8: SFDR before (dB)", 50.05, before.sfdr_db),
            Comparison("Fig. 8: SNDR after (dB)", 61.96, after.sinad_db),
            Comparison("Fig. 8: SFDR after (dB)", 91.97, after.sfdr_db),
            Comparison("Fig. 8: image after (dBc)", None, after.image_dbc or 0, 1),
        ]
    )


def _figure_9(result: Reproduction) -> None:
    cycles = [6551, 22943]
    result.spectra[9] = _converged(_tones(cycles))
    printed = {"before": (-50, -39), "after": (-103, -93)}
    for (when, values), capture in zip(printed.items(), result.spectra[9], strict=True):
        for f, value in zip(np.array(cycles) / N, values, strict=True):
            tone, image = np.abs(correlate(capture.samples, [f, 0.5 - f])) ** 2
            name = f"Fig. 9: image of {f:.2f} fs {when} (dBc)"
            result.comparisons.append(Comparison(name, value, db(image / tone), 1))


def _figure_10(result: Reproduction) -> None:
    n = np.arange(2**21)
    tone = np.cos(2 * np.pi / 3 * (n + 0.02 * (n % 2)))
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(0, np.sqrt(0.5), len(n)))
    late = np.fft.irfft(spectrum * np.exp(2j * np.pi * np.fft.rfftfreq(len(n)) * 0.02))
    noise = np.where(n % 2, late, np.fft.irfft(spectrum))
    on_tone, on_noise = (SkewLoop(2**-12).process(x).skew_t for x in (tone, noise))
    shown = n[:35_000] / 1000
    result.curves[10] = {
        "white noise": (shown, on_noise[: len(shown)]),
        "tone at fs/3": (shown, on_tone[: len(shown)]),
    }
    settled = on_noise[20_000:]
    result.comparisons.extend(
        [
            Comparison(
                "Fig. 10: tone, at 20,000 samples (T)", 0.02, on_tone[19_700:20_000].mean(), 4
            ),
            Comparison("Fig. 10: noise, mean (T)", 0.02, settled.mean(), 4),
            Comparison("Fig. 10: noise, rms wander (T)", None, settled.std(), 4),
        ]
    )


def _figure_11(result: Reproduction) -> None:
    skews, cycles = np.arange(-15, 16) / 1000, 7373  # 0.45 fs
    result.curves[11] = {}
    for taps in (None, 11, 21, 29):
        name = f"{taps} taps" if taps else "without"
        result.curves[11][name] = skews, np.array([_sndr(cycles, skew, taps) for skew in skews])
        at_one_percent = _sndr(cycles, _SKEW, taps)
        result.comparisons.append(
            Comparison(f"Fig. 11: SNDR at 0.01 T, {name} (dB)", None, at_one_percent, 1)
        )


def _figure_12(result: Reproduction) -> None:
    cycles = np.r_[np.geomspace(0.01, _TOP_FS, 40), 0.46, 0.47, 0.48, 0.49] * _SHORT // 2 * 2 + 1
    f = cycles / _SHORT
    result.curves[12] = {
        name: (f, np.array([_sndr(int(each), _SKEW, taps) for each in cycles]))
        for name, taps in (("without", None), ("29 taps", 29))
    }
    lowest = result.curves[12]["29 taps"][1][f.round(3) <= _TOP_FS].min()
    result.comparisons.append(Comparison("Fig. 12: least SNDR to 0.45 fs (dB)", 60, lowest, 1))


def _table_1(result: Reproduction) -> None:
    def shortest(bits: int, name: str) -> Correction:
        return design(_skewed(_SKEW), filter=name, image_dbc=one_db_image_dbc(bits))

    hann = {bits: shortest(bits, "hann") for bits in BITS}
    widths = dict(zip(BITS, (10, 11, 13, 15), strict=True))

    def rows(
        name: str, printed: Sequence[float | None], ours: list[float], digits: int = 0
    ) -> None:
        for bits, theirs, value in zip(BITS, printed, ours, strict=True):
            result.comparisons.append(
                Comparison(f"Table I, {bits} bits: {name}", theirs, value, digits)
            )

    def loss_db(bits: int, width: int) -> float:
        """Off the centre no tap exceeds 2^-6, so `width` significant bits end 6 places later."""
        h, step = hann[bits].h, 2.0 ** -(width + 6)
        assert h is not None
        exact, rounded = (
            from_db(worst_image_dbc(bank_of(taps), _skewed(_SKEW), (0, _TOP_FS)))
            + from_db(-DB_PER_BIT * bits - SINE_DB)
            for taps in (h, np.rint(h / step) * step)
        )
        return db(rounded / exact)

    def least_width(bits: int) -> int:
        return max(width for width in range(1, 24) if loss_db(bits, width) > _ALLOWED_LOSS_DB) + 1

    rows("Hann taps", (29, 47, 67, 123), [hann[bits].taps for bits in BITS])
    rows("minimax taps", [None] * len(BITS), [shortest(bits, "minimax").taps for bits in BITS])
    rows("coefficient bits", list(widths.values()), [least_width(bits) for bits in BITS])
    losses = [loss_db(*each) for each in widths.items()]
    rows("loss at the paper's bits (dB)", [_ALLOWED_LOSS_DB] * len(BITS), losses, 2)
