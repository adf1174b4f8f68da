"""The correction filters of Jamal, Fu, Singh, Hurst and Lewis, in closed form.

Odd samples are d periods late. H filters them alone; the even ones are added back.
"""

import numpy as np

from ...base.arrays import Complexes, Floats


def zone_factor(zone: int) -> int:
    """The paper's K: 1, -1, 3, -3, ... for zones 1, 2, 3, 4, ..."""
    return zone if zone % 2 else 1 - zone


def rotation(skew_t: float, zone: int) -> float:
    """The angle by which H alone turns a tone; its cosine is the loss.

    The paper's equation 32 has Kπd/2, which holds in zone 1 only. Elsewhere the skew's own phase
    differs from that of the alias by (K - 1)πd, and that adds to H's.
    """
    return (2 * zone_factor(zone) - 1) * np.pi * skew_t / 2


def h_response(omega: Floats, skew_t: float, zone: int) -> Complexes:
    """H(ω) = exp(-jωd) exp(jKπd), for ω from 0 to π."""
    return np.asarray(np.exp(1j * skew_t * (zone_factor(zone) * np.pi - omega)))


def hann(taps: int) -> Floats:
    """The Hann window without its zero end points, as the paper's Table I needs it."""
    return np.hanning(taps + 2)[1:-1].astype(float)


def h_taps(skew_t: float | Floats, zone: int, taps: int) -> Floats:
    """The inverse transform of H, under a Hann window, with its centre in the middle."""
    late = np.arange(taps) - taps // 2 - skew_t
    phase = np.pi * (zone_factor(zone) * skew_t + late / 2)
    ideal: Floats = np.sinc(late / 2) * np.cos(phase)
    return ideal * hann(taps)


def hilbert_taps(taps: int) -> Floats:
    """2/(πn) at odd n, under a Hann window."""
    n = np.arange(taps) - taps // 2
    return np.divide(2 / np.pi, n, out=np.zeros(taps), where=n % 2 == 1) * hann(taps)


def f1_taps(skew_t: float, zone: int, taps: int) -> Floats:
    """F1 = exp(-jθ sign ω) / cos θ = 1 + tan θ × Hilbert, which undoes the `rotation` θ."""
    f1: Floats = np.tan(rotation(skew_t, zone)) * hilbert_taps(taps)
    f1[taps // 2] = 1
    return f1
