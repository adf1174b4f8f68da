"""Records of an unknown signal from which samples were lost."""

import re

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, band_noise, digitize, scattered, warned, worst_sigmas


def blind_without(lost, truth):
    x = np.delete(digitize(band_noise(0.05, 0.2, 2**15, **truth)), lost)
    return ti.estimate(ti.Capture(x, FS, len(truth["skew"]), 12), method="blind")


@pytest.mark.parametrize("at", [3000, 16000, 25000])
@pytest.mark.parametrize(
    "truth",
    [
        {"skew": (0, 0.003), "gain": (1, 1.002), "offset": (0, 0)},
        {"skew": (0, 0), "gain": (1, 1), "offset": (0, 2)},
    ],
    ids=["gain and skew", "offsets"],
)
def test_a_lost_sample_is_placed_and_the_sigmas_cover_it(truth, at):
    found = blind_without(at, truth)
    place = int(re.search(r"near sample (\d+)", warned(found)["unsteady"])[1])
    assert place == pytest.approx(at, abs=1024)
    assert worst_sigmas(found, **truth) < 3


def test_a_step_as_large_as_any_mismatch_is_refused():
    with pytest.raises(ti.InputError, match="lost samples") as caught:
        blind_without(16000, {"skew": (0, 0.03)})
    assert caught.value.code == "signal_unfit"


@pytest.mark.parametrize("lost", [[], range(16000, 16004)], ids=["none", "a whole row"])
def test_a_record_that_keeps_its_numbering_is_not_doubted(lost):
    truth = scattered(4)
    found = blind_without(lost, truth)
    assert "unsteady" not in warned(found)
    assert worst_sigmas(found, **truth) < 4


def test_a_record_with_no_noise_at_all_is_not_called_unsteady():
    n, rng = 16384, np.random.default_rng(0)
    f = np.fft.rfftfreq(2 * n)
    spectrum = rng.normal(size=(len(f), 2)) @ [1, 1j] * (abs(f - 0.35) < 0.005) * 5e5
    even, odd = (np.fft.irfft(spectrum * np.exp(2j * np.pi * f * skew))[:n] for skew in (0, 0.001))
    capture = ti.Capture(np.where(np.arange(n) % 2, 1.001 * odd, even), 1e9, full_scale=4096)
    assert not ti.estimate(capture, method="blind").warnings
