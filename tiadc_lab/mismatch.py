"""How the channels of a converter differ."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .base.arrays import MAX_CHANNELS, Complexes, Floats, frozen, settle, whole
from .errors import InputError

MAX_ZONE = 1000


@dataclass(frozen=True, eq=False)
class Response:
    """Gain and skew by [frequency, channel], at rising true frequencies over fs."""

    f_fs: Floats
    gain: Floats
    skew_t: Floats

    def __post_init__(self) -> None:
        arrays = {name: frozen(getattr(self, name), name, 2) for name in ("gain", "skew_t")}
        settle(self, f_fs=frozen(self.f_fs, "f_fs"), **arrays)


@dataclass(frozen=True, eq=False)
class Mismatch:
    """Channel m gives `offset[m] + gain[m] * x((n + skew_t[m]) T)`, where T = 1/fs.

    Channel 0 is the reference for gain and skew, and positive skew is late. Offsets are in the
    units of the capture. `skew_t` is None when the capture could not show it. Each `*_sigma` is
    one standard deviation. `fin_fs` is the true frequency of the tone over fs. A wideband
    calibration adds the `response` across the band.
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
    response: Response | None = None
    method: str = "given"
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("offset", "gain", "skew_t", "offset_sigma", "gain_sigma", "skew_t_sigma"):
            if getattr(self, name) is not None:
                settle(self, **{name: frozen(getattr(self, name), name)})
                if len(getattr(self, name)) != self.channels:
                    raise InputError(f"{name} needs one value for each of {self.channels} channels")
        whole(self.channels, "the number of channels", 2, MAX_CHANNELS)
        whole(self.zone, "zone", 1, MAX_ZONE)
        if self.gain.min() <= 0:
            raise InputError("gain is a ratio to channel 0, and must be above zero")

    @property
    def channels(self) -> int:
        return len(self.offset)

    @property
    def fin_hz(self) -> float | None:
        return self.fin_fs * self.fs if self.fin_fs and self.fs else None

    @property
    def skew_ps(self) -> Floats | None:
        return self.skew_t * (1e12 / self.fs) if self.skew_t is not None and self.fs else None

    def transfer(self, f_fs: Floats) -> Complexes:
        """What each channel does to a tone, by [channel, frequency], once `gain` is divided out."""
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
