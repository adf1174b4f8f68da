"""An interleaved converter, which evaluates its input at each channel's true sampling instant."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..base.arrays import Floats, Integers
from ..config.simulation import Signal, Simulation
from . import signals

_STOP_BAND_DB = 120


class Converter:
    """In order: the path's filter and loss, each channel's pole, jitter and skew, distortion,
    gain, offset, noise, rounding, and clipping at the rails."""

    def __init__(self, settings: Simulation) -> None:
        self.settings = settings
        self.captures = 0
        self.trims: dict[str, Floats] = {}
        self._random = np.random.default_rng(settings.seed)
        default = Signal(kind="noise", frequency=0.135 * settings.fs, width=0.17 * settings.fs)
        self._signals = [default] if settings.signal is None else settings.signal

    def truth(self, name: str) -> Floats:
        """The offset, gain or skew_t that the next capture will have."""
        values: Floats = np.array(getattr(self.settings, name), float) + self.trims.get(name, 0.0)
        for drift in self.settings.drift:
            done = np.clip((self.captures + 1 - drift.start) / drift.captures, 0, 1)
            values += done * np.array(getattr(drift, name) or 0.0)
        return values

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Captures in this block take no time: drift and live signals stay where they are."""
        captures = self.captures
        try:
            yield
        finally:
            self.captures = captures

    def input_dbfs(self, tone: tuple[float, float]) -> float:
        """The level at the converter of a generator's tone of (hertz, dBm)."""
        settings, (frequency_hz, level_dbm) = self.settings, tone
        low, high = settings.pass_band or (0, np.inf)
        stopped = 0 if low <= frequency_hz <= high else _STOP_BAND_DB
        return level_dbm - stopped - settings.path_loss - settings.full_scale

    def start(self) -> int:
        """The channel that the next record starts on."""
        return 0 if self.settings.aligned else int(self._random.integers(self.settings.channels))

    def sample(self, count: int, tone: tuple[float, float] | None) -> Integers:
        """Signed codes, channel 0 first, for a tone of (hertz, dBm), or else the live input."""
        settings, random = self.settings, self._random
        fs = settings.fs * (1 + 1e-6 * settings.clock_error)
        jitter = random.normal(0, settings.jitter * fs, count) if settings.jitter else None
        poles = np.array(settings.bandwidth or [np.inf] * settings.channels) / fs
        at = signals.Instants(count, self.truth("skew_t"), jitter, poles)
        volts = np.zeros(count)  # 1 is the positive rail
        if tone is not None:
            size = 10 ** (self.input_dbfs(tone) / 20)
            volts += signals.tone(tone[0] / fs, size, random.uniform(0, 2 * np.pi), at)
        else:
            elapsed = 2 * settings.channels * int(random.integers(2**20))
            for signal in self._signals:
                if signal.start <= self.captures < (np.inf if signal.stop is None else signal.stop):
                    volts += signals.live(signal, fs, at, random, elapsed)
        # cosᵏ holds 2^(1-k) of harmonic k. Past the rails the curve is flat.
        bent = np.clip(volts, -1, 1)
        for k, dbc in enumerate(settings.distortion, 2):
            volts += 10 ** (dbc / 20) * 2 ** (k - 1) * bent**k
        rail, channel = 2 ** (settings.bits - 1), at.channel
        codes = volts * rail * self.truth("gain")[channel] + self.truth("offset")[channel]
        codes += random.normal(0, settings.noise_lsb, count)
        self.captures += 1
        return np.asarray(np.clip(np.rint(codes), -rail, rail - 1), np.int64)
