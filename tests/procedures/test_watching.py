from itertools import islice

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, band_noise, tone, warned
from tiadc_lab.procedures.watching import look_at, watch

TONE = '[[simulate.signal]]\nkind = "tone"\nfrequency = "171.3 MHz"\nlevel = -3'
IMAGE_DBC = 20 * np.log10(np.hypot(0.005, np.pi * 0.1713 * 0.01))


def test_a_board_with_no_correction_is_corrected_on_the_host_and_left_alone(rig):
    bench = rig(TONE)
    look = next(watch(bench.bench.board, 8192, 1, []))
    before, after = look.stages
    assert before.metrics.image_dbc == pytest.approx(IMAGE_DBC, abs=0.1)
    assert after.metrics.image_dbc < -90
    assert "on the host" in after.title
    assert look.mismatch.skew_ps[1] == pytest.approx(10, abs=0.05)
    assert [line for _, line in bench.log if line.startswith("CORR") and "?" not in line] == []


def test_a_boards_own_correction_is_shown_even_if_it_is_wrong(rig):
    board = rig(TONE).bench.board
    wrong = ti.design(ti.Mismatch([0, 5], [1, 1.01], [0, 0.005]), taps=board.info.taps)
    board.upload(ti.quantize(wrong, board.info.format))
    after = next(watch(board, 8192, 1, [])).stages[1]
    assert "board's own" in after.title
    assert after.metrics.image_dbc == pytest.approx(20 * np.log10(np.pi * 0.1713 * 0.005), abs=0.2)


def test_channels_keep_their_numbers_where_records_start_on_any(rig):
    board = rig(f"aligned = false\n{TONE}", board="aligned = false").bench.board
    skews = [look.mismatch.skew_ps[1] for look in islice(watch(board, 4096, 1, []), 8)]
    assert np.ptp(skews) < 0.1


def test_a_dead_input_still_has_a_spectrum_and_says_why_there_is_no_more():
    look = look_at(ti.Capture(np.zeros(4096), FS, bits=12), None, None)
    assert [stage.metrics for stage in look.stages] == [None]
    assert look.mismatch is None
    assert [note.code for note in look.warnings] == ["no_tone"]


def test_a_signal_that_is_no_tone_is_estimated_blind():
    look = look_at(ti.Capture(band_noise(0.05, 0.2, 2**14), FS), None, 1)
    assert look.mismatch.skew_t[1] == pytest.approx(0.02, abs=1e-3)
    assert len(look.stages) == 2


def test_a_clipped_tone_is_shown_but_not_corrected():
    look = look_at(tone(0.1713, dbfs=1), None, None)
    assert (len(look.stages), look.mismatch) == (1, None)
    assert "clipping" in warned(look)


def test_one_channel_has_nothing_to_correct():
    look = look_at(tone(0.1713, skew=(0,)), None, None)
    assert (len(look.stages), look.mismatch, look.warnings) == (1, None, ())
