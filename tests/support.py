"""Test signals from their defining formulas, a spectrum reader, and a plan file."""

from pathlib import Path

import numpy as np

import tiadc_lab as ti

FS = 1e9


def wave(f, n, skew=(0, 0.01), gain=None, offset=None, amplitude=1.0, phase=0.7):
    """offset[m] + gain[m] A cos(2πf(k + skew[m]) + phase), where m = k mod M."""
    m = np.arange(n) % len(skew)
    x = amplitude * np.cos(2 * np.pi * f * (np.arange(n) + np.array(skew, float)[m]) + phase)
    return x * (1 if gain is None else np.array(gain)[m]) + (
        0 if offset is None else np.array(offset)[m]
    )


def digitize(x, bits=12, noise=0.3, seed=0):
    rail = 2 ** (bits - 1)
    noisy = x + np.random.default_rng(seed).normal(0, noise, len(x))
    return np.clip(np.rint(noisy), -rail, rail - 1).astype(np.int16)


def tone(f, n=16384, skew=(0, 0.01), *, bits=12, dbfs=-1, noise=0.3, seed=0, **mismatch):
    """A capture of a tone at f times fs, with a seeded phase."""
    phase = np.random.default_rng([seed, 1]).uniform(0, 2 * np.pi)
    amplitude = 2 ** (bits - 1) * 10 ** (dbfs / 20)
    x = wave(f, n, skew, amplitude=amplitude, phase=phase, **mismatch)
    return ti.Capture(digitize(x, bits, noise, seed), FS, len(skew), bits)


def scattered(channels, seed=0, skew=0.03):
    """Offsets, gains and skews for some channels, as arguments of `tone`."""
    rng = np.random.default_rng(seed)
    return {
        "skew": np.r_[0, rng.uniform(-skew, skew, channels - 1)],
        "gain": np.r_[1, rng.uniform(0.98, 1.02, channels - 1)],
        "offset": rng.uniform(-8, 8, channels),
    }


def warned(found):
    """The warnings of a result, by their codes."""
    return {note.code: note for note in found.warnings}


def worst_sigmas(found, skew, gain, offset):
    """An estimate's largest error, in its own sigmas."""
    errors = [
        (found.offset - offset) / found.offset_sigma,
        (found.gain - gain)[1:] / found.gain_sigma[1:],
        (found.skew_t - skew)[1:] / found.skew_t_sigma[1:],
    ]
    return np.abs(np.concatenate(errors)).max()


def phasor(x, f):
    """The complex amplitude at f, through a window whose side lobes are under -150 dB."""
    window = np.kaiser(len(x), 19)
    return 2 * (x * window) @ np.exp(-2j * np.pi * f * np.arange(len(x))) / window.sum()


def image_dbc(x, f, channels):
    images = [abs(phasor(x, f + k / channels)) for k in range(1, channels)]
    return 20 * np.log10(max(images) / abs(phasor(x, f)))


def skew_bound(f, n, channels=2, bits=12, noise=0.3, dbfs=-1):
    """The Cramér-Rao bound on the skew between two channels."""
    amplitude = 2 ** (bits - 1) * 10 ** (dbfs / 20)
    return np.sqrt(4 * channels / n * (noise**2 + 1 / 12)) / (amplitude * 2 * np.pi * f)


def band_noise(low, high, n=2**16, skew=(0, 0.02), gain=None, offset=None, rms=400, seed=0):
    """Gaussian noise between two true frequencies, as a sum of sinusoids at the true instants."""
    rng, length = np.random.default_rng([seed, 3]), 2 * n
    bins = np.arange(int(low * length) + 1, int(high * length))
    lines = rng.normal(size=(len(bins), 2)) @ [1, 1j] * rms / np.sqrt(len(bins))
    x = np.empty(n)
    for m, late in enumerate(skew):
        spectrum = np.zeros(length, complex)
        spectrum[bins % length] = lines * np.exp(2j * np.pi * bins / length * late)
        seen = np.fft.ifft(spectrum, norm="forward").real[m : n : len(skew)]
        x[m :: len(skew)] = seen * (1 if gain is None else gain[m]) + (
            0 if offset is None else offset[m]
        )
    return x


def plan(more="", frequency='["100 MHz", "250 MHz", "400 MHz"]', sweep="samples = 4096"):
    text = f"[sweep]\nfrequency = {frequency}\n{sweep}\n{more}"
    Path("plan.toml").write_text(text, encoding="utf-8")
    return "plan.toml"
