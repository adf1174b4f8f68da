import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, scattered, tone, warned, wave

N = 16384


def cosine(f, amplitude=1.0, n=N):
    return wave(f, n, (0,), amplitude=amplitude, phase=10 * f)


@pytest.mark.parametrize("channels", [1, 2, 4])
def test_the_textbook_example(channels):
    n = np.arange(160)
    x = np.cos(2 * np.pi * n / 8) + 0.025 * np.sin(2 * np.pi * n / 4)
    assert ti.measure(ti.Capture(x, FS, channels)).sinad_db == pytest.approx(32.0412, abs=5e-5)


@pytest.mark.parametrize("dbfs", [-1, -20])
@pytest.mark.parametrize("f", [6553 / 2**16, 0.123456])
def test_an_ideal_converter_reads_its_own_bits(dbfs, f):
    metrics = ti.measure(tone(f, 2**16, (0, 0), dbfs=dbfs, noise=0))
    assert metrics.enob == pytest.approx(12, abs=0.04)
    assert metrics.level_dbfs == pytest.approx(dbfs, abs=0.01)
    assert metrics.nsd_dbfs_hz == pytest.approx(-74.0 - 10 * np.log10(FS / 2), abs=0.25)


@pytest.mark.parametrize("f", [0.0123, 0.13579, 0.25 + 5.2 / N, 0.4321])
def test_each_figure_counts_what_it_should(f):
    noise = np.random.default_rng(0).normal(0, np.sqrt(0.5e-7), N)  # -70 dBc
    x = cosine(f) + cosine(2 * f, 1e-3) + cosine(3 * f, 10**-2.75) + cosine(0.5 - f, 1e-2)
    x += 0.3 + np.sqrt(0.5e-5) * (-1) ** np.arange(N) + noise
    metrics = ti.measure(ti.Capture(x, FS))
    named = {spur.name: spur.dbc for spur in metrics.spurs[:4]}
    expected = {"image fs/2-fin": -40, "offset fs/2": -50, "HD3": -55, "HD2": -60}
    assert named == pytest.approx(expected, abs=0.1)
    assert metrics.image_dbc == pytest.approx(-40, abs=0.05)
    assert metrics.offset_dbc == pytest.approx(-50, abs=0.05)
    assert metrics.sfdr_db == pytest.approx(40, abs=0.02)
    assert metrics.snr_db == pytest.approx(70, abs=0.1)
    assert metrics.thd_dbc == pytest.approx(10 * np.log10(1e-6 + 10**-5.5), abs=0.05)
    total = 1e-4 + 1e-5 + 10**-5.5 + 1e-6 + 1e-7
    assert metrics.sinad_db == pytest.approx(-10 * np.log10(total), abs=0.03)
    assert metrics.fin_hz == pytest.approx(f * FS, rel=1e-6)


def test_a_weak_image_ten_bins_from_the_tone():
    f = 0.25 - 5.15 / N
    metrics = ti.measure(ti.Capture(wave(f, N, (0, 1e-5)), FS))
    assert metrics.image_dbc == pytest.approx(20 * np.log10(np.tan(np.pi * f * 1e-5)), abs=0.01)


def test_figure_8_of_the_paper_before_correction():
    metrics = ti.measure(tone(6553 / 2**16, 2**16, bits=10, dbfs=-0.02, noise=0))
    assert metrics.sinad_db == pytest.approx(49.76, abs=0.05)
    assert metrics.sfdr_db == pytest.approx(50.05, abs=0.05)


def test_a_stray_spur_sets_sfdr_counts_as_noise_and_leaks_nowhere():
    metrics = ti.measure(ti.Capture(cosine(0.1234) + cosine(0.3766 + 20.5 / N, 0.01), FS))
    assert metrics.sfdr_db == pytest.approx(40, abs=0.02)
    assert metrics.snr_db == pytest.approx(40, abs=0.02)
    assert metrics.spurs[0].kind == "other"
    assert metrics.image_dbc < -120


def test_images_are_named_for_any_channel_count():
    spurs = {spur.name: spur.f_fs for spur in ti.measure(tone(0.06, **scattered(4))).spurs}
    places = {"image fs/4-fin": 0.19, "image fs/4+fin": 0.31, "image fs/2-fin": 0.44}
    places |= {"offset fs/4": 0.25, "offset fs/2": 0.5}
    assert {name: spurs[name] for name in places} == pytest.approx(places)


def test_a_weak_tone_is_not_lost_behind_the_offset_tone():
    assert ti.measure(tone(0.1234, dbfs=-60, offset=[0, 20])).fin_hz == pytest.approx(
        123.4e6, rel=1e-5
    )


def test_what_cannot_be_measured_is_absent():
    metrics = ti.measure(ti.Capture(tone(0.25).samples))
    assert metrics.enob is None
    assert metrics.nsd_dbfs_hz is None
    assert metrics.image_dbc is None
    assert metrics.fin_hz is None
    assert "full scale" in metrics.warnings[0]
    assert "image lies on the tone" in metrics.warnings[-1]


def test_fin_on_the_image_is_refused():
    with pytest.raises(ti.InputError, match="no tone at"):
        ti.measure(tone(0.1234), fin=376.6e6)


@pytest.mark.parametrize("bins", [-3, 2, 3.5, -1.5])
@pytest.mark.parametrize("beside", [0.1234, 0.0])
def test_a_spur_close_to_the_tone_or_to_dc_sets_sfdr(beside, bins):
    noise = np.random.default_rng(0).normal(0, 1e-4, N)
    metrics = ti.measure(ti.Capture(cosine(0.1234) + cosine(beside + bins / N, 0.01) + noise, FS))
    assert metrics.sfdr_db == pytest.approx(40, abs=0.3)


def test_phase_noise_that_sets_sinad_is_named():
    wander = np.cumsum(np.random.default_rng(0).normal(0, 3e-4, N))
    noise = np.random.default_rng(1).normal(0, 1e-4, N)
    noisy, clean = (wave(0.2137, N, (0, 0), phase=phase) + noise for phase in (wander, 0))
    assert "phase noise" in warned(ti.measure(ti.Capture(noisy, FS)))["close_in_noise"]
    assert "close_in_noise" not in warned(ti.measure(ti.Capture(clean, FS)))


@pytest.mark.parametrize("other", [0.31, 0.1234 + 5 / N, 0.2468 + 0.5 / N])
def test_two_equal_tones_get_a_hint(other):
    metrics = ti.measure(ti.Capture(cosine(0.1234) + cosine(other, 0.99), FS), fin=123.4e6)
    assert metrics.sinad_db == pytest.approx(0, abs=0.2)
    assert "second_tone" in warned(metrics)


def test_hd2_and_hd3_of_a_polynomial():
    x = cosine(0.1234)
    metrics = ti.measure(ti.Capture(x + 2e-3 * x**2 + 4e-4 * x**3, FS, 1))
    assert (metrics.hd2_dbc, metrics.hd3_dbc) == pytest.approx((-60, -80), abs=0.01)
    assert (metrics.image_dbc, metrics.offset_dbc) == (None, None)


def test_bare_samples_are_taken_as_two_channels():
    samples = tone(0.1234).samples
    assert ti.measure(samples) == ti.measure(ti.Capture(samples))
    assert ti.measure(samples.tolist()).image_dbc == pytest.approx(-48.2, abs=0.1)
    with pytest.raises(ti.InputError, match="real numbers"):
        ti.measure("capture.csv")


def test_the_figures_of_a_clipped_record_say_so():
    assert "clipping" in warned(ti.measure(tone(0.1234, dbfs=0.5)))
    assert "clipping" not in warned(ti.measure(tone(0.1234, dbfs=-0.1)))
