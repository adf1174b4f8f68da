import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, tone, warned, wave

N, A = 2**14, 0.45
SQUARE, CUBE = 1e-3, 4e-3


def two_tones(f1, f2, skew=(0,), second=A, n=N):
    x = wave(f1, n, skew, amplitude=A) + wave(f2, n, skew, amplitude=second, phase=2)
    x += SQUARE * x**2 + CUBE * x**3 + np.random.default_rng(0).normal(0, 1e-5, n)
    return ti.Capture(x, FS, len(skew), full_scale=2)


@pytest.mark.parametrize("window", [None, "blackman-harris-7"])
@pytest.mark.parametrize("skew", [(0,), (0, 0.002), (0, 0.002, -0.001, 0.001)])
@pytest.mark.parametrize(("f1", "f2", "zone"), [(0.1713, 0.1831, 1), (0.6713, 0.6831, 2)])
def test_the_products_of_a_polynomial(f1, f2, zone, skew, window):
    metrics = ti.measure(two_tones(f1, f2, skew), tones=2, zone=zone, window=window)
    each = A + 9 / 4 * CUBE * A**3
    assert metrics.imd2_dbc == pytest.approx(20 * np.log10(SQUARE * A**2 / each), abs=0.05)
    assert metrics.imd3_dbc == pytest.approx(20 * np.log10(0.75 * CUBE * A**3 / each), abs=0.05)
    assert metrics.hd2_dbc == pytest.approx(20 * np.log10(SQUARE * A**2 / 2 / each), abs=0.05)
    assert metrics.level_dbfs == pytest.approx(20 * np.log10(each), abs=0.01)
    assert sorted([metrics.fin_hz, metrics.fin2_hz]) == pytest.approx([f1 * FS, f2 * FS])
    (product,) = (spur for spur in metrics.spurs if spur.name == "IMD3 2f1-f2")
    assert product.f_fs == pytest.approx(min(2 * f1 - f2, 1 - (2 * f1 - f2)))
    assert metrics.warnings == ()


def test_an_image_is_not_taken_for_a_product():
    metrics = ti.measure(two_tones(0.1713, 0.1831, (0, 0.01)), tones=2)
    assert metrics.spurs[0].name == "image fs/2-f2"
    assert metrics.image_dbc == pytest.approx(20 * np.log10(np.pi * 0.1831 * 0.01), abs=0.02)


def test_one_tone_has_no_products():
    metrics = ti.measure(tone(0.1713))
    assert (metrics.imd2_dbc, metrics.imd3_dbc, metrics.second_tone) == (None, None, None)


def test_one_channel_with_a_second_tone_gets_a_hint():
    assert "second_tone" in warned(ti.measure(two_tones(0.1713, 0.1831)))


def test_unequal_tones_say_which_is_the_reference():
    metrics = ti.measure(two_tones(0.1713, 0.1831, second=A / 2), tones=2)
    assert "differ by 6.0 dB; dBc is against f1" in warned(metrics)["tones_unequal"]


def test_a_product_that_lies_on_another_line_is_absent():
    metrics = ti.measure(two_tones(0.21, 0.29 + 0.08), tones=2)  # f1 + f2 aliases on 2 f1
    assert "product_hidden" in warned(metrics)
    assert metrics.imd3_dbc is None


@pytest.mark.parametrize(
    ("capture", "options", "code"),
    [
        (tone(0.1713), {}, "no_second_tone"),
        (two_tones(0.25, 0.1831, (0, 0), second=A / 2), {}, "tone_on_image"),
        (two_tones(0.1713, 0.3031, n=256), {}, "too_short"),
        (tone(0.1713), {"tones": 3}, "bad_input"),
        (tone(0.1713), {"linearity": True}, "bad_input"),
    ],
)
def test_what_cannot_be_measured_is_refused(capture, options, code):
    with pytest.raises(ti.InputError) as caught:
        ti.measure(capture, **{"tones": 2} | options)
    assert caught.value.code == code
