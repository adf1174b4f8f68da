"""The tone reaches its level from below, however late the generator and the board are."""

import time
from collections import deque

import numpy as np
import pytest

import tiadc_lab as ti
from support import plan
from truth import watch_input

HOT = "path_loss = -15\n"  # full scale is at -11 dBm, far under max_level


@pytest.mark.parametrize(
    "habit",
    [
        "stale = true",
        "settling = 0.06",
        "settling = 0.1\nopc_waits = false",
        "settling = 0.05\nopc_waits = false\nstale = true",
        'settling = 0.05\ngenerator = "rigol-dsg"',
    ],
)
def test_a_late_view_of_the_level_neither_overdrives_nor_refuses(rig, habit):
    bench = rig(HOT + habit, "max_level = 20")
    levels = watch_input(bench)
    result = ti.calibrate(bench.bench, samples=8192)
    assert result.passed
    assert max(levels) == pytest.approx(-1, abs=0.1)


@pytest.mark.slow
def test_a_tone_that_the_search_finds_late_is_not_taken_for_a_weak_one(rig):
    """The output takes longer to come on than the search waits at its first level."""
    bench = rig("path_loss = -5\nsignal = []\nsettling = 0.5\nopc_waits = false", "max_level = 20")
    levels = watch_input(bench)
    assert ti.calibrate(bench.bench, samples=8192).passed
    assert max(levels) == pytest.approx(-1, abs=0.1)


def test_the_generator_is_waited_for_where_it_can_say_and_as_long_as_the_bench_file_says(
    rig, monkeypatch
):
    bench = rig("settling = 0.05")
    generator = bench.bench.generator
    generator.set_level(-30)
    generator.on()
    assert bench.sim.generator.emitted() == (1e6, -30)

    waits = []
    monkeypatch.setattr("tiadc_lab.drivers.generator.time.sleep", waits.append)
    rig(generator='settle = "70 ms"').bench.generator.set_level(-30)
    assert 0.07 in waits


@pytest.mark.slow
def test_the_level_is_seen_to_fall_before_the_frequency_moves(rig):
    bench = rig("settling = 0.08\nopc_waits = false")
    at_the_move = []

    def tamper(role, line, respond):
        if line.startswith("SOUR:FREQ ") and (tone := bench.sim.generator.emitted()):
            at_the_move.append(tone[1])
        return respond(line)

    ti.save_run(ti.calibrate(rig().bench, samples=4096), "cal.h5")
    bench.tamper = tamper
    ti.characterize(bench.bench, plan(), "run.h5", calibration="cal.h5")
    assert at_the_move == [-40, -40]


def test_a_tone_that_does_not_follow_the_generator_is_refused(rig):
    """As when the cable comes from another generator: going up to max_level would be blind."""
    bench = rig(generator="max_level = 20")
    converter, generator = bench.sim.converter, bench.sim.generator
    bench.sim.board.convert = lambda count: converter.sample(count, (generator.frequency_hz, -26))
    with pytest.raises(ti.InputError, match="does not follow") as caught:
        ti.calibrate(bench.bench)
    assert caught.value.code == "tone_not_following"
    assert max(bench.levels) <= -20


def test_a_path_that_passes_no_more_ends_the_climb(rig):
    bench = rig(generator="max_level = 20")
    converter, generator = bench.sim.converter, bench.sim.generator
    bench.sim.board.convert = lambda count: converter.sample(
        count, (generator.frequency_hz, min(generator.level_dbm, 2.5))
    )
    result = ti.calibrate(bench.bench, samples=8192)
    assert "passes no more" in result.warnings[0]
    assert max(bench.levels) < 3.1


def test_a_level_that_wanders_is_refused(rig):
    bench = rig()
    convert = bench.sim.board.convert
    bench.sim.board.convert = lambda n: convert(n) // (1 + len(bench.sent("CAPT:DATA")) % 2)
    with pytest.raises(ti.InputError, match="does not settle"):
        ti.calibrate(bench.bench)


@pytest.mark.parametrize(("percent", "zone"), [(0.24, 1), (0.3, 1), (-2, 1), (1, 2)])
@pytest.mark.slow
def test_a_clock_that_is_off_is_named_and_the_advice_works(rig, percent, zone):
    simulate = f"{HOT}clock_error = {percent * 1e4}"
    bench = rig(simulate)
    levels = watch_input(bench)
    with pytest.raises(ti.InputError, match=r"under \[board\]") as caught:
        ti.calibrate(bench.bench, zone=zone)
    assert max(levels) < 0
    advice = str(caught.value).split("give ")[1].removesuffix(" under [board]")
    result = ti.calibrate(rig(simulate, board=advice).bench, zone=zone, samples=8192)
    assert result.passed
    assert result.mismatch.fs == pytest.approx(1e9 + percent * 1e7, rel=1e-5)


def test_with_no_tone_the_frequency_and_a_filter_are_named(rig):
    bench = rig('pass_band = ["90 MHz", "110 MHz"]')
    with pytest.raises(ti.InputError, match=r"no tone is seen at 439.9\d* MHz.*filter"):
        ti.calibrate(bench.bench)
    assert max(bench.levels) == -10
    assert ti.calibrate(bench.bench, fin="101 MHz", samples=8192).passed


def test_the_search_does_not_drive_an_unrecognised_signal_past_full_scale(rig):
    bench = rig("path_loss = -30\nclock_error = 90000")
    levels = watch_input(bench)
    with pytest.raises(ti.InputError, match="the strongest tone is at"):
        ti.calibrate(bench.bench)
    assert max(levels) < 0


def test_a_large_interferer_counts_against_the_headroom(rig):
    bench = rig()
    convert, seen = bench.sim.board.convert, []

    def with_hum(count):
        codes = convert(count) + np.rint(600 * np.cos(0.0123 * np.arange(count))).astype(int)
        seen.append(np.abs(codes).max())
        return np.clip(codes, -2048, 2047)

    bench.sim.board.convert = with_hum
    result = ti.calibrate(bench.bench, samples=8192)
    assert "near its rail" in result.warnings[0]
    assert max(seen) < 2048 * 10 ** (0.5 / 20)


def test_a_level_under_the_generators_range_costs_a_point_and_not_the_sweep(rig):
    path = plan(frequency="1e8", sweep="samples = 4096\nlevel = [-30, -1]")
    run = ti.characterize(rig('generator = "keysight-psg"').bench, path, "run.h5")
    assert run.results["verdict"].tolist() == ["not measured", "pass"]
    assert "reached -24.0 dBFS" in run.results["reason"][0]


def test_a_slow_board_with_four_stale_records_is_not_overdriven(rig, monkeypatch):
    """Its captures take so long that the time of waiting is over before the first."""
    for name in ("_PATIENCE_S", "_LONG_PATIENCE_S"):
        monkeypatch.setattr(f"tiadc_lab.procedures.steps.levelling.{name}", 0)
    bench = rig(HOT + "signal = []", "max_level = 20")
    levels, queue = watch_input(bench), deque([None] * 4)

    def convert(count):
        queue.append(bench.sim.generator.tone)
        return bench.sim.converter.sample(count, queue.popleft())

    bench.sim.board.convert = convert
    assert ti.track(bench.bench, captures=1, fin="301 MHz", samples=4096).passed
    assert max(levels) == pytest.approx(-6, abs=0.1)


def test_a_tone_that_ramps_up_is_not_measured_on_its_way(rig):
    bench = rig("path_loss = -39", "max_level = 20")
    levels, rising = watch_input(bench), iter([-20, -6, -2])

    def convert(count):
        frequency_hz, level_dbm = bench.sim.generator.tone
        return bench.sim.converter.sample(count, (frequency_hz, level_dbm + next(rising, 0)))

    bench.sim.board.convert = convert
    assert ti.calibrate(bench.bench, samples=4096).passed
    assert max(levels) == pytest.approx(-1, abs=0.1)


def test_a_high_level_that_was_left_is_given_time_to_fall_before_the_output_goes_on(rig):
    bench, times = rig(), {}
    bench.sim.generator.level_dbm = 15

    def tamper(role, line, respond):
        times.setdefault(line.strip(), time.monotonic())
        return respond(line)

    bench.tamper = tamper
    ti.calibrate(bench.bench, samples=4096, level=-25)
    assert times["OUTP ON"] - times["SOUR:POW -40.00"] >= 0.1


@pytest.mark.parametrize("creep_db", [1.5, 2.5])
def test_a_level_that_is_still_on_its_way_is_not_believed_however_coarse_the_converter(
    rig, creep_db
):
    """Each capture finds the output a little nearer to its setting."""
    bench = rig("bits = 6\noffset = [0, 0.3]", "max_level = 20")
    levels, now = watch_input(bench), [-40.0]

    def convert(count):
        frequency_hz, level_dbm = bench.sim.generator.tone
        now[0] = min(now[0] + creep_db, level_dbm)
        return bench.sim.converter.sample(count, (frequency_hz, now[0]))

    bench.sim.board.convert = convert
    assert ti.calibrate(bench.bench, samples=8192).passed
    assert max(levels) < 0


def test_a_tone_that_only_leaks_through_a_filter_is_not_calibrated_on(rig):
    bench = rig("path_loss = 45")
    with pytest.raises(ti.InputError, match=r"filter in the path pass 439.9") as caught:
        ti.calibrate(bench.bench)
    assert caught.value.code == "tone_too_weak"
    assert not bench.sent("CORR:COMM")
