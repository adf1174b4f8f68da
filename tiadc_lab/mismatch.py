"""How the channels of a converter differ."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .base.arrays import MAX_CHANNELS, Complexes, Floats, frozen, settle, whole
from .base.display import Shown, facts_table, html_table, with_sigma
from .errors import InputError
from .notes import Note, distinct

MAX_ZONE = 1000
MAX_SKEW_T = 0.75  # more is likelier to be a wrong zone, order or polarity than a real skew
DEAD_SHARE = 1 / 3  # a channel with less of the strongest one's signal is broken, not mismatched


@dataclass(frozen=True, eq=False, repr=False)
class Response(Shown):
    """How gain and skew vary with frequency, as a wideband calibration finds it.

    Parameters
    ----------
    f_fs : array_like
        Rising true frequencies, as fractions of the sample rate.
    gain : array_like
        The ratio to channel 0, by [frequency, channel].
    skew_t : array_like
        How late each channel is, in sample periods, by [frequency, channel].

    Examples
    --------
    >>> response = ti.Response([0, 0.45], gain=[[1, 1], [1, 1.02]], skew_t=[[0, 0.01], [0, 0.01]])
    >>> response.gain[:, 1].tolist()
    [1.0, 1.02]
    """

    f_fs: Floats
    gain: Floats
    skew_t: Floats

    _in_brief = ("f_fs", "gain", "skew_t")

    def __post_init__(self) -> None:
        arrays = {name: frozen(getattr(self, name), name, 2) for name in ("gain", "skew_t")}
        settle(self, f_fs=frozen(self.f_fs, "f_fs"), **arrays)


@dataclass(frozen=True, eq=False, repr=False)
class Mismatch(Shown):
    """How the channels of a converter differ.

    Channel m gives ``offset[m] + gain[m] * x((n + skew_t[m]) T)``, where T = 1/fs. Channel 0 is
    the reference for gain and skew.

    Parameters
    ----------
    offset : array_like
        Each channel's mean level, in the units of the capture.
    gain : array_like
        Each channel's gain, as a ratio to channel 0's.
    skew_t : array_like or None
        How late each channel samples, in sample periods. None if the capture could not show it.
    offset_sigma, gain_sigma, skew_t_sigma : array_like, optional
        One standard deviation of each, in the same units.
    zone : int
        The Nyquist zone of the signal, from 1.
    fin_fs : float, optional
        The true frequency of the test tone, as a fraction of the sample rate.
    fs : float, optional
        The rate of all channels together, in hertz.
    bits : int, optional
        The converter's resolution.
    full_scale : float, optional
        The converter's range, peak to peak, in the units of the offsets.
    samples : int, optional
        The number of samples that it was estimated from.
    shortest_record : int, optional
        Where several captures were pooled, the number of samples in the shortest.
    in_codes : bool
        False if the capture was in volts or fractions, so that the offsets are not in LSB.
    response : Response, optional
        Gain and skew across the band, from a wideband calibration.
    method : str
        What found the skew: "detector", "fit", "blind" or "loop"; or "given".
    warnings : tuple of Note
        What limits the estimate.

    Raises
    ------
    InputError
        If the arrays differ in length, or a gain is not above zero.

    Examples
    --------
    >>> mismatch = ti.Mismatch(offset=[0, 5], gain=[1, 1.01], skew_t=[0, 0.01], fs=1e9)
    >>> mismatch.channels, mismatch.skew_ps.tolist()
    (2, [0.0, 10.0])
    """

    offset: Floats
    gain: Floats
    skew_t: Floats | None
    _: KW_ONLY
    offset_sigma: Floats | None = None
    gain_sigma: Floats | None = None
    skew_t_sigma: Floats | None = None
    zone: int = 1
    fin_fs: float | None = None
    fs: float | None = None
    bits: int | None = None
    full_scale: float | None = None
    samples: int | None = None
    shortest_record: int | None = None
    in_codes: bool = True
    response: Response | None = None
    method: str = "given"
    warnings: tuple[Note, ...] = ()

    _in_brief = ("offset", "gain", "skew_t", "zone", "method")

    def __post_init__(self) -> None:
        for name in ("offset", "gain", "skew_t", "offset_sigma", "gain_sigma", "skew_t_sigma"):
            if getattr(self, name) is not None:
                settle(self, **{name: frozen(getattr(self, name), name)})
                if len(getattr(self, name)) != self.channels:
                    raise InputError(f"{name} needs one value for each of {self.channels} channels")
        whole(self.channels, "the number of channels", 2, MAX_CHANNELS)
        settle(self, warnings=distinct(self.warnings))
        whole(self.zone, "zone", 1, MAX_ZONE)
        if self.gain.min() <= 0:
            raise InputError("gain is a ratio to channel 0, and must be above zero")

    def _html_tables(self) -> list[str]:
        context = self._present(["fs", "bits", "zone", "fin_hz", "samples", "method", "response"])
        return [html_table(*mismatch_table(self)), facts_table(context)]

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.offset)

    @property
    def fin_hz(self) -> float | None:
        """The test tone's true frequency in hertz, if the rate is known."""
        return self.fin_fs * self.fs if self.fin_fs and self.fs else None

    @property
    def skew_ps(self) -> Floats | None:
        """The skews in picoseconds, if they and the rate are known."""
        return self.skew_t * (1e12 / self.fs) if self.skew_t is not None and self.fs else None

    def transfer(self, f_fs: Floats) -> Complexes:
        """What each channel does to a tone, once `gain` is divided out.

        Parameters
        ----------
        f_fs : ndarray
            True frequencies, as fractions of the sample rate.

        Returns
        -------
        ndarray
            Complex ratios, by [channel, frequency].
        """
        gain, skew_t = np.ones((self.channels, 1)), np.zeros((self.channels, 1))
        if known := self.response:
            gain, skew_t = (
                np.array([np.interp(f_fs, known.f_fs, curve) for curve in curves.T])
                for curves in (known.gain / self.gain, known.skew_t)
            )
        elif self.skew_t is not None:
            skew_t = self.skew_t[:, None] - self.skew_t[0]
        return np.asarray(gain * np.exp(2j * np.pi * skew_t * f_fs))


def lsb_of(mismatch: Mismatch) -> float | None:
    """The size of a code in the units of the offsets, if it is known."""
    return mismatch.full_scale / 2**mismatch.bits if mismatch.full_scale and mismatch.bits else None


def skew_column(mismatch: Mismatch) -> tuple[str, float]:
    """The title for its skews, and the factor from T to that unit: ps, if the rate is known."""
    return ("skew (ps)", 1e12 / mismatch.fs) if mismatch.fs else ("skew (T)", 1)


def mismatch_table(mismatch: Mismatch) -> tuple[list[str], list[tuple[str, ...]]]:
    """The titles and the rows of a table by channel. Uncertainties are 1 sigma."""
    lsb = lsb_of(mismatch)
    columns = {
        "channel": [str(m) for m in range(mismatch.channels)],
        "offset (LSB)" if lsb else "offset": _cells(
            mismatch.offset, mismatch.offset_sigma, 1 / (lsb or 1)
        ),
        "gain (%)": ["reference", *_cells(mismatch.gain - 1, mismatch.gain_sigma, 100)[1:]],
    }
    if mismatch.skew_t is not None:
        title, scale = skew_column(mismatch)
        columns[title] = ["reference", *_cells(mismatch.skew_t, mismatch.skew_t_sigma, scale)[1:]]
        if mismatch.fs:
            columns["skew (T)"] = ["", *(f"{skew:+.6f}" for skew in mismatch.skew_t[1:])]
    return list(columns), list(zip(*columns.values(), strict=True))


def _cells(values: Floats, sigmas: Floats | None, scale: float) -> list[str]:
    return [
        with_sigma(value * scale, None if sigmas is None else sigmas[m] * scale)
        for m, value in enumerate(values)
    ]
