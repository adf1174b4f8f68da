"""Trims pass only if they end within a step, hold, and do no harm."""

import numpy as np
import pytest

import tiadc_lab as ti

SAMPLES = 2**14
AS_FOUND = [[128] * 4] * 3


def test_a_trim_that_ends_a_few_steps_short_fails(rig):
    bench = rig('board = "ev8aq160"\nskew_t = [0, 0.2009, 0.1, 0.1]')  # the range is 0.196 T
    result = ti.calibrate(bench.bench, samples=SAMPLES)
    assert not result.passed
    assert "end of its range, 3 steps short" in result.reason


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x + 2 * (np.arange(len(x)) % 4 == 1), "do not hold"),
        (lambda x: x + np.random.default_rng(0).integers(-9, 10, len(x)), "SINAD fell"),
    ],
    ids=["offset", "noise"],
)
@pytest.mark.slow
def test_the_last_capture_has_the_last_word(rig, spoil, cause):
    rehearsal, bench = rig('board = "ev8aq160"'), rig('board = "ev8aq160"')
    assert ti.calibrate(rehearsal.bench, samples=SAMPLES).passed
    line, convert = f"SNAP:DATA? {SAMPLES}", bench.sim.board.convert
    last = len(rehearsal.sent(line))
    bench.sim.board.convert = lambda count: (
        np.clip(spoil(convert(count)), -128, 127)
        if len(bench.sent(line)) == last
        else convert(count)
    )
    result = ti.calibrate(bench.bench, samples=SAMPLES)
    assert not result.passed
    assert cause in result.reason
    assert list(bench.sim.board.active.values()) == AS_FOUND
