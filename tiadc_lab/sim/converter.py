"""An interleaved converter, which evaluates its input at each channel's true sampling instant."""

import numpy as np

from ..arrays import Integers
from ..files.bench import Simulation


class Converter:
    """In order: path loss, each channel's pole, jitter and skew, distortion, gain, offset, noise,
    rounding, and clipping at the rails."""

    def __init__(self, settings: Simulation) -> None:
        self.settings = settings
        self._random = np.random.default_rng(settings.seed)

    def sample(self, count: int, tone: tuple[float, float] | None) -> Integers:
        """Signed codes for a tone of (hertz, dBm) at any phase, or for none. Channel 0 is first."""
        settings, random = self.settings, self._random
        channel = np.arange(count) % settings.channels
        volts = np.zeros(count)  # 1 is the positive rail
        if tone is not None:
            frequency_hz, level_dbm = tone
            size = 10 ** ((level_dbm - settings.path_loss - settings.full_scale) / 20)
            poles = np.array(settings.bandwidth or [np.inf] * settings.channels)
            response = size / (1 + 1j * (frequency_hz / poles))
            periods = np.arange(count) + np.array(settings.skew_t)[channel]
            seconds = periods / (settings.fs * (1 + 1e-6 * settings.clock_error))
            if settings.jitter:
                seconds += random.normal(0, settings.jitter, count)
            phase = np.angle(response)[channel] + random.uniform(0, 2 * np.pi)
            volts = np.abs(response)[channel] * np.cos(2 * np.pi * frequency_hz * seconds + phase)
        # cosᵏ holds 2^(1-k) of harmonic k. Past the rails the curve is flat.
        bent = np.clip(volts, -1, 1)
        for k, dbc in enumerate(settings.distortion, 2):
            volts += 10 ** (dbc / 20) * 2 ** (k - 1) * bent**k
        rail = 2 ** (settings.bits - 1)
        codes = volts * rail * np.array(settings.gain)[channel] + np.array(settings.offset)[channel]
        codes += random.normal(0, settings.noise_lsb, count)
        return np.asarray(np.clip(np.rint(codes), -rail, rail - 1), np.int64)
