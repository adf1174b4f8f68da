"""The paper's claims about its loop, and the kernel against Fig. 7 in plain Python."""

import numpy as np
import pytest

import tiadc_lab as ti
from support import band_noise, image_dbc, phasor, wave

N = 40_000


def windowed(values):
    return values * np.hanning(len(values) + 2)[1:-1]


LAGS = np.arange(-10, 11)
HILBERT = windowed(np.array([2 / (np.pi * n) if n % 2 else 0 for n in LAGS]))


def figure_7(x, mu, k, d, hilbert):
    n = np.arange(-14, 15)
    odd, y, notched, chopped = [0.0] * 29, [0.0] * 3, [0.0] * len(hilbert), [0.0] * len(hilbert)
    for i, sample in enumerate(x):
        odd = [sample * (i % 2), *odd[:-1]]
        h = (np.sin((k - 1) * np.pi * d + n * np.pi) - np.sin(k * np.pi * d)) / (np.pi * (n - d))
        even = x[i - 14] if i >= 14 and i % 2 == 0 else 0
        y = [windowed(h) @ odd + even, *y[:-1]]
        notched = [y[0] + y[2], *notched[:-1]]
        chopped = [notched[0] * (-1) ** i, *chopped[:-1]]
        product = hilbert @ chopped * notched[len(hilbert) // 2]
        if i >= 29 + 3 + len(hilbert):  # the delay lines are full
            d -= mu * product
        yield y[0], d, product


def settled(x, **options):
    return ti.SkewLoop(**options).process(x).skew_t[-len(x) // 4 :].mean()


def detector_mean(x, **options):
    products = ti.SkewLoop(0, **options).process(x).detector[1000:]
    return np.average(products, weights=np.hanning(len(products)))


@pytest.mark.parametrize(("zone", "k", "sign"), [(1, 1, 1), (2, -1, -1), (3, 3, 1)])
@pytest.mark.parametrize(("name", "taps"), [("fir", HILBERT), ("delay", np.array([0, 0, 1]))])
def test_the_kernel_is_figure_7(zone, k, sign, name, taps):
    x = wave((zone - 1) / 2 + 0.11, 600, (0, 0.03))
    expected = np.array(list(figure_7(x, sign * 2**-8, k, 0.001, taps))).T
    loop = ti.SkewLoop(2**-8, zone=zone, hilbert=name, skew_t=0.001)
    np.testing.assert_allclose(loop.process(x), expected, atol=1e-11)


@pytest.mark.parametrize("options", [{}, {"notch": "sharp", "band_fs": 0.1, "table_step_t": 1e-3}])
@pytest.mark.parametrize("largest", [2, 700])
def test_blocks_of_any_size_give_the_same_bits(options, largest):
    x, loop = wave(0.07, 3000), ti.SkewLoop(**options)
    cuts = np.cumsum(np.random.default_rng(0).integers(0, largest, len(x)))
    joined = np.hstack([loop.process(block) for block in np.split(x, cuts[cuts < len(x)])])
    np.testing.assert_array_equal(joined, ti.SkewLoop(**options).process(x))


@pytest.mark.parametrize("f", [0.1013, 0.1813, 0.3713])
@pytest.mark.parametrize("hilbert", ["fir", "delay", "difference"])
def test_the_detector_means_are_equations_22_25_and_27(f, hilbert):
    omega, d = 2 * np.pi * f, 0.02
    ideal = -np.sin(omega * d / 2) * np.cos(omega * d / 2)
    factor = {"fir": 1, "delay": np.sin(omega), "difference": 2 * np.sin(omega)}[hilbert]
    x = wave(f, N, (0, d))
    assert detector_mean(x, hilbert=hilbert, notch="none") == pytest.approx(
        ideal * factor, rel=0.01
    )
    notched = ideal * factor * 4 * np.cos(omega) ** 2
    assert detector_mean(x, hilbert=hilbert) == pytest.approx(notched, rel=0.01)


@pytest.mark.parametrize("hilbert", ["delay", "fir", "difference"])
def test_gain_mismatch_fools_none_of_the_three(hilbert):
    """The paper says that it fools z⁻¹. But that detector's mean is the difference between the
    products of even-odd and odd-even neighbours, and both hold each channel's gain once."""
    x = wave(0.1013, N, (0, 0), gain=[1, 1.05])
    by_hand = np.average(x[1:] * (x * (-1) ** np.arange(N))[:-1], weights=np.hanning(N - 1))
    assert by_hand == pytest.approx(0, abs=1e-9)
    assert detector_mean(x, hilbert=hilbert) == pytest.approx(0, abs=1e-9)
    assert abs(settled(x, hilbert=hilbert, mu=2**-16)) < 1e-4


def test_the_delay_leaves_a_ripple_at_half_fs_that_the_others_cancel():
    x = wave(0.1013, N, (0, 0))
    products = {
        name: ti.SkewLoop(0, hilbert=name, notch="none").process(x).detector
        for name in ("delay", "fir", "difference")
    }
    ripples = [abs(phasor(each[1000:], 0.5)) / 2 for each in products.values()]
    assert ripples == pytest.approx([np.cos(2 * np.pi * 0.1013) / 2, 0, 0], abs=1e-6)


def test_a_short_h_makes_the_loop_overshoot_on_white_noise():
    x = band_noise(0, 0.5, 2**20, (0, 0.1), rms=0.7)
    short, long = (
        ti.SkewLoop(2**-14, taps=taps, skew_t=0.1).process(x).skew_t.mean() for taps in (29, 201)
    )
    assert short > 0.106
    assert long == pytest.approx(0.1, abs=3e-3)


@pytest.mark.parametrize(("notch", "misled"), [("none", True), ("paper", False), ("sharp", False)])
def test_a_tone_at_a_quarter_of_fs_misleads_only_without_a_notch(notch, misled):
    x = wave(0.3713, N) + wave(0.25, N, amplitude=0.3, phase=np.pi / 4)
    error = abs(settled(x, notch=notch) - 0.01)
    assert error > 0.02 if misled else error < 1e-3


def test_the_sharp_notch_keeps_more_of_a_tone_near_it():
    x = wave(0.2313, N)
    assert detector_mean(x, notch="sharp") / detector_mean(x) > 30


def test_a_mirrored_pair_biases_the_loop_by_the_skew_that_it_imitates():
    f, size = 0.3713, 0.01
    x = wave(f, N, (0, 0), phase=0) + wave(0.5 - f, N, (0, 0), amplitude=size, phase=np.pi / 2)
    assert abs(settled(x)) == pytest.approx(size / (np.pi * f), rel=0.05)


def test_the_wrong_sign_of_mu_diverges_in_zone_2():
    x = wave(0.6287, N)
    assert settled(x, zone=2) == pytest.approx(0.01, abs=2e-4)
    assert abs(settled(x, zone=2, mu=-(2**-12)) - 0.01) > 0.1


def test_it_converges_as_in_figure_10_and_removes_the_image():
    out = ti.SkewLoop(2**-12).process(wave(1 / 3, N, (0, 0.02)))
    assert out.skew_t[19_700:20_000].mean() == pytest.approx(0.0198, abs=1.5e-4)
    assert image_dbc(out.corrected[-6000:], 1 / 3, 2) < -70


def test_a_table_serves_to_within_its_step():
    assert settled(wave(0.3713, N), table_step_t=1e-3) == pytest.approx(0.01, abs=1e-3)


@pytest.mark.parametrize(("low", "high"), [(0, 0.38), (0.12, 0.5)], ids=["near DC", "near fs/2"])
def test_the_band_filter_quiets_a_signal_that_overlaps_its_mirror(low, high):
    x = band_noise(low, high, 2**18, rms=0.7)
    plain, banded = (
        ti.SkewLoop(2**-11, taps=101, skew_t=0.015, band_fs=band).process(x).skew_t[2**17 :]
        for band in (None, 0.12)
    )
    assert banded.mean() == pytest.approx(0.02, abs=1.5e-3)
    assert banded.std() < plain.std() / 5


def test_restart_keeps_a_gap_from_moving_the_estimate():
    loop = ti.SkewLoop(2**-10, skew_t=0.01)
    loop.process(wave(0.3713, 1001))
    loop.restart()
    assert np.abs(loop.process(wave(0.3713, 1001, phase=2)).skew_t - 0.01).max() < 2e-3


@pytest.mark.parametrize("f", [0.1013, 0.3713])
def test_h_alone_costs_a_little_loss_and_phase_and_f1_removes_both(f):
    def response(f1):
        correction = ti.design(
            ti.Mismatch([0, 0], [1, 1], [0, 0.01]), taps=301, filter="hann", f1=f1
        )
        ratio = phasor(correction.apply(wave(f, 8192))[400:-400], f) / phasor(
            wave(f, 8192, (0, 0))[400:-400], f
        )
        return -20 * np.log10(abs(ratio)), np.degrees(np.angle(ratio))

    loss_db, degrees = response(f1=False)
    assert 1e-3 < loss_db < 1.1e-3
    assert degrees == pytest.approx(0.9, abs=1e-3)
    assert response(f1=True) == pytest.approx((0, 0), abs=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"hilbert": "iir"},
        {"notch": "x"},
        {"taps": 4},
        {"band_fs": 0.3},
        {"mu": np.nan},
        {"table_step_t": 0},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ti.InputError, match=next(iter(options))):
        ti.SkewLoop(**options)
