"""Tracking, judged by what the board's words do to the simulator's true mismatch."""

import gc
import signal
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiadc_lab as ti
from truth import output_image_dbc, output_offset_dbc


def follow(bench, captures, f=0.4499, **options):
    steps, images = [], []

    def watch(step):
        steps.append(step)
        images.append(output_image_dbc(bench.sim, f))

    return (
        ti.track(bench.bench, captures=captures, progress=watch, **options),
        steps,
        np.array(images),
    )


def part(kind, frequency, more=""):
    return f'[[simulate.signal]]\nkind = "{kind}"\nfrequency = "{frequency} MHz"\n{more}\n'


def noise(low, high, more=""):
    return part("noise", (low + high) / 2, f'width = "{high - low} MHz"\n{more}')


@pytest.mark.slow
def test_it_follows_a_drift(rig):
    bench = rig("[[simulate.drift]]\ncaptures = 200\nskew_t = [0, 0.005]")
    result, _, images = follow(bench, 200)
    assert images.max() < -75
    assert result.mismatch.skew_t[1] == pytest.approx(0.015, abs=1.2e-4)
    assert result.uploads < 150
    assert not [line for role, line in bench.log if role == "generator"]


@pytest.mark.parametrize(
    ("simulate", "options"),
    [
        (part("carrier", 360, 'width = "100 MHz"'), {}),
        (noise(50, 220, "duty = 0.3"), {}),
        (part("tone", 173.4) + part("tone", 412.3), {}),
        ("skew_t = [0, 0.01, -0.02, 0.005]\noffset = [1, 2, 3, 4]", {}),
        ("raw = false", {}),
        (noise(600, 720), {"zone": 2, "f": 0.9499}),
        ("", {"method": "loop"}),
        ("", {"method": "loop", "hilbert": "difference", "mu": 2**-13}),
    ],
    ids=["carrier", "bursts", "tones", "four", "corrected only", "zone 2", "loop", "loop, 3 taps"],
)
@pytest.mark.slow
def test_it_converges_and_then_leaves_the_board_alone(rig, simulate, options):
    bench = rig(simulate)
    result, steps, images = follow(bench, 16, **options)
    assert result.passed
    assert images[8:].max() < -75
    assert sum(step.uploaded for step in steps[10:]) <= 1
    truth = bench.sim.converter.truth
    assert result.mismatch.skew_t == pytest.approx(
        truth("skew_t"), abs=4 * result.mismatch.skew_t_sigma.max()
    )
    assert np.array(bench.sim.board.active.offset) / 256 == pytest.approx(truth("offset"), abs=0.05)
    assert isinstance(result.after, ti.Prediction)


def test_it_recovers_from_a_step(rig):
    bench = rig("[[simulate.drift]]\nstart = 10\nskew_t = [0, 0.01]\ngain = [0, -0.02]")
    _, steps, images = follow(bench, 16)
    assert images[10] > -40
    assert images[12:].max() < -85
    assert "jumped" in steps[10].held


@pytest.mark.parametrize(
    ("middle", "reason"),
    [
        ("", "silent"),
        (
            part("tone", 173.4, "start = 5\nstop = 15")
            + part("tone", 326.6, "start = 5\nstop = 15"),
            "mirror",
        ),
        (
            part("tone", 173.4, "start = 5\nstop = 15")
            + part("tone", 326.6, "start = 5\nstop = 15\nlevel = -50"),
            "does not fit",
        ),
        (noise(50, 220, "start = 5\nstop = 15\nlevel = 3"), "clipping"),
    ],
    ids=["silence", "pair", "weak pair", "clipping"],
)
@pytest.mark.slow
def test_it_holds_while_the_signal_is_unfit_and_resumes(rig, middle, reason):
    _, steps, images = follow(
        rig(noise(50, 220, "stop = 5") + middle + noise(50, 220, "start = 15")), 18
    )
    assert all(reason in step.held and not step.uploaded for step in steps[5:15])
    assert steps[15].held is None
    assert images.max() < -85


def test_a_signal_that_is_never_fit_fails_and_changes_nothing(rig, tiadc):
    bench = rig("signal = []")
    done = tiadc("track", "--bench", bench.path, "--captures", 3, "-o", "run.h5", "--json")
    assert done.status == 1
    assert done.json["skew_t"] is None
    assert bench.sent("CORR:COMM") == []
    with pytest.raises(ti.InputError, match=r"no calibration.*silent"):
        ti.load_correction("run.h5")


def test_a_stored_calibration_is_not_spoilt_by_a_poor_signal(rig):
    bench = rig(noise(0, 500))
    start = ti.calibrate(bench.bench).correction
    bench.sim.board.respond("*RST")
    _, _, images = follow(bench, 20, start=start)
    assert images.max() < -90


def test_a_calibration_of_another_converter_is_refused(rig):
    other = ti.design(ti.Mismatch([0] * 3, [1] * 3, [0] * 3))
    with pytest.raises(ti.InputError, match="3 channels"):
        ti.track(rig().bench, captures=1, start=other)


@pytest.mark.slow
def test_a_wideband_calibration_is_not_flattened(rig):
    bench = rig()
    start = ti.calibrate(bench.bench, wideband=True, samples=4096).correction
    words = bench.sim.board.active
    with pytest.raises(ti.InputError, match="is wideband"):
        ti.track(bench.bench, captures=1, start=start)
    assert bench.sim.board.active == words


def test_a_supplied_tone_is_measured_and_switched_off(rig):
    bench = rig()
    result = ti.track(bench.bench, captures=3, fin="300 MHz")
    assert result.after.image_dbc < -95
    assert not bench.sim.generator.output


@pytest.mark.slow
def test_it_needs_no_generator_but_calibrate_does(rig, tiadc):
    path = rig().path
    path.write_text(
        "[board]" + path.read_text(encoding="utf-8").split("[board]")[1], encoding="utf-8"
    )
    assert tiadc("track", "--bench", path, "--duration", "0.2s").status == 0
    assert "needs a generator" in tiadc("calibrate", "--bench", path).err


@pytest.mark.slow
def test_foreground_calibration_on_a_board_with_corrected_data_only(rig):
    bench = rig("raw = false").bench
    ti.calibrate(bench)
    again = ti.calibrate(bench)
    assert again.passed
    assert again.mismatch.skew_t[1] == pytest.approx(0.01, abs=5e-6)


def test_a_passing_fault_and_a_reset_are_ridden_out(rig):
    bench = rig()

    def tamper(role, line, respond):
        if line.startswith("CAPT:DATA") and len(bench.sent("CAPT:DATA")) == 3:
            respond("*RST")
            return b"oops\n"
        return respond(line)

    bench.tamper = tamper
    result, _, images = follow(bench, 5)
    assert images.max() < -85
    assert "after a fault" in result.warnings[0]


@pytest.mark.parametrize(
    ("ending", "status", "code"), [("ctrl-c", "interrupted", 130), ("fault", "failed", 3)]
)
@pytest.mark.slow
def test_the_file_is_whole_however_the_run_ends(rig, tiadc, ending, status, code):
    bench = rig()

    def tamper(role, line, respond):
        if line.startswith("CAPT:DATA") and len(bench.sent("CAPT:DATA? RAW")) > 4:
            if ending == "fault":
                return b"oops\n"
            signal.raise_signal(signal.SIGINT)
        return respond(line)

    bench.tamper = tamper
    assert tiadc("track", "--bench", bench.path, "--captures", 99, "-o", "run.h5").status == code
    with h5py.File("run.h5") as run:
        assert run.attrs["status"] == status
        assert run["history/skew_t"].shape == (4, 2)
    assert ti.load_correction("run.h5").mismatch.skew_t[1] == pytest.approx(0.01, abs=1e-4)
    assert Path("run.png").exists()


def test_checkpoints_start_at_once_and_never_pass(rig):
    saved = []
    ti.track(rig().bench, captures=2, save=saved.append)
    seen = [(each.status, len(each.history), each.passed) for each in saved]
    assert seen == [("running", 0, False), ("running", 1, False), ("complete", 2, True)]


def test_a_checkpoint_of_the_first_release_is_no_pass_either(rig):
    ti.save_run(ti.track(rig().bench, captures=1), "run.h5")
    with h5py.File("run.h5", "r+") as run:
        run.attrs["status"] = "running"
    assert ti.load_run("run.h5").verdict == "fail"
    assert ti.load_correction("run.h5").warnings[0].code == "calibration_failed"


@pytest.mark.parametrize(
    ("signal", "band"),
    [(noise(50, 220), (0.05, 0.22)), (noise(280, 440, "duty = 0.4"), (0.28, 0.44))],
)
@pytest.mark.slow
def test_what_unequal_bandwidths_leave_is_measured(rig, signal, band):
    bench = rig(f'bandwidth = ["600 MHz", "700 MHz"]\n{signal}')
    result = ti.track(bench.bench, captures=6)
    truth = max(output_image_dbc(bench.sim, f) for f in np.linspace(*band, 30))
    assert truth > -60
    assert result.after.image_dbc == pytest.approx(truth, abs=3)
    assert "image_unexplained" in [note.code for note in result.warnings]


@pytest.mark.slow
def test_the_prediction_has_the_offset_tone_and_says_what_it_assumes(rig, tiadc):
    bench = rig("offset = [0, 5.4]\ndata_fraction_bits = 0")
    done = tiadc("track", "--bench", bench.path, "--captures", 3, "--json").json
    rms = 2048 * 10 ** (-12 / 20) / np.sqrt(2)
    assert done["before"]["offset_dbc"] == pytest.approx(20 * np.log10(2.7 / rms), abs=0.5)
    assert done["after"]["offset_dbc"] == pytest.approx(output_offset_dbc(bench.sim, rms), abs=1)
    assert "every frequency" in done["after"]["assumes"]


def test_a_board_that_ignores_its_coefficients_fails_and_gets_its_own_back(rig):
    bench = rig()
    bench.sim.board._corrected = lambda count: bench.sim.board.convert(count) << 8
    result = ti.track(bench.bench, captures=3)
    assert not result.passed
    assert result.after.offset_dbc == pytest.approx(result.before.offset_dbc, abs=1)
    assert bench.sim.board.active.offset == [0, 0]


def test_a_stored_start_is_taken_back_if_no_capture_could_be_used(rig):
    start = ti.calibrate(rig().bench, samples=4096).correction
    bench = rig("signal = []")
    assert not ti.track(bench.bench, captures=2, start=start).passed
    assert bench.sim.board.active.offset == [0, 0]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_captures():
    used = {}

    def watch(step):
        if step.capture == 20:
            tracemalloc.start()
        if step.capture in (40, 140):
            gc.collect()
            used[step.capture] = tracemalloc.get_traced_memory()[0]

    with ti.open_bench() as bench:
        ti.track(bench, captures=140, samples=2048, progress=watch)
    tracemalloc.stop()
    assert used[140] - used[40] < 100 * 1000


@pytest.mark.slow
def test_the_demonstration(tiadc):
    found = tiadc("track", "--json").json
    assert found["captures"] == 30
    assert found["held"] == 4
    assert found["verdict"] == "pass"
    assert found["after"]["image_dbc"] < -75
    assert found["after"]["image_predicted"]
    assert found["skew_t"] == pytest.approx([0, 0.01], abs=2e-5)


@pytest.mark.slow
def test_another_boards_calibration_needs_force_and_leaves_a_warning(rig, tiadc):
    tiadc("calibrate", "-o", "cal.h5")
    line = [
        "track",
        "--bench",
        rig('serial = "B2"').path,
        "--calibration",
        "cal.h5",
        "--captures",
        1,
    ]
    assert "--force" in tiadc(*line).err
    assert "serial number SIM0001" in tiadc(*line, "--force", "--json").json["warnings"][0]


def test_a_run_that_ends_just_after_a_jump_gives_the_image_that_is_really_there(rig):
    """The jump is twice the mismatch, as if the words were on the wrong channels."""
    bench = rig(
        "[[simulate.drift]]\nstart = 4\noffset = [0, -10]\ngain = [0, -0.02]\nskew_t = [0, -0.02]",
        board="aligned = true",
    )
    result = ti.track(bench.bench, captures=5)
    assert result.after.image_dbc == pytest.approx(output_image_dbc(bench.sim, 0.22), abs=3)
    assert result.uploads == 1


def test_a_signal_that_covers_its_own_images_gets_a_warning(rig):
    for band, codes in (((20, 400), ["image_unchecked"]), ((20, 240), [])):
        result = ti.track(rig(noise(*band)).bench, captures=2)
        assert [note.code for note in result.warnings] == codes


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_signal_on_an_offset_tone_is_not_taken_for_offsets(rig, seed):
    bench = rig(f"seed = {seed}\naligned = false\ngain = {[1, 1.01, 0.99, 1, 1.02, 1, 1, 0.98]}")
    ti.track(bench.bench, captures=12, samples=2**14)  # the signal covers fs/8
    assert output_offset_dbc(bench.sim, 360) < -70


def test_a_board_that_is_too_shallow_is_told_so(rig):
    with pytest.raises(ti.InputError, match="captures only 1024"):
        ti.track(rig("depth = 1024").bench, captures=1)
