"""A running estimate of the mismatch, from separate captures of a live signal."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture
from ...mismatch import Mismatch
from ..blind.estimate import BlindReading, UnfitSignalError, read_blind
from ..records.alignment import evident_start, from_channel_0, nearest_start, turned
from .kalman import DriftFilter

_JUMP_SIGMAS = 6
_HARMLESS = 1e-4  # a jump that is believed at once, as its spurs are under -77 dBc
_AGREEING_SIGMAS = 5
_RAMP_LEEWAY = 0.7  # of a jump, by which its witnesses may differ: so a fast ramp also counts
_WITNESSES = 3  # captures that must agree on a jump


class Tracker:
    """The weighted detector, then a tracking filter. `estimate` is None until a signal is fit."""

    def __init__(self, zone: int, start: Mismatch | None, aligned: bool | None) -> None:
        """`aligned` says whether all captures start on channel 0; None if that is not known."""
        self._aligned, self.start_varies = aligned, aligned is False
        self.capture: Capture | None = None
        """The latest, trimmed to start on channel 0 if it was fit."""
        self.estimate = start
        self.zone = zone
        self._filter: DriftFilter | None = None
        self._one_tone = False
        self._jumps: list[tuple[Floats, Floats]] = []
        self._begin_at(start)

    def renumber(self, start: int) -> None:
        """Call the estimate's channel `start` channel 0 from now on."""
        assert self.estimate
        self._aligned, self.start_varies = False, True
        self.capture = self.capture and from_channel_0(self.capture, -start)
        self._begin_at(turned(self.estimate, start))

    def update(self, capture: Capture) -> str | None:
        """Take in a capture; or leave the estimate as it is, and return the reason."""
        try:
            reading = self._read(capture)
        except UnfitSignalError as error:
            self._jumps.clear()
            if self._filter:
                self._filter.advance(coast=False)
                self._publish(self.estimate)
            return f"the signal is unfit: {error.reason}"
        values, sigmas = _vector(reading)
        if self._filter is None:
            self._filter = DriftFilter(values, sigmas)
        else:
            self._filter.advance(coast=True)
            if self._filter.surprise(values, sigmas) < _JUMP_SIGMAS:
                self._filter.update(values, sigmas)
            elif np.abs(values - self._filter.values)[1:].max() < _HARMLESS:
                self._filter = DriftFilter(values, sigmas)
            elif reading.one_tone and not self._one_tone:
                return "the signal is now one tone, and its image does not fit the mismatch so far"
            elif self._confirmed(values, sigmas, self._filter.values):
                self._filter = DriftFilter(values, sigmas)
            else:
                return "the mismatch seems to have jumped; waiting for more captures to agree"
        self._jumps.clear()
        self._one_tone = reading.one_tone
        self._publish(reading.mismatch)
        return None

    @property
    def spread_sigma(self) -> float:
        """The uncertainty of the differences between the offsets, in LSB."""
        if not (self._filter and self.estimate):
            return 0.0
        return float(self._filter.sigmas[1 : self.estimate.channels].max()) * _rail(self.estimate)

    def _begin_at(self, start: Mismatch | None) -> None:
        self.estimate = start
        self._jumps.clear()
        if start and start.offset_sigma is not None and start.skew_t_sigma is not None:
            spread_sigma = np.hypot(start.offset_sigma, start.offset_sigma[0])
            self._filter = DriftFilter(*_vector(BlindReading(start, spread_sigma, one_tone=False)))

    def _read(self, capture: Capture) -> BlindReading:
        self.capture = capture
        reading = read_blind(capture, self.zone)
        if self._aligned or self.estimate is None:
            return reading
        find_start = nearest_start if self.start_varies else evident_start
        start = find_start(reading.mismatch, self.estimate)
        if start is None:
            raise UnfitSignalError("it says too little to show which channel a record starts on")
        if start == 0:
            return reading
        self.start_varies, self.capture = True, from_channel_0(capture, start)
        return read_blind(self.capture, self.zone)

    def _publish(self, like: Mismatch | None) -> None:
        if self._filter and like:
            self.estimate = _mismatch(self._filter.values, self._filter.sigmas, like)

    def _confirmed(self, values: Floats, sigmas: Floats, former: Floats) -> bool:
        """Whether this reading and those just before it tell of the same jump."""
        self._jumps = [*self._jumps[1 - _WITNESSES :], (values, sigmas)]
        leeway = _RAMP_LEEWAY * np.abs(values - former)
        return len(self._jumps) == _WITNESSES and all(
            (np.abs(values - other) <= _AGREEING_SIGMAS * np.hypot(sigmas, its) + leeway).all()
            for other, its in self._jumps
        )


def _rail(mismatch: Mismatch) -> float:
    return (mismatch.full_scale or 2) / 2


def _vector(reading: BlindReading) -> tuple[Floats, Floats]:
    """Values of like size and nearly independent errors: DC, offset spreads, gains and skews."""
    m = reading.mismatch
    assert m.skew_t is not None
    assert m.offset_sigma is not None
    assert m.gain_sigma is not None
    assert m.skew_t_sigma is not None
    levels = np.r_[m.offset[0], (m.offset - m.gain * m.offset[0])[1:]] / _rail(m)
    level_sigmas = np.r_[m.offset_sigma[0], reading.spread_sigma[1:]] / _rail(m)
    return (
        np.r_[levels, m.gain[1:], m.skew_t[1:]],
        np.r_[level_sigmas, m.gain_sigma[1:], m.skew_t_sigma[1:]],
    )


def _mismatch(values: Floats, sigmas: Floats, like: Mismatch) -> Mismatch:
    cuts = [1, like.channels, 2 * like.channels - 1]
    (dc, spread, gain, skew), (dc_sigma, spread_sigma, gain_sigma, skew_sigma) = (
        np.split(each, cuts) for each in (values, sigmas)
    )
    return replace(
        like,
        offset=np.r_[dc, spread + gain * dc] * _rail(like),
        gain=np.r_[1, gain],
        skew_t=np.r_[0, skew],
        offset_sigma=np.r_[dc_sigma, np.hypot(spread_sigma, dc_sigma)] * _rail(like),
        gain_sigma=np.r_[0, gain_sigma],
        skew_t_sigma=np.r_[0, skew_sigma],
    )
