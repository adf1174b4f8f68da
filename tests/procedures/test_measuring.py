"""Measuring on a bench: the input is never overdriven, and the generator ends off."""

import numpy as np
import pytest

import tiadc_lab as ti
from support import warned
from truth import watch_input

TWO_TONES = """
distortion = [-200, -60]
[[simulate.signal]]
kind = "tone"
frequency = "171.3 MHz"
level = -7
[[simulate.signal]]
kind = "tone"
frequency = "183.1 MHz"
level = -7
"""


def test_the_figures_are_those_of_the_simulated_converter(rig, tiadc):
    bench = rig("distortion = [-70, -62]")
    levels = watch_input(bench)
    line = ["measure", "--bench", bench.path, "--fin", "610 MHz", "--samples", 8192, "--json"]
    found = tiadc(*line, "--level", -3).json
    f = found["fin_hz"] / 1e9
    assert f == pytest.approx(0.61, abs=0.002)
    assert found["level_dbfs"] == pytest.approx(-3, abs=0.1)
    image = abs(1 - 1.01 * np.exp(0.02j * np.pi * f)) / abs(1 + 1.01 * np.exp(0.02j * np.pi * f))
    assert found["image_dbc"] == pytest.approx(20 * np.log10(image), abs=0.05)
    assert max(levels) < -2.8
    assert not bench.sim.generator.output
    assert [line for line in bench.sent("CORR") if "?" not in line] == []


def test_linearity_goes_near_full_scale_and_never_past_it(rig, tiadc):
    bench = rig("bits = 8\noffset = [0, 1]\ndepth = 131072")
    levels = watch_input(bench)
    found = tiadc("measure", "--bench", bench.path, "--linearity", "--json").json
    assert -0.5 < max(levels) < 0
    assert not bench.sim.generator.output
    assert found["samples"] == 131072
    assert found["inl_max_lsb"] == pytest.approx([0, 0], abs=0.15)
    assert "codes_untested" in found["warning_codes"]
    assert "clipping" not in found["warning_codes"]


def test_two_tones_are_taken_as_they_are_on_the_input(rig, tiadc):
    bench = rig(TWO_TONES)
    line = ["measure", "--bench", bench.path, "--tones", 2, "--samples", 8192, "--json"]
    found = tiadc(*line).json
    assert sorted([found["fin_hz"], found["fin2_hz"]]) == pytest.approx([171.3e6, 183.1e6])
    assert [line for role, line in bench.log if role == "generator"] == []


def test_a_fault_during_the_capture_leaves_the_output_off(rig):
    bench = rig()

    def fail(step):
        if step.startswith("capturing"):
            assert bench.sim.generator.output
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ti.acquire(bench.bench, samples=4096, progress=fail)
    assert not bench.sim.generator.output


def test_the_corrected_output_can_be_measured(rig):
    bench = rig().bench
    ti.calibrate(bench, samples=4096)
    assert ti.measure(ti.acquire(bench, samples=4096, corrected=True)).image_dbc < -85


def test_a_board_with_no_corrected_output_is_refused_before_any_tone(rig):
    bench = rig('board = "ev8aq160"\nbits = 8\noffset = [0, 0, 0, 0]')
    with pytest.raises(ti.InputError, match="no corrected output"):
        ti.acquire(bench.bench, corrected=True)
    assert bench.levels == []


def test_channels_that_may_be_misnumbered_are_owned_up_to(rig):
    bench = rig("aligned = false", board="aligned = false").bench
    assert "start_varies" in warned(ti.acquire(bench, samples=4096, play=False))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--level", "+1"], "would be clipping"),
        (["--level", "-6", "--tones", 2], "plays none"),
        (["--linearity", "--corrected"], "leave out --corrected"),
        (["--window", "triangle"], "no window"),
        (["--samples", 8], "whole number"),
        (["--bits", 12], "no file was given"),
    ],
)
def test_a_bad_request_is_refused_before_any_tone(rig, tiadc, flags, words):
    bench = rig()
    done = tiadc("measure", "--bench", bench.path, *flags)
    assert done.status == 2
    assert words in done.err
    assert bench.levels == []
