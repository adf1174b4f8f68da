"""A simulated person works the simulated generator and board, doing just as they are told."""

import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti

BY_HAND = '[generator]\nmodel = "manual"\nmax_level = "+6 dBm"\n'


class Operator(io.TextIOBase):
    """Stands in for standard error and standard input."""

    def __init__(self, sim, length):
        self.sim, self.length = sim, length
        self.told, self.levels, self.captures = [], [], 0
        self.spoil = lambda codes: codes

    def readline(self):
        return "\n"

    def write(self, text):
        source = self.sim.generator
        self.told.append(text)
        if found := re.search(r"([\d.]+) MHz", text):
            source.frequency_hz = float(found[1]) * 1e6
        if found := re.search(r"([-+][\d.]+) dBm", text):
            source.level_dbm = float(found[1])
            self.levels.append(source.level_dbm)
        if found := re.search(r"output (on|off)", text):
            source.output = found[1] == "on"
        if "Take a new capture" in text:
            self.captures += 1
            start = self.captures % 2
            codes = self.sim.board.convert(self.length + start)[start:]
            np.savetxt("captures/saved.CSV", self.spoil(codes), fmt="%d")


@pytest.fixture
def by_hand(rig, monkeypatch):
    def make(simulate="", *, generator=True, board=True, length=2**14, more=""):
        bench = rig(simulate)
        source, converter = bench.path.read_text(encoding="utf-8").split("[board]")
        if board:
            bits = bench.sim.converter.settings.bits
            converter = f'\nmodel = "manual"\nfs = "1 GHz"\nchannels = 2\nbits = {bits}\n{more}\n'
            converter += 'options = { folder = "captures" }'
        text = f"{BY_HAND if generator else source}[board]{converter}"
        Path("bench.toml").write_text(text, encoding="utf-8")
        operator = Operator(bench.sim, length)
        monkeypatch.setattr(sys, "stdin", operator)
        monkeypatch.setattr(sys, "stderr", operator)
        return bench, operator

    return make


def calibrate(**options):
    with ti.open_bench("bench.toml") as bench:
        return ti.calibrate(bench, **options)


@pytest.mark.parametrize("generator", [True, False])
def test_a_calibration_takes_two_captures_and_is_checked_on_other_samples(by_hand, generator):
    bench, operator = by_hand(generator=generator)
    result = calibrate()
    assert result.passed
    assert operator.captures == 2
    assert abs(result.mismatch.skew_t[1]) == pytest.approx(0.01, abs=5e-5)
    assert len(result.raw[0]) + len(result.corrected[0]) <= operator.length
    assert 0.5 <= max(operator.levels or bench.levels) <= 3  # +4 dBm is full scale
    assert not bench.sim.generator.output


@pytest.mark.slow
@pytest.mark.parametrize("bits", [6, 8, 14])
@pytest.mark.parametrize("loss", [-35, -10, 0, 15])
def test_nobody_is_told_to_overdrive_the_input_or_to_pass_max_level(by_hand, bits, loss):
    _, operator = by_hand(f"bits = {bits}\npath_loss = {loss}", length=2**16)
    assert calibrate().passed
    assert max(operator.levels) <= min(6, 4 + loss)
    assert operator.captures <= {6: 6, 8: 4, 14: 2}[bits]


def test_a_generator_by_hand_with_a_board_on_a_link(by_hand):
    bench, operator = by_hand(board=False)
    result = calibrate(samples=8192)
    assert result.passed
    assert len(operator.levels) == 2
    assert "set_by_hand" in [note.code for note in result.warnings]
    assert bench.sim.board.active.filters == result.uploaded.filters.tolist()


@pytest.mark.slow
def test_a_spoilt_file_is_asked_for_again(by_hand):
    _, operator = by_hand()
    operator.spoil = lambda codes: codes[:100] if operator.captures == 1 else codes
    assert calibrate().passed
    assert any("will not do" in text and "holds 100 samples" in text for text in operator.told)


@pytest.mark.slow
def test_a_sweep_and_tracking_by_hand(by_hand):
    by_hand(length=2**16)
    Path("plan.toml").write_text("[sweep]\nfrequency = [1e8, 3e8]", encoding="utf-8")
    with ti.open_bench("bench.toml") as bench:
        run = ti.characterize(bench, "plan.toml", "sweep.h5")
        tracking = ti.track(bench, captures=2)
    assert run.verdict == "pass"
    assert run.results["level_dbfs"] == pytest.approx([-1, -1], abs=0.5)
    assert run.results["image_after_dbc"].max() < -90
    assert abs(tracking.mismatch.skew_t[1]) == pytest.approx(0.01, abs=1e-3)


def test_with_nobody_there_the_wait_ends_and_the_output_is_off(by_hand, monkeypatch):
    bench, _ = by_hand(generator=False, more="timeout = 0.2")
    Path("captures").mkdir()
    np.savetxt("captures/old.csv", np.rint(1000 * np.sin(np.arange(2**14))), fmt="%d")
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    with pytest.raises(ti.InstrumentError, match="no new file"):
        calibrate()
    assert not bench.sim.generator.output

    by_hand(board=False)
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    with pytest.raises(ti.InstrumentError, match="nobody can press Enter"):
        calibrate()


def test_an_old_capture_that_is_saved_again_raises_no_level(by_hand):
    _, operator = by_hand("path_loss = -15")
    saved = []

    def save_the_first_three_times(codes):
        saved.append(codes)
        return saved[0] if len(saved) <= 3 else codes

    operator.spoil = save_the_first_three_times
    assert calibrate().passed
    assert max(operator.levels) < 4 - 15


def test_a_level_that_the_person_did_not_set_is_not_asked_for_twice_over(by_hand):
    bench, operator = by_hand("path_loss = -15", board=False)
    bench.sim.generator.emitted = lambda: (bench.sim.generator.frequency_hz, -40.0)
    with pytest.raises(ti.InputError, match="does not follow"):
        calibrate()
    assert max(operator.levels) < 4 - 15


@pytest.mark.slow
def test_the_command_ends_cleanly_while_it_still_waits_for_enter(rig):
    board = rig().path.read_text(encoding="utf-8").split("[board]")[1]
    Path("bench.toml").write_text(f"{BY_HAND}timeout = 0.2\n[board]{board}", encoding="utf-8")
    command = [sys.executable, "-m", "tiadc_lab", "calibrate", "--bench", "bench.toml"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"Enter was not pressed" in process.stderr.read()
        assert process.wait() == 3
