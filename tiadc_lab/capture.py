"""A record of samples from an interleaved converter."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .base.arrays import MAX_CHANNELS, Samples, frozen, settle, whole
from .base.display import Shown
from .errors import InputError
from .notes import Note, aside, distinct
from .units import parse_hz

_MORE_THAN_VOLTS = 20  # a span that no converter's input has, in volts or in fractions of its range
_MOST_BITS = 32  # no converter has more
_LONGEST_EDGE = 2**31  # samples: more than any record that fits in memory
_ENOUGH_LEVELS = 2**14  # samples that show the size of a code
_FIRST_LEVELS = 64  # samples for a quick look
_FEWEST_GAPS = 8  # fewer distinct values may lie on a grid by chance
_ONE_CODE = 1.5  # a gap under this many times the smallest is one code, not two
_OFF_GRID = 0.25  # of a code: more than a file's rounding moves a level
_MOST_CODES = 2**24  # a finer grid is that of single precision, not of a converter
_LEAST_SWING = 0.01  # of the codes: unquantized values that span less are in other units
_MOST_SWING = 1.25  # of the codes: a model without rails may overshoot this far
_WORD_BITS = 16  # left-justified codes are padded to this
_PRINTED_DIGITS = 1e-4  # how near a power of two the step is, in a file of rounded fractions

_FEWEST_SAMPLES = 64  # a tone, its harmonics and DC take 22 parameters, and the noise needs more
_FEWEST_A_CHANNEL = 16  # each channel takes three parameters of its own


@dataclass(frozen=True, eq=False, repr=False)
class Capture(Shown):
    """Samples in time order: sample n comes from channel n mod `channels`.

    Parameters
    ----------
    samples : array_like
        Real, finite numbers: codes, volts or fractions of full scale. They are kept read-only.
    fs : float or str, optional
        The rate of all channels together, in hertz or as text such as "1.6 GS/s".
    channels : int
        The number of interleaved channels.
    bits : int, optional
        The converter's resolution.
    full_scale : float, optional
        The converter's whole range, peak to peak, in the units of the samples. Left out, it
        follows from `bits` where the size of a code can be seen in the samples.
    edge : int
        The number of samples at each end that all analysis leaves out.
    warnings : tuple of Note
        Those from reading it.

    Raises
    ------
    InputError
        If a sample is not a finite number, or the samples span more codes than `bits` hold.

    Examples
    --------
    >>> capture = ti.Capture([0, 1447, 2047, 1448, 1, -1448], fs="1 GS/s", bits=12)
    >>> len(capture), capture.fs, capture.full_scale
    (6, 1000000000.0, 4096.0)
    """

    samples: Samples
    fs: float | None = None
    channels: int = 2
    bits: int | None = None
    _: KW_ONLY
    full_scale: float | None = None
    edge: int = 0
    warnings: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        settle(
            self,
            samples=frozen(self.samples, "samples", dtype=None),
            fs=None if self.fs is None else parse_hz(self.fs, "fs"),
            channels=whole(self.channels, "channels", 1, MAX_CHANNELS),
            bits=None if self.bits is None else whole(self.bits, "bits", 2, _MOST_BITS),
            edge=whole(self.edge, "edge", 0, _LONGEST_EDGE),
            warnings=distinct(self.warnings),
        )
        if self.full_scale is not None and not 0 < self.full_scale < math.inf:
            raise InputError(f"full scale must be above zero, not {self.full_scale}")
        if self.full_scale is None and self.bits is not None:
            settle(self, full_scale=_full_scale(self.samples, self.bits))

    def __len__(self) -> int:
        return len(self.samples)

    def _facts(self) -> dict[str, object]:
        return {"samples": len(self), **self._present(["fs", "channels", "bits", "full_scale"])}

    @property
    def interior(self) -> Samples:
        """The samples without their edges. The first is still from channel 0."""
        return self.samples[interior_start(self) : max(len(self) - self.edge, 0)]


def interior_start(capture: Capture) -> int:
    """The first sample from channel 0 that is past the edge."""
    return math.ceil(capture.edge / capture.channels) * capture.channels


def fewest_samples(channels: int) -> int:
    """The shortest record that a tone can be fitted to."""
    return max(_FEWEST_SAMPLES, _FEWEST_A_CHANNEL * channels)


def code_step(samples: Samples) -> float | None:
    """The spacing of the evenly spaced levels that the samples lie on, if there are such."""
    if samples.dtype.kind in "iu":  # a few integers nearly always show a step of one
        first = samples[:_FIRST_LEVELS].astype(np.int64)
        if np.gcd.reduce(first - first[:1]) == 1:
            return 1.0
    head = samples[:_ENOUGH_LEVELS].astype(float)
    gaps = np.diff(np.sort(head))
    gaps = gaps[gaps > 0]
    if (head == np.rint(head)).all():
        return float(np.gcd.reduce(gaps.astype(np.int64), initial=0)) or 1.0
    if gaps.size < _FEWEST_GAPS:
        return None
    # Files round their numbers, so the smallest gap is only near the step.
    codes = np.rint(gaps / gaps[gaps < _ONE_CODE * gaps.min()].mean())
    step = gaps.sum() / codes.sum()
    on_grid = np.abs(gaps / step - codes).max() < _OFF_GRID and codes.sum() < _MOST_CODES
    return float(step) if on_grid else None


def _full_scale(samples: Samples, bits: int) -> float | None:
    """Tell codes from left-justified words, volts and fractions of full scale."""
    codes = 2.0**bits
    span = float(samples.max()) - float(samples.min())
    step = code_step(samples)
    if step is None:
        # Unquantized values pass for codes when they are too large to be volts or fractions.
        least = max(_LEAST_SWING * codes, _MORE_THAN_VOLTS)
        return codes if least < span < _MOST_SWING * codes else None
    if step.is_integer() and step != 2.0 ** (_WORD_BITS - bits) and span < codes:
        step = 1.0
    if span > step * codes:
        raise InputError(
            f"the samples span {span / step:.0f} codes, more than {bits} bits hold; "
            f"check the resolution{aside('bits')}, or give the range{aside('full_scale')}",
            code="too_many_codes",
        )
    power_of_two = 2.0 ** round(math.log2(step))
    if math.isclose(step, power_of_two, rel_tol=_PRINTED_DIGITS):
        step = power_of_two
    return codes * step


def holds_codes(capture: Capture) -> bool:
    """Whether the samples count in LSB, and not in volts, fractions or padded words."""
    step = code_step(capture.interior)
    if step is None:
        return float(capture.samples.max()) - float(capture.samples.min()) > _MORE_THAN_VOLTS
    return step == 1
