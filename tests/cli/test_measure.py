from pathlib import Path

import numpy as np
import pytest

from support import digitize, tone, wave
from tiadc_lab.report import plots

READ = ["measure", "x.npy", "--fs", "1GS/s", "--bits", 12]


@pytest.fixture(autouse=True)
def _a_distorted_tone(_scratch_folder):
    x = wave(0.1234, 2**14, (0,))
    np.save("x.npy", digitize(1024 * (x + 2e-3 * x**2 + 2e-2 * x**3) / 1.015))


def test_json_has_the_figures_at_its_top_level(tiadc):
    found = tiadc(*READ, "--channels", 1, "--json").json
    expected = 20 * np.log10(np.array([1e-3, 5e-3]) / 1.015)
    assert [found["hd2_dbc"], found["hd3_dbc"]] == pytest.approx(expected, abs=0.05)
    assert found["level_dbfs"] == pytest.approx(-6.02, abs=0.01)
    assert found["spurs"][0]["f_hz"] == pytest.approx(370.2e6)
    assert found["method"] == "sine fit"
    absent = ("image_dbc", "imd2_dbc", "imd3_dbc", "inl_max_lsb", "dnl_max_lsb", "window")
    assert [found[key] for key in absent] == [None] * len(absent)
    assert found["warning_codes"] == []


def test_the_table_lists_the_spurs_with_their_frequencies_and_says_the_method(tiadc):
    lines = [line.split() for line in tiadc(*READ).out.splitlines()]
    assert ["Method:", "sine", "fit"] in lines
    assert ["HD3", "370.2", "MHz", "-46.2", "-52.2"] in lines
    said = tiadc(*READ, "--window", "blackman-harris", "--exclude-bins", 9).out
    assert "Method: FFT, blackman-harris window, ±9 bins excluded" in said


def test_linearity_is_given_by_channel_and_overdrive_is_no_fault(tiadc):
    codes = tone(0.171317, 2**17, bits=7, dbfs=0.4).samples.copy()
    codes[1::2][codes[1::2] == 9] = 10
    np.save("x.npy", codes)
    line = ["measure", "x.npy", "--fs", 1e9, "--bits", 7, "--linearity"]
    found = tiadc(*line, "--json").json
    assert found["missing_codes"] == [[], [9]]
    assert found["dnl_max_lsb"] == pytest.approx([0, 1], abs=0.1)
    assert found["inl_max_lsb"] == pytest.approx([0, 1], abs=0.1)
    done = tiadc(*line, "-o", "linearity.svg")
    assert done.status == 0
    assert "Warning" not in done.out + done.err
    assert max(map(len, done.out.splitlines())) <= 80
    assert "<svg" in Path("linearity.svg").read_text(encoding="utf-8")


def test_a_run_gives_its_first_capture(tiadc):
    stored = Path(__file__).parents[1] / "files" / "version-1.h5"
    assert tiadc("measure", stored, "--json").json["spurs"][0]["kind"] == "image"
    assert "is a run, which says" in tiadc("measure", stored, "--bits", 8).err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--level", -3], "--level does not apply here: it is for a bench"),
        (["--bench", "bench.toml"], "--bench does not apply here: it is for a bench"),
        (["x.npy"], "give one file"),
        (["-o", "run.h5"], "end its name in .png"),
        (["-o", "there.png"], "--force"),
        (["--exclude-bins", 4], "--window blackman-harris"),
    ],
)
def test_options_that_would_be_ignored_or_do_harm_are_refused(tiadc, flags, words):
    Path("there.png").touch()
    done = tiadc(*READ, *flags)
    assert done.status == 2
    assert words in done.err


def test_a_plot_that_fails_never_loses_the_calibration(tiadc, monkeypatch):
    def fail(result):
        raise MemoryError

    monkeypatch.setattr(plots, "figure_for", fail)
    np.save("x.npy", tone(0.1234).samples)
    done = tiadc("analyze", "x.npy", "-o", "run.h5", "--json")
    assert done.status == 0
    assert done.json["plot_file"] is None
    assert "plot_failed" in done.json["warning_codes"]
    assert tiadc("inspect", "run.h5").status == 0
    assert not Path("run.png").exists()
