import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from support import image_dbc, scattered, tone

COMMAND = [sys.executable, "-m", "tiadc_lab"]
FIGURES = {"sinad_db", "snr_db", "sfdr_db", "enob", "image_dbc"}


@pytest.mark.slow
def test_calibrate_tells_the_whole_story_on_a_legacy_console():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*COMMAND, "calibrate"], capture_output=True, env=environment, check=True)
    text = done.stdout.decode("cp1252")
    (run,), (plot,) = Path().glob("*.h5"), Path().glob("*.png")
    for part in ("simulated", "(LSB)", "(%)", "(ps)", "±", "SINAD", "read back", "PASS", run, plot):
        assert str(part) in text
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert done.stderr == b""


def test_calibrate_json(tiadc):
    done = tiadc("calibrate", "--fin", "200 MHz", "--level", "-6 dBFS", "-o", "run.h5", "--json")
    found = done.json
    assert done.status == 0
    assert found["verdict"] == "pass"
    assert found["method"] == "detector"
    assert found["fs_hz"] == 1e9
    assert found["channels"] == 2
    assert found["samples"] == 65536
    assert found["fin_hz"] == pytest.approx(2e8, rel=1e-3)
    assert found["offset"] == pytest.approx([0, 5], abs=0.02)
    assert found["gain"] == pytest.approx([1, 1.01], abs=3e-5)
    assert found["skew_t"] == pytest.approx([0, 0.01], abs=4 * found["skew_t_sigma"][1])
    assert found["after"]["level_dbfs"] == pytest.approx(-6, abs=0.1)
    assert set(found["before"]) & set(found["after"]) >= FIGURES


@pytest.mark.parametrize("name", ["run.h5", "run.png"])
@pytest.mark.slow
def test_an_output_in_the_way_stops_the_run_before_it_starts(tiadc, rig, name):
    bench = rig()
    Path(name).write_bytes(b"precious")
    assert tiadc("calibrate", "--bench", bench.path, "-o", "run.h5").status == 2
    assert bench.log == []
    assert Path(name).read_bytes() == b"precious"
    assert tiadc("calibrate", "--bench", bench.path, "-o", "run.h5", "--force").status == 0


def test_a_failed_verification_exits_with_1(tiadc, rig):
    bench = rig()
    bench.sim.board._corrected = lambda count: bench.sim.board.convert(count) << 8
    done = tiadc("calibrate", "--bench", bench.path)
    assert done.status == 1
    assert "FAIL" in done.out
    assert "put back" in done.out


def test_an_instrument_fault_exits_with_3(tiadc, rig):
    done = tiadc("calibrate", "--bench", rig().path, "--fin", "200.44 GHz", "--json")
    assert done.status == 3
    assert done.json["exit_status"] == 3
    assert "generator" in done.err
    assert "SOUR:FREQ" in done.err


def test_analyze_then_correct_another_file(tiadc):
    truth = scattered(4)
    for name, f in (("a", 0.4123), ("b", 0.2123)):
        stored = tone(f, 2**15, **truth).samples.reshape(-1, 4)[:, [0, 2, 1, 3]]
        np.savetxt(f"{name}.txt", stored.ravel(), "%d")
    options = ["--fs", "1GS/s", "--channels", "4", "--bits", "12", "-o", "run.h5", "--json"]
    assert "--order 0,2,1,3" in tiadc("analyze", "a.txt", *options).err
    found = tiadc("analyze", "a.txt", *options, "--order", "0,2,1,3").json
    assert found["skew_t"] == pytest.approx(truth["skew"], abs=2e-5)

    correct = ["correct", "b.txt", "--calibration", "run.h5", "--order", "0,2,1,3", "-o"]
    assert tiadc(*correct, "b.npy", "--json").json["warnings"] == []
    assert tiadc(*correct, "b.csv").status == 0
    assert image_dbc(np.load("b.npy"), 0.2123, 4) < -95
    assert (np.loadtxt("b.csv") == np.load("b.npy")).all()
    assert tiadc(*correct, "b.npy").status == 2
    assert "rate" in tiadc(*correct, "c.npy", "--fs", "2G").err


def test_correct_follows_a_file_that_starts_on_another_channel(tiadc):
    np.save("a.npy", tone(0.4123).samples)
    np.save("b.npy", tone(0.4123).samples[1:])
    tiadc("analyze", "a.npy", "-o", "run.h5")
    assert (
        "starts on channel 1"
        in tiadc("correct", "b.npy", "--calibration", "run.h5", "-o", "c.npy").out
    )
    assert image_dbc(np.load("c.npy"), 0.4123, 2) < -95


def test_what_cannot_be_measured_is_null(tiadc):
    np.save("slow.npy", tone(5.2 / 16384, offset=[0, 5]).samples)
    found = tiadc("analyze", "slow.npy", "--json").json
    assert [found["skew_t"], found["fs_hz"], found["after"]["enob"]] == [None] * 3
    assert "Skew not measured" in tiadc("analyze", "slow.npy", "-o", "run.h5").out
    assert ti.load_correction("run.h5").mismatch.skew_t is None


def test_users_text_is_not_markup(tiadc):
    np.save("a.npy", tone(0.4123).samples)
    assert "[bold]x.h5" in tiadc("analyze", "a.npy", "-o", "[bold]x.h5").out


@pytest.mark.parametrize(
    ("options", "taps", "image"),
    [
        (["--skew", "0.01", "--bits", "10"], 29, -69.1),
        (["--skew", "10ps", "--fs", "1G", "--taps", "29", "--filter", "minimax"], 29, -83.5),
    ],
)
def test_design(tiadc, options, taps, image):
    found = tiadc("design", *options, "--json").json
    assert found["taps"] == taps
    assert len(found["coefficients"]) == taps
    assert found["coefficients"][taps // 2] == pytest.approx(1, abs=1e-3)
    assert found["worst_image_dbc"] == pytest.approx(image, abs=0.2)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calibrate --fin fast", "cannot read 'fast'"),
        ("calibrate --level +1", "clipping"),
        ("calibrate --samples 10", "samples must be"),
        ("calibrate --bench nowhere.toml", "cannot read nowhere.toml"),
        ("calibrate -o no/run.h5", "cannot write"),
        ("calibrate --nonsense", "--nonsense"),
        ("analyze", "FILE"),
        ("analyze x.txt --order a-b", "--order takes"),
        ("design --skew 10ps", "needs the sample rate"),
        ("design --skew 1", "past the limit"),
        ("design --skew 1% --bits 12 --taps 29", "not both"),
        ("correct x.txt --calibration x.h5 -o x.doc", ".npy"),
    ],
)
def test_an_error_is_one_line_and_exits_with_2(tiadc, line, cause):
    done = tiadc(*line.split())
    assert done.status == 2
    assert cause in done.err
    assert done.err.count("\n") == 1
    assert "Traceback" in tiadc(*line.split(), "--debug").err


@pytest.mark.slow
def test_the_starter_files_run_as_they_are(tiadc):
    assert tiadc("init", "my lab").status == 0
    assert tiadc("calibrate", "--bench", "my lab/bench.toml").status == 0
    script = subprocess.run([sys.executable, "my lab/my_calibration.py"], capture_output=True)
    assert script.stdout.startswith(b"pass")
    assert tiadc("init", "my lab").status == 2

    text = Path("my lab/bench.toml").read_text(encoding="utf-8")
    real, simulated = text.split("\n[simulate]\n")
    Path("all.toml").write_text(
        f"{real}\n[simulate]\n" + simulated.replace("\n# ", "\n"), encoding="utf-8"
    )
    assert tiadc("calibrate", "--bench", "all.toml").status == 0


@pytest.mark.slow
def test_simulate_serves_other_programs(tiadc):
    with subprocess.Popen([*COMMAND, "simulate", "--json"], stdout=subprocess.PIPE) as server:
        try:
            resources = json.loads(server.stdout.readline())
            text = "".join(f'[{role}]\nresource = "{name}"\n' for role, name in resources.items())
            Path("bench.toml").write_text(text, encoding="utf-8")
            assert tiadc("calibrate", "--bench", "bench.toml").status == 0
        finally:
            server.terminate()


def test_init_keeps_a_backup_of_every_edited_file(tiadc):
    tiadc("init")
    for level in (-20, -30):
        Path("bench.toml").write_text(f"max_level = {level}", encoding="utf-8")
        assert "bench.toml.bak" in tiadc("init", "--force").out
    kept = [path.read_text(encoding="utf-8") for path in sorted(Path().glob("*.bak*"))]
    assert kept == ["max_level = -20", "max_level = -30"]


def test_a_long_finding_of_check_stays_in_its_column_on_a_terminal(tiadc, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert f"\n{' ' * 32}12 bits, 1 GS/s\n" in tiadc("check").out
