"""A long record takes a quicker path, which must give what the plain one does."""

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, wave

N = 2**18
NOISE = 1e-3


def record(n, *strays):
    x = wave(0.1713, n, (0,)) + np.random.default_rng(0).normal(0, NOISE, n)
    for f, dbc in strays:
        x += wave(f, n, (0,), amplitude=10 ** (dbc / 20))
    return ti.Capture(x, FS)


@pytest.mark.parametrize("n", [N, 150_001])
def test_the_spectrum_is_the_fft_of_the_noise(n):
    spectrum = ti.measure(record(n)).spectrum
    noise = np.random.default_rng(0).normal(0, NOISE, n)[: spectrum.length]
    expected = 2 * np.abs(np.fft.rfft(noise, norm="forward")) ** 2
    wrong = np.abs(spectrum.power - expected) > 0.1 * expected.mean()
    assert spectrum.length > 0.95 * n
    assert wrong.mean() < 0.003  # the bins around the fitted lines


@pytest.mark.parametrize("between", [0, 0.25, 0.5, 0.8])
@pytest.mark.parametrize("dbc", [-60, -82])  # one is fitted, and the other is too small for that
def test_strays_are_read_in_full_wherever_they_lie_between_bins(between, dbc):
    strays = [((20_000 + between) / N, dbc), ((99_000 + between) / N, dbc - 3)]
    metrics = ti.measure(record(N, *strays))
    assert [(spur.f_fs, spur.dbc) for spur in metrics.spurs[:2]] == [
        (pytest.approx(f, abs=0.15 / N), pytest.approx(level, abs=0.8)) for f, level in strays
    ]
    assert metrics.spurs[2].dbc < -95


def test_a_hump_of_noise_is_no_row_of_strays():
    bins = np.zeros(N // 2 + 1, complex)
    bins[30_000:30_400] = np.random.default_rng(1).normal(0, 1e-5, (400, 2)) @ [1, 1j]
    capture = ti.Capture(record(N).samples + np.fft.irfft(bins, norm="forward"), FS)
    assert [spur.kind for spur in ti.measure(capture).spurs].count("other") == 1
