"""Calibrating from captures, in Python and by command."""

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, digitize, image_dbc, scattered, tone, warned, wave
from tiadc_lab.procedures.comparison import predicted_verdict
from tiadc_lab.procedures.offline import rehearse

POLES = np.array([1.0, 1.05])
TONES = (0.0513, 0.1513, 0.3013, 0.4413)


def through_poles(f, n=4096, seed=0):
    """Two cores with one pole each, near fs."""
    response = 1 / (1 + 1j * f / POLES)
    skew = np.angle(response) / (2 * np.pi * f)
    return tone(f, n, skew, gain=np.abs(response), offset=[0, 3], seed=seed)


def saved(captures):
    for k, capture in enumerate(captures):
        np.save(f"{k}.npy", capture.samples)
    return [*(f"{k}.npy" for k in range(len(captures))), "--fs", "1G", "--bits", 12]


@pytest.mark.parametrize("bad", [slice(0, 8), slice(-5, None)])
def test_bad_samples_at_an_end_are_no_improvement(bad):
    x = tone(0.0623, 2048, (0, 0.002)).samples.copy()
    x[bad] = 0
    result = ti.analyze(ti.Capture(x, FS, 2, 12))
    image, noise = np.tan(np.pi * 0.0623 * 0.002) ** 2, (0.09 + 1 / 12) / (1825**2 / 2)
    expected = 10 * np.log10(1 + image / noise)
    assert result.after.sinad_db - result.before.sinad_db == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(
    ("channels", "n", "f"),
    [(96, 8192, 0.3123), (256, 4096, 0.12371), (16, 1024, 31 / 1024), (2, 64, 13 / 64)],
)
def test_many_channels_and_the_shortest_records_are_corrected(channels, n, f):
    result = ti.analyze(tone(f, n, **scattered(channels, skew=0.01)))
    assert result.passed
    assert result.after.sinad_db > 65


@pytest.mark.slow
def test_256_channels_go_through_a_run_file_and_serve_a_new_capture(tiadc):
    truth = scattered(256)
    files = saved([tone(0.12371, 2**15, **truth)])
    assert tiadc("analyze", *files, "--channels", 256, "-o", "run.h5").status == 0
    fresh = ti.load_correction("run.h5").apply(tone(0.3123, 2**15, seed=1, **truth))
    assert image_dbc(fresh.interior, 0.3123, 256) < -80


def test_a_tone_under_a_larger_hum_is_judged_without_the_hum():
    gain = [1, 1.01]
    x = wave(0.1237, 4096, gain=gain, amplitude=100) + wave(0.001, 4096, gain=gain, amplitude=1500)
    result = ti.analyze(ti.Capture(digitize(x), FS, 2, 12), fin=123.7e6)
    assert result.passed
    assert result.after.sinad_db == pytest.approx(20 * np.log10(100 / 1500), abs=0.2)
    assert "second_tone" in warned(result)


def test_unequal_bandwidth_is_named_and_not_blamed_on_drift():
    notes = warned(ti.analyze([through_poles(f) for f in TONES]))
    assert "analyze(wideband=True)" in notes["bandwidth_differs"]
    assert "captures_disagree" not in notes


def test_drift_is_not_blamed_on_bandwidth():
    steps = [(0.1513, 1.01), (0.1513, 1.012), (0.3013, 1.01), (0.3013, 1.012)]
    notes = warned(ti.estimate([tone(f, 4096, gain=[1, gain]) for f, gain in steps]))
    assert "captures_disagree" in notes
    assert "bandwidth_differs" not in notes


def test_a_wideband_calibration_serves_a_tone_that_it_has_not_seen(tiadc):
    captures = [through_poles(f, seed=k) for k, f in enumerate(TONES)]
    captures[2] = ti.Capture(captures[2].samples[1:], FS, 2, 12)  # it starts on the other channel
    found = tiadc("analyze", *saved(captures), "--wideband", "-o", "run.h5", "--json").json
    assert found["verdict"] == "pass"
    assert len(found["points"]) == len(TONES)
    assert "band_not_covered" not in found["warning_codes"]
    fresh = ti.load_correction("run.h5").apply(through_poles(0.3771, seed=9))
    assert image_dbc(fresh.interior, 0.3771, 2) < -80
    again = tiadc("analyze", "run.h5", "--wideband", "--json").json
    assert again["gain"] == pytest.approx(found["gain"])


def test_a_wideband_calibration_owns_up_to_the_band_that_it_has_not_seen():
    result = ti.analyze([through_poles(f) for f in (0.0513, 0.1013, 0.1513)], wideband=True)
    assert "51 MHz to 151 MHz" in warned(result)["band_not_covered"]


@pytest.mark.parametrize(
    ("tones", "options", "words"),
    [
        ([0.1513, 0.1513, 0.3013], {}, "only 2 different tones"),
        (TONES, {"fin": 1e8}, "give zone= instead"),
        (TONES, {"method": "blind"}, "cannot be blind"),
    ],
)
def test_what_a_wideband_calibration_cannot_use_is_refused(tones, options, words):
    with pytest.raises(ti.InputError, match=words):
        ti.analyze([through_poles(f) for f in tones], wideband=True, **options)


@pytest.mark.parametrize("zone", [1, 2])
def test_keep_dc_takes_out_only_the_differences_between_the_offsets(tiadc, zone):
    f = 0.1237 + (zone - 1) / 2
    capture = tone(f, dbfs=-6, gain=[1, 1.01], offset=[300, 310])
    files = saved([capture])
    tiadc("analyze", *files, "--zone", zone, "-o", "run.h5")
    tiadc("correct", files[0], "--calibration", "run.h5", "-o", "out.npy", "--keep-dc")
    kept, correction = np.load("out.npy"), ti.load_correction("run.h5")
    levels = np.average(kept.reshape(-1, 2), axis=0, weights=np.hanning(len(kept) // 2))
    np.testing.assert_allclose(levels, 305, atol=0.05)
    np.testing.assert_array_equal(correction.apply(capture, keep_dc=True).samples, kept)
    assert correction.apply(capture).samples.mean() == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize(("told", "passed"), [(2, False), (3, False), (4, True)])
def test_a_wrong_number_of_channels_does_not_pass(told, passed):
    samples = tone(0.4366, 8192, **scattered(4)).samples
    result = ti.analyze(ti.Capture(samples, FS, told, 12))
    assert (result.passed, "channels=4" in result.reason) == (passed, not passed)


def test_figures_that_are_means_over_several_tones_are_called_so(tiadc):
    done = tiadc("analyze", *saved([tone(0.4366, 4096), tone(0.1553, 4096, seed=1)]))
    assert "The means of 2 captures:" in done.out
    assert "means over all of them" in done.out


def test_a_tone_that_is_missed_is_named_in_the_zone_that_was_asked_for():
    with pytest.raises(ti.InputError, match=r"at 314\.5.* as 685\.\d+ MHz would"):
        ti.analyze(tone(0.68548, 4096), fin="680 MHz")


def test_correcting_a_file_with_a_lost_sample_warns_of_it():
    truth = scattered(4)
    correction = ti.analyze(tone(0.3713, **truth)).correction
    whole = tone(0.2171, **truth)
    assert not rehearse(correction, whole, any_start=False)[2]
    broken = ti.Capture(np.delete(whole.samples, 9000), whole.fs, 4, 12)
    (gap,) = (
        note for note in rehearse(correction, broken, any_start=False)[2] if note.code == "gap"
    )
    assert "sample 9000" in gap
    assert "wrong channels" in gap


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_hum_does_not_hide_which_channel_a_capture_starts_on(phase):
    truth = {"skew": np.zeros(8), "offset": scattered(8)["offset"] / 3}
    hum = wave(0.446 / 4101, 4101, amplitude=10, phase=phase)
    x = (wave(0.2211, 4101, amplitude=1700, **truth) + hum)[5:]
    found = ti.estimate([tone(0.0613, 4096, **truth), ti.Capture(digitize(x), FS, 8, 12)])
    assert "start_differs" in warned(found)


def test_captures_that_differ_only_in_their_dc_level_do_not_disagree():
    captures = [tone(0.2211, offset=(level, level + 5), seed=level) for level in (0, 2)]
    assert not ti.estimate(captures).warnings


def test_a_blind_estimate_that_is_mostly_its_own_error_does_not_pass():
    def passes(sigmas):
        error = np.r_[0, np.full(15, 0.01)]
        gain = 1 + sigmas * error * (np.arange(16) % 2)  # all in one image
        zeros = np.zeros(16)
        found = ti.Mismatch(
            zeros, gain, zeros, gain_sigma=error, skew_t_sigma=zeros, method="blind"
        )
        return predicted_verdict(ti.design(found)).passed

    assert (passes(1.4), passes(5)) == (False, True)
