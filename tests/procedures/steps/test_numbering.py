"""Boards whose records start on any core, judged by what they really put out."""

from copy import deepcopy
from itertools import chain, repeat
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from support import plan
from tiadc_lab.procedures.measuring import tone_playing
from tiadc_lab.procedures.steps.numbering import check_start
from truth import output_image_dbc, output_offset_dbc

FOUR = "offset = [0, 5, -3, 2]\ngain = [1, 1.01, 0.99, 1.02]\nskew_t = [0, 0.01, -0.02, 0.03]\n"
ANYWHERE = "aligned = false\n"


def codes(result):
    return [note.code for note in result.warnings]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("converter", ["", FOUR, "skew_t = [0, 0.01]\n", FOUR + "raw = false\n"])
def test_calibrate_finds_the_turn_and_verifies_on_the_board(rig, converter, seed):
    declared = ANYWHERE if seed else ""
    bench = rig(f"{ANYWHERE}{converter}seed = {seed}", board=declared)
    result = ti.calibrate(bench.bench, samples=8192)
    assert result.passed
    assert output_image_dbc(bench.sim, 0.44) < -85
    assert ("start_varies" in codes(result)) == (not declared)
    assert result.mismatch.skew_t == pytest.approx(bench.sim.converter.truth("skew_t"), abs=1e-4)
    assert ti.measure(result.correction.apply(result.raw[0])).image_dbc < -85


def test_records_that_always_start_on_another_core_than_the_filters_first(rig):
    bench = rig(FOUR)
    bench.sim.converter.start = lambda: 3
    result = ti.calibrate(bench.bench, samples=8192)
    assert result.passed
    assert codes(result) == ["start_varies"]
    assert output_image_dbc(bench.sim, 0.44) < -85


def test_a_board_that_is_declared_aligned_is_spared_the_check(rig):
    checked, spared = rig(), rig(board="aligned = true")
    for bench in (checked, spared):
        assert ti.calibrate(bench.bench, samples=8192).warnings == ()
    assert len(checked.sent("CAPT:DATA? RAW,4096")) == 11
    assert not spared.sent("CAPT:DATA? RAW,4096")


@pytest.mark.slow
def test_a_wideband_calibration_is_turned_whole(rig):
    bench = rig(f'{ANYWHERE}bandwidth = ["1G", "1.05G", "0.97G"]\nseed = 1', board=ANYWHERE)
    assert ti.calibrate(bench.bench, wideband=True, samples=4096).passed
    assert max(output_image_dbc(bench.sim, f) for f in np.linspace(0.02, 0.45, 20)) < -85


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["blind", "loop"])
@pytest.mark.slow
def test_track_finds_the_turn(rig, seed, method):
    declared = ANYWHERE if seed % 2 else ""
    bench = rig(f"{ANYWHERE}{FOUR if method == 'blind' else ''}seed = {seed}", board=declared)
    result = ti.track(bench.bench, captures=10, samples=2**14, method=method)
    assert result.passed
    assert output_image_dbc(bench.sim, 0.2) < min(result.after.image_dbc + 3, -65)
    assert output_offset_dbc(bench.sim, 360) < -70
    assert result.raw[0].samples[:: bench.bench.board.info.channels].mean() == pytest.approx(
        0, abs=2
    )
    assert ("start_varies" in codes(result)) == (not declared)


def test_track_uploads_nothing_that_it_could_not_check(rig):
    start = ti.calibrate(rig().bench, samples=4096).correction
    bench = rig(ANYWHERE + "signal = []", board=ANYWHERE)
    earlier, seen = deepcopy(bench.sim.board.active), []
    result = ti.track(
        bench.bench, captures=2, start=start, progress=lambda _: seen.append(bench.sim.board.active)
    )
    assert not result.passed
    assert seen == [earlier] * 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_trims_are_found_by_moving_one(rig, seed):
    bench = rig(f'board = "ev8aq160"\n{ANYWHERE}stale = true\nseed = {seed}')
    result = ti.calibrate(bench.bench, samples=2**15)
    truth = bench.sim.converter.truth
    assert result.passed
    assert np.abs(truth("offset")).max() < 0.2
    assert np.ptp(truth("gain")) < 2 * 0.00141
    assert np.ptp(truth("skew_t")) / 5e9 < 2 * 154e-15


def test_a_board_with_one_kind_of_trim_is_aligned_by_the_other_kinds_of_mismatch(rig):
    shipped = Path(ti.__file__).resolve().parents[1] / "drivers/profiles/boards/ev8aq160.toml"
    skew = shipped.read_text(encoding="utf-8").partition("[trim.skew]")[2]
    Path("mine.toml").write_text(f'extends = "ev8aq160"\n[trim.skew]{skew}', encoding="utf-8")
    bench = rig(f'board = "ev8aq160"\n{ANYWHERE}', board='model = "mine.toml"')
    assert ti.calibrate(bench.bench, samples=2**15).passed
    assert np.ptp(bench.sim.converter.truth("skew_t")) / 5e9 < 2 * 154e-15


def test_a_sweep_with_a_stored_calibration_notices_and_keeps_the_channels_apart(rig):
    ti.save_run(ti.calibrate(rig(FOUR).bench, samples=8192), "cal.h5")
    path = plan(sweep="samples = 4096\nrepeats = 2")
    run = ti.characterize(rig(FOUR + ANYWHERE).bench, path, "run.h5", calibration="cal.h5")
    assert run.results["warning_codes"][0] == "start_varies"
    assert run.results["gain"] == pytest.approx(np.array([[1, 1.01, 0.99, 1.02]] * 6), abs=1e-3)


def test_upload_takes_only_a_calibration_that_was_tied_to_the_boards_channels(rig, tiadc):
    bench = rig(FOUR + ANYWHERE, board=ANYWHERE)
    result = ti.calibrate(bench.bench, samples=8192)
    ti.save_run(result, "checked.h5")
    ti.save_run(ti.analyze(result.raw), "files.h5")
    bench.sim.board.respond("*RST")
    refusal = tiadc("upload", "files.h5", "--bench", bench.path, "--json").json
    assert refusal["error_code"] == "numbering_unchecked"
    assert tiadc("upload", "checked.h5", "--bench", bench.path).status == 0
    assert output_image_dbc(bench.sim, 0.44) < -85


def test_filters_whose_output_cannot_be_seen(rig):
    blind = rig()
    blind.sim.board.sources.remove("CORRected")
    assert codes(ti.calibrate(blind.bench, samples=4096)) == ["output_unseen"]

    lost = rig(ANYWHERE)
    lost.sim.board.sources.remove("CORRected")
    for procedure in (ti.calibrate, ti.track):
        with pytest.raises(ti.InputError, match="which coefficients belong"):
            procedure(lost.bench, samples=4096)
    assert not lost.sent("CORR:COMM")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_a_signal_too_poor_to_align_by_never_leaves_the_board_worse(rig, seed):
    rng = np.random.default_rng(seed)
    lists = (
        f"gain = {rng.normal(1, 0.008, 4).tolist()}\nskew_t = {rng.normal(0, 0.008, 4).tolist()}"
    )
    signal = '[[simulate.signal]]\nkind = "noise"\nfrequency = "250 MHz"\nwidth = "100 MHz"'
    bench = rig(f"{ANYWHERE}seed = {seed}\n{lists}\n{signal}", board=ANYWHERE)
    before = output_image_dbc(bench.sim, 0.3)
    result = ti.track(bench.bench, captures=8, samples=2**14)
    after = output_image_dbc(bench.sim, 0.3)
    assert after < before + 0.1
    assert after < result.after.image_dbc + 3


def test_a_trim_that_moves_another_channel_says_so(rig):
    bench = rig('board = "ev8aq160"')
    bench.sim.converter.start = lambda: 3
    with pytest.raises(ti.InstrumentError, match=r"but move channel 2.*aligned = false"):
        ti.calibrate(bench.bench, samples=2**14)


def test_a_board_with_trims_is_not_taken_as_aligned_for_a_short_run_of_luck(rig, monkeypatch):
    it = rig('board = "ev8aq160"\naligned = false')
    with tone_playing(it.bench, None, None, -3, 4096):
        it.bench.board.capture(4096, any_start=True)  # past any that are thrown away
        starts = chain([0] * 8, repeat(1))
        monkeypatch.setattr(it.sim.converter, "start", lambda: next(starts))
        notes = check_start(it.bench.board, it.sim.generator.frequency_hz)
    assert [note.code for note in notes] == ["start_varies"]
