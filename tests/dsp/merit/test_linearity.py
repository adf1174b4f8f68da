import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, tone, warned, wave

F = 0.171317
IDEAL = np.arange(-127, 128) - 0.5  # the lower edges of an 8-bit converter's codes from -127 on
BOW = 1.5 * (1 - np.linspace(-1, 1, 255) ** 2)
RIPPLE = 0.2 * np.sin(np.linspace(0, 100 * np.pi, 255))


def converted(errors, amplitude=132, n=2**18, noise=0.2, f=F, **mismatch):
    """Each core's edges lie so much above the ideal ones."""
    x = wave(f, n, (0,) * len(errors), amplitude=amplitude, **mismatch)
    x += np.random.default_rng(0).normal(0, noise, n)
    codes = np.empty(n, np.int16)
    for m, error in enumerate(errors):
        codes[m :: len(errors)] = np.searchsorted(IDEAL + error, x[m :: len(errors)]) - 128
    return ti.Capture(codes, FS, len(errors), 8)


@pytest.mark.parametrize("errors", [[BOW], [BOW, RIPPLE]], ids=["one core", "two cores"])
def test_each_core_gives_its_own_edges_though_overdriven(errors):
    mismatch = {"gain": [1, 1.02][: len(errors)], "offset": [1, -3][: len(errors)]}
    metrics = ti.measure(converted(errors, **mismatch), linearity=True)
    found = metrics.linearity
    assert found.codes.tolist() == list(range(-127, 127))
    assert found.inl_lsb == pytest.approx(np.array(errors)[:, :-1], abs=0.08)
    assert found.dnl_lsb == pytest.approx(np.diff(errors), abs=0.1)
    assert metrics.inl_max_lsb == pytest.approx(np.abs(errors).max(axis=1), abs=0.06)
    assert metrics.dnl_max_lsb == pytest.approx(np.abs(np.diff(errors)).max(axis=1), abs=0.09)
    assert found.missing_codes == ((),) * len(errors)
    assert set(warned(metrics)) == {"clipping"}


def test_a_missing_code_is_found_in_its_own_core():
    error = np.zeros(255)
    error[127 + 40] = 1  # the lower edge of code 40 meets its upper one
    metrics = ti.measure(converted([0 * error, error]), linearity=True)
    assert metrics.linearity.missing_codes == ((), (40,))
    assert metrics.dnl_max_lsb == pytest.approx([0, 1], abs=0.15)


def test_a_stuck_bit_shows_as_missing_codes():
    codes = converted([0 * BOW]).samples & ~1
    found = ti.measure(ti.Capture(codes, FS, 1, 8), linearity=True).linearity
    assert found.missing_codes[0] == tuple(range(-127, 126, 2))


def test_volts_give_what_codes_do():
    capture = converted([BOW], n=2**16)
    volts = ti.Capture(capture.samples / 256 * 0.8, FS, 1, 8)
    in_codes, in_volts = (ti.measure(each, linearity=True).linearity for each in (capture, volts))
    assert in_volts.inl_lsb == pytest.approx(in_codes.inl_lsb, abs=1e-6)


@pytest.mark.parametrize("noise", [0.2, 1])
def test_the_stated_sigma_is_the_scatter_at_mid_scale(noise):
    capture = converted([0 * BOW] * 4, noise=noise, amplitude=145)
    found = ti.measure(capture, linearity=True).linearity
    middle = found.dnl_lsb[:, abs(found.codes) < 50]
    assert 0.7 < middle.std() / found.dnl_sigma_lsb < 1.1


def test_a_short_record_says_how_long_it_should_be():
    note = warned(ti.measure(converted([BOW], n=2**14), linearity=True))["histogram_short"]
    enough = 2 ** int(note.split("2^")[1].split()[0])
    assert "histogram_short" not in warned(ti.measure(converted([BOW], n=enough), linearity=True))


def test_codes_that_the_tone_did_not_reach_are_not_called_missing():
    metrics = ti.measure(converted([0 * BOW], amplitude=100), linearity=True)
    assert metrics.linearity.missing_codes == ((),)
    assert metrics.inl_max_lsb < 0.08
    assert "codes_untested" in warned(metrics)


@pytest.mark.parametrize(
    ("capture", "code"),
    [
        (tone(F, 2**14), "too_short"),
        (ti.Capture(wave(F, 2**14, amplitude=100)), "not_codes"),
        (converted([BOW], n=2**15, f=11 / 64), "few_phases"),
        (converted([BOW], n=2**14, amplitude=1), "too_few_codes"),
        (converted([BOW], n=2**14, amplitude=5, noise=1), "too_few_codes"),
        (ti.Capture(np.rint(50 * (wave(F, 2**15) + wave(0.31, 2**15)))), "second_tone"),
    ],
)
def test_a_record_that_cannot_show_linearity_is_refused(capture, code):
    with pytest.raises(ti.InputError) as caught:
        ti.measure(capture, linearity=True)
    assert caught.value.code == code
