import signal
from copy import deepcopy

import numpy as np
import pytest

import tiadc_lab as ti
from support import image_dbc
from truth import output_image_dbc

FOUR = "offset = [0, 5, -3, 2]\ngain = [1, 1.01, 0.99, 1.02]\nskew_t = [0, 0.01, -0.02, 0.03]"


def corrected_tone(bench, f, samples=2**16):
    bench.generator.set_frequency(f * 1e9)
    bench.generator.set_level(3)
    bench.generator.on()
    return bench.board.capture(samples, corrected=True)


@pytest.mark.parametrize(
    ("simulate", "zone"),
    [("", 1), ("", 2), (FOUR, 1), (FOUR, 2), ("bits = 8", 1), ("bits = 10", 1), ("bits = 16", 1)],
    ids=["default", "zone 2", "four", "four in zone 2", "8 bits", "10 bits", "16 bits"],
)
@pytest.mark.slow
def test_one_calibration_serves_the_whole_band(rig, simulate, zone):
    bench = rig(simulate).bench
    result = ti.calibrate(bench, zone=zone)
    assert result.verdict == "pass"
    assert result.warnings == ()
    assert result.before.level_dbfs == pytest.approx(-1, abs=0.1)
    assert bench.board.coefficients() == result.uploaded

    bits = bench.board.info.bits
    ideal_db = 10 * np.log10((2 ** (bits - 1) * 10 ** (-1 / 20)) ** 2 / 2 / (0.3**2 + 1 / 12))
    tones = [0.0501, 0.2213, 0.3511, 0.4499] + [0.0031] * (zone == 1)
    for f in (zone - 1) / 2 + np.array(tones[:: 3 if bits < 12 else 1]):
        capture = corrected_tone(bench, f, result.mismatch.samples)
        assert image_dbc(capture.samples, f, capture.channels) < -90
        assert ti.measure(capture).sinad_db == pytest.approx(ideal_db, abs=0.5)


def test_a_realistic_converter_on_an_unlocked_generator(rig):
    flaws = 'jitter = "300 fs"\ndistortion = [-70, -65]\npath_loss = 2\nclock_error = "80 ppm"'
    result = ti.calibrate(rig(flaws).bench)
    assert result.passed
    assert result.mismatch.skew_t[1] == pytest.approx(0.01, abs=4 * result.mismatch.skew_t_sigma[1])
    assert result.after.image_dbc < -90


def test_a_second_calibration_measures_the_converter_not_the_leftovers(rig):
    bench = rig().bench
    ti.calibrate(bench)
    again = ti.calibrate(bench)
    assert again.passed
    assert again.mismatch.skew_t[1] == pytest.approx(0.01, abs=1e-5)


@pytest.mark.parametrize("loss", [-25, 0, 12])
def test_the_level_comes_up_from_below(rig, loss):
    bench = rig(f"path_loss = {loss}", generator="max_level = 20")
    assert ti.calibrate(bench.bench).passed
    assert bench.levels == sorted(bench.levels)
    assert bench.levels[-1] == pytest.approx(3 + loss, abs=0.1)


def test_max_level_wins_over_the_target(rig):
    bench = rig("path_loss = 10")
    result = ti.calibrate(bench.bench)
    assert max(bench.levels) == 6
    assert result.passed
    assert "because of max_level" in result.warnings[0]


def test_a_strong_channel_is_not_driven_into_its_rail(rig):
    result = ti.calibrate(rig("gain = [1, 1.3]\noffset = [0, 100]").bench)
    assert result.passed
    assert result.raw[0].samples.max() < 2047


def test_a_blind_frequency_is_moved_and_the_cause_given(rig):
    result = ti.calibrate(rig().bench, fin="250 MHz")
    assert result.passed
    assert "at fs/4" in result.warnings[0]
    assert 1e5 < abs(result.mismatch.fin_hz - 250e6) < 1e6


def test_a_short_filter_passes_with_a_warning(rig):
    result = ti.calibrate(rig("taps = 15").bench)
    assert result.passed
    assert "too short" in result.warnings[-1]


def change_codes(bench, change):
    convert = bench.sim.board.convert
    bench.sim.board.convert = lambda count: change(convert(count))


@pytest.mark.parametrize(
    ("simulate", "change", "cause"),
    [
        ("path_loss = 200", None, "-10 dBm, no tone"),
        ("", lambda x: 0 * x, "all zeros"),
        ("gain = [1, 0]", None, "dead channel 1"),
        ("", lambda x: np.clip(x, -1500, 1500), "clipping"),
        ("", lambda x: np.clip(x, -200, 200), "clipping"),
        (FOUR, lambda x: x.reshape(-1, 4)[:, [0, 2, 1, 3]].ravel(), "0, 2, 1, 3"),
        ("ramp = false", lambda x: x.reshape(-1, 2)[:, ::-1].ravel(), r"order=\[1, 0\]"),
        ("coefficient_bits = 10\nfraction_bits = 8", None, "does not fit"),
    ],
)
def test_bad_input_never_reaches_an_upload(rig, simulate, change, cause):
    bench = rig(simulate)
    if change:
        change_codes(bench, change)
    with pytest.raises(ti.InputError, match=cause):
        ti.calibrate(bench.bench)
    assert not bench.sent("CORR:COMM")
    assert not bench.sim.generator.output


def test_a_slow_tone_gives_offset_and_gain_and_uploads_nothing(rig):
    bench = rig("noise_lsb = 3")
    result = ti.calibrate(bench.bench, fin="0.5 MHz")
    assert not result.passed
    assert result.mismatch.skew_t is None
    assert result.after is None
    assert result.mismatch.gain[1] == pytest.approx(1.01, abs=1e-3)
    assert not bench.sent("CORR:COMM")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: x | 8, "corrupts the ramp.*0x0008"),
        (lambda x: x.reshape(-1, 2)[:, ::-1], "order that fits is 1,0"),
    ],
)
def test_a_faulty_data_link_is_found_before_any_signal(rig, change, cause):
    bench = rig()
    bench.sim.generator.output = True

    def tamper(role, line, respond):
        reply = respond(line)
        if "RAMP," in line:
            return reply[:6] + change(np.frombuffer(reply[6:-1], "<i2")).tobytes() + b"\n"
        return reply

    bench.tamper = tamper
    with pytest.raises(ti.InstrumentError, match=cause):
        ti.calibrate(bench.bench)
    assert bench.sent("OUTP ON") == []
    assert not bench.sim.generator.output


@pytest.fixture
def used(rig):
    """A bench whose board already holds someone's coefficients."""
    bench = rig("taps = 31", timeout=3)
    bench.sim.board.respond("CORR:OFFS 11,22;COMM")
    bench.earlier = deepcopy(bench.sim.board.active)
    return bench


def assert_as_found(bench):
    assert bench.sim.board.active == bench.earlier
    assert not bench.sim.generator.output


def test_a_result_that_is_worse_is_taken_back(used):
    def add_noise(x):
        return x + np.random.default_rng(0).integers(-99, 99, len(x)) * bool(used.sent("CORR:COMM"))

    change_codes(used, add_noise)
    result = ti.calibrate(used.bench)
    assert not result.passed
    assert "SINAD fell" in result.reason
    assert_as_found(used)


def test_a_board_that_ignores_its_coefficients_fails(used):
    used.sim.board._corrected = lambda count: used.sim.board.convert(count) << 8
    result = ti.calibrate(used.bench)
    assert not result.passed
    assert "only went from" in result.reason
    assert_as_found(used)


def test_better_earlier_coefficients_are_kept(rig):
    bench = rig()
    first = ti.calibrate(bench.bench)
    # The converter is 0.1 % off while it is measured, and then as before.
    change_codes(
        bench,
        lambda x: (
            x + np.arange(len(x)) % 2 * np.rint(x / 1e3).astype(int) * ("RAW" in bench.log[-1][1])
        ),
    )
    second = ti.calibrate(bench.bench)
    assert not second.passed
    assert "earlier coefficients" in second.reason
    assert bench.bench.board.coefficients() == first.uploaded


def test_a_corrupted_upload_is_caught_by_the_read_back(used):
    def tamper(role, line, respond):
        first = len(used.sent("CORR:GAIN ")) == 1
        return respond("CORR:GAIN 5,5" if line.startswith("CORR:GAIN ") and first else line)

    used.tamper = tamper
    with pytest.raises(ti.InstrumentError, match="read back are not those sent"):
        ti.calibrate(used.bench)
    assert_as_found(used)


def test_a_run_that_cannot_be_saved_is_taken_back(used):
    with pytest.raises(ti.InputError, match="cannot write") as caught:
        ti.calibrate(used.bench, save=lambda result: ti.save_run(result, "no/such/run.h5"))
    assert caught.value.__notes__ == ["The board has its earlier coefficients back."]
    assert_as_found(used)


@pytest.mark.parametrize("moment", ["OUTP ON", "CAPT:DATA? RAW,65536", "CORR:FIR 0", "CORR:COMM"])
def test_ctrl_c_leaves_the_bench_as_found_even_if_pressed_again(used, moment):
    def tamper(role, line, respond):
        if line.startswith(moment):  # the restoring upload meets this again
            signal.raise_signal(signal.SIGINT)
        return respond(line)

    used.tamper = tamper
    with pytest.raises(KeyboardInterrupt):
        ti.calibrate(used.bench)
    assert_as_found(used)


def test_an_instrument_that_is_lost_gets_a_word_on_its_state(rig):
    bench = rig(timeout=2)
    bench.tamper = lambda role, line, respond: b"?!\n" if bench.sent("CORR:COMM") else respond(line)
    with pytest.raises(ti.InstrumentError) as caught:
        ti.calibrate(bench.bench)
    assert "may hold unverified" in caught.value.__notes__[0]
    assert "may be ON" in caught.value.__notes__[1]


@pytest.mark.parametrize(("zone", "skew"), [(3, 0.4), (2, 0.6), (3, -0.69)])
@pytest.mark.slow
def test_a_second_tone_settles_skew_beyond_half_a_period(rig, zone, skew):
    result = ti.calibrate(rig(f"skew_t = [0, {skew}]\ntaps = 127").bench, zone=zone)
    assert result.passed
    assert result.mismatch.skew_t[1] == pytest.approx(skew, abs=1e-5)


def test_a_tone_too_near_the_edge_for_the_board_is_refused(rig):
    with pytest.raises(ti.InputError, match="too near the edge"):
        ti.calibrate(rig().bench, fin="499 MHz")


@pytest.mark.parametrize("taps", [15, 25])
@pytest.mark.slow
def test_wideband_reports_the_worst_of_its_band(rig, taps):
    bench = rig(f'bandwidth = ["600 MHz", "700 MHz"]\nskew_t = [0, 0.03]\ntaps = {taps}')
    result = ti.calibrate(bench.bench, wideband=True, samples=4096)
    worst = max(output_image_dbc(bench.sim, f) for f in np.linspace(0.015, 0.45, 400))
    checked = sorted(point.after.tone_fs for point in result.points if point.after)
    assert result.after.image_dbc == pytest.approx(worst, abs=1)
    assert np.diff([0, *checked, 0.45]).max() < 0.06


def test_a_stale_output_of_good_earlier_words_does_not_pass_bad_new_ones(rig):
    bench = rig("stale = true")
    ti.calibrate(bench.bench, samples=4096)
    bench.bench.board.capture(4096)
    change_codes(bench, lambda x: x + np.arange(len(x)) % 2 * 9 * ("RAW" in bench.log[-1][1]))
    assert not ti.calibrate(bench.bench, samples=4096).passed


@pytest.mark.parametrize("spoilt", ["RAW,8000", "CORR,8000"])
def test_one_spoilt_record_is_taken_again(rig, spoilt):
    bench = rig()
    nth = 1 if "RAW" in spoilt else 2  # the first corrected one is of the earlier words

    def change(x):
        is_it = spoilt in bench.log[-1][1] and len(bench.sent(f"CAPT:DATA? {spoilt}")) == nth
        return 0 * x if is_it else x

    change_codes(bench, change)
    assert ti.calibrate(bench.bench, samples=8000).passed
