"""A correction in the integer words of a board, and its bit-true arithmetic."""

from dataclasses import dataclass, field, replace

import numpy as np

from .base.arrays import Floats, Integers, frozen, settle, tap_instants, whole
from .base.display import Shown
from .capture import Capture
from .correction import tap_sources
from .errors import InputError

_BITS_THAT_SHOW_CODES = 4  # with fewer fraction bits, the output's rounding hides the codes
_NEARLY_WHOLE = 0.06  # LSB from a code, on average; values that are no codes give 0.25
_ENOUGH_CODES = 1024
_LEAST_GAIN = 0.02  # undoing a filter with less would bury the codes in its rounding
_FREQUENCIES_CHECKED = 512
_ACCUMULATOR_LIMIT = 2**62  # half of what an int64 holds, which leaves room for the rounding
_UNDO_REACH = 4  # filter lengths in which the inverse dies away


@dataclass(frozen=True)
class FixedFormat:
    """The two's-complement words that a board or an FPGA takes.

    Parameters
    ----------
    width : int
        The bits in each offset, gain and tap, from 2 to 32.
    fraction_bits : int
        The bits after the point in gains and taps.
    data_fraction_bits : int
        The bits below the converter's LSB in offsets and in corrected samples.

    Raises
    ------
    InputError
        If a size is out of range.

    Examples
    --------
    >>> ti.FixedFormat(width=18, fraction_bits=16)
    FixedFormat(width=18, fraction_bits=16, data_fraction_bits=8)
    """

    width: int
    fraction_bits: int
    data_fraction_bits: int = 8

    def __post_init__(self) -> None:
        whole(self.width, "width", 2, 32)
        whole(self.fraction_bits, "fraction_bits", 1, 30)
        whole(self.data_fraction_bits, "data_fraction_bits", 0, 12)


@dataclass(frozen=True, eq=False, repr=False)
class FixedCorrection(Shown):
    """A correction in integer words, with a board's bit-true arithmetic.

    With F = data_fraction_bits, C = fraction_bits and round(a) = (a + 2^(C-1)) >> C::

        u[n] = round(((x[n] << F) - offset[n % M]) * gain[n % M])
        y[n] = round(sum over k of filters[n % M, k] * u[n + taps // 2 - k])

    `quantize` makes one. Two are equal when their words are.

    Parameters
    ----------
    offset : array_like
        A word for each channel, in units of 2^-F LSB.
    gain : array_like
        A word for each channel, in units of 2^-C.
    filters : array_like
        Words by [output phase, tap], in units of 2^-C.
    format : FixedFormat
        The sizes of the words.
    worst_image_dbc : float, optional
        The largest image that these words leave in the band that they were made for, in dBc.

    Raises
    ------
    InputError
        If a value does not fit its word.

    Examples
    --------
    >>> words = ti.FixedCorrection([0, 20], [256, 128], [[256], [256]], ti.FixedFormat(12, 8, 2))
    >>> words.apply(ti.Capture([10, 25])).samples.tolist()
    [10.0, 10.0]
    """

    offset: Integers
    gain: Integers
    filters: Integers
    format: FixedFormat
    worst_image_dbc: float | None = field(default=None, kw_only=True)

    _in_brief = ("offset", "gain", "filters", "format", "worst_image_dbc")

    def __post_init__(self) -> None:
        limit = 2 ** (self.format.width - 1)
        for name, ndim in (("offset", 1), ("gain", 1), ("filters", 2)):
            words = frozen(getattr(self, name), name, ndim)
            wrong = words[(words < -limit) | (words >= limit) | (words != np.rint(words))]
            if wrong.size:
                bits = (
                    self.format.data_fraction_bits
                    if name == "offset"
                    else self.format.fraction_bits
                )
                raise InputError(
                    f"{name}: {wrong[0] / 2**bits:.6g} does not fit a word of "
                    f"{self.format.width} bits with {bits} fraction bits, "
                    f"which holds less than +/-{limit / 2**bits:g}",
                    code="word_overflow",
                )
            settle(self, **{name: frozen(words, name, ndim, np.int64)})
        if not len(self.offset) == len(self.gain) == len(self.filters):
            raise InputError("offset, gain and filters need one entry each for every channel")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, FixedCorrection)
            and self.format == other.format
            and np.array_equal(self.offset, other.offset)
            and np.array_equal(self.gain, other.gain)
            and np.array_equal(self.filters, other.filters)
        )

    def apply(self, capture: Capture) -> Capture:
        """Correct integer codes exactly as a board does.

        Parameters
        ----------
        capture : Capture
            Signed codes that start on channel 0.

        Returns
        -------
        Capture
            y / 2^F, which is in LSB.

        Raises
        ------
        InputError
            If the samples are not whole numbers, or would overflow a 64-bit accumulator.
        """
        from .base.kernel import Polyphase  # numba is slow to import

        if capture.channels != len(self.offset):
            raise InputError(
                f"the correction is for {len(self.offset)} channels, "
                f"but the capture has {capture.channels}"
            )
        if (capture.samples != np.rint(capture.samples)).any():
            raise InputError("a fixed-point correction takes integer codes")
        self._check_headroom(capture)
        shift, data_shift = self.format.fraction_bits, self.format.data_fraction_bits
        half = 1 << (shift - 1)
        channel = np.arange(len(capture)) % capture.channels
        centred = (capture.samples.astype(np.int64) << data_shift) - self.offset[channel]
        scaled = (centred * self.gain[channel] + half) >> shift
        sums = Polyphase(np.zeros_like(self.offset), self.filters)(scaled, 0, len(capture))
        samples = ((sums + half) >> shift) / 2**data_shift
        return replace(capture, samples=samples, edge=capture.edge + self.filters.shape[1] // 2)

    def undo(self, corrected: Capture) -> Capture:
        """Recover the codes from a corrected record, for a board that shows no others.

        Parameters
        ----------
        corrected : Capture
            The board's output in LSB, starting on channel 0.

        Returns
        -------
        Capture
            The codes. Its `edge` marks the samples that could not be recovered.

        Raises
        ------
        InputError
            If the filters remove part of the signal.
        """
        codes = _unrounded_codes(self, corrected)
        exact = self.format.data_fraction_bits >= _BITS_THAT_SHOW_CODES
        return replace(corrected, samples=np.rint(codes) if exact else codes, edge=self.undo_edge)

    @property
    def undo_edge(self) -> int:
        """The number of samples at each end that `undo` cannot recover."""
        channels, taps = self.filters.shape
        return int(channels * -(-_UNDO_REACH * taps // channels))

    def _check_headroom(self, capture: Capture) -> None:
        peak = max(float(capture.samples.max()), -float(capture.samples.min()))
        centred = peak * 2**self.format.data_fraction_bits + float(np.abs(self.offset).max())
        product = centred * float(np.abs(self.gain).max())
        growth = float(np.abs(self.filters).sum(axis=1).max()) / 2**self.format.fraction_bits
        if product * max(growth, 1) >= _ACCUMULATOR_LIMIT:
            raise InputError("these samples and words would overflow a 64-bit accumulator")


def neutral_words(channels: int, taps: int, format: FixedFormat) -> FixedCorrection:
    """The words that change nothing."""
    one = 2**format.fraction_bits
    pulses = np.zeros((channels, taps), np.int64)
    pulses[:, taps // 2] = one
    return FixedCorrection(np.zeros(channels, np.int64), np.full(channels, one), pulses, format)


def in_one_memory(words: FixedCorrection) -> Integers:
    """Each filter in turn, then the gains, then the offsets."""
    return np.concatenate([words.filters.ravel(), words.gain, words.offset])


def is_single_filter(words: FixedCorrection) -> bool:
    """Whether the words are the paper's H: of two channels, only the odd one is filtered."""
    channels, taps = words.filters.shape
    on_even = tap_sources(channels, taps) == 0
    unfiltered = neutral_words(channels, taps, words.format).filters
    return channels == 2 and np.array_equal(words.filters[on_even], unfiltered[on_even])


def turned_words(words: FixedCorrection, start: int) -> FixedCorrection:
    """The same words, as a record that starts on channel `start` meets them."""
    offset, gain, filters = (
        np.roll(each, -start, axis=0) for each in (words.offset, words.gain, words.filters)
    )
    return replace(words, offset=offset, gain=gain, filters=filters)


def start_of_output(words: FixedCorrection, output: Capture) -> int | None:
    """The channel that a corrected record starts on: only the right one undoes to whole codes."""
    if words.format.data_fraction_bits < _BITS_THAT_SHOW_CODES:
        return None
    edge = words.undo_edge
    excerpt = replace(output, samples=output.samples[: 2 * edge + _ENOUGH_CODES])
    for start in range(output.channels):
        codes = _unrounded_codes(turned_words(words, start), excerpt)[edge:-edge]
        if np.abs(codes - np.rint(codes)).mean() < _NEARLY_WHOLE:
            return start
    return None


def _unrounded_codes(words: FixedCorrection, corrected: Capture) -> Floats:
    channels, taps = words.filters.shape
    rows = len(corrected) // channels
    # As M streams at the channels' rate, the bank is one M by M matrix at each frequency.
    source = tap_instants(channels, taps)
    pulses = np.zeros((rows, channels, channels))
    phase = np.arange(channels)[:, None]
    np.add.at(pulses, (-(source // channels) % rows, phase, source % channels), words.filters)
    matrices = np.fft.rfft(pulses, axis=0) * (words.gain / 4.0**words.format.fraction_bits)
    if (
        np.linalg.svd(
            matrices[:: len(matrices) // _FREQUENCIES_CHECKED + 1], compute_uv=False
        ).min()
        < _LEAST_GAIN
    ):
        raise InputError("the board's filters remove part of the signal; reset them")
    streams = corrected.samples[: rows * channels].reshape(rows, channels)
    solved = np.linalg.solve(matrices, np.fft.rfft(streams, axis=0)[..., None])[..., 0]
    codes = np.fft.irfft(solved, rows, axis=0) + words.offset / 2**words.format.data_fraction_bits
    return np.asarray(codes.ravel())
