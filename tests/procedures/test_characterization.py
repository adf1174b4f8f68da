"""What a sweep measures, and how it is judged."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiadc_lab as ti
from support import plan

POLES = 'bandwidth = ["1 GHz", "1.05 GHz"]\ntaps = 47'


def test_a_sweep_matches_the_closed_forms_and_plain_h5py_reads_it(tiadc):
    sweep = 'level = ["-1 dBFS", -12]\nrepeats = 2\nsamples = 16384'
    more = '[limits]\nsinad_after_db = { min = "55 dB" }\n[device]\nserial = 7\nnotes = "x"'
    done = tiadc("characterize", plan(more, sweep=sweep), "-o", "run.h5", "--notes", "µ test")
    assert done.status == 0
    assert "12/12" in done.out
    assert "PASS: 12 of 12" in done.out
    assert sorted(path.name for path in Path().iterdir()) == ["plan.toml", "run.h5"]
    with h5py.File("run.h5") as run:
        assert [run.attrs[key] for key in ("status", "serial", "notes")] == [
            "complete",
            "7",
            "µ test",
        ]
        results = {name: column[()] for name, column in run["results"].items()}
        assert all(column.attrs["units"] for column in run["results"].values())
        raw = run["captures/11/raw"]
        assert raw.dtype == np.int16
        assert raw.compression == "gzip"
        assert run["uploaded/filters"].shape == (2, 63)
    assert results["fin_requested_hz"].tolist() == [1e8] * 4 + [2.5e8] * 4 + [4e8] * 4
    assert results["fin_hz"] == pytest.approx(results["fin_requested_hz"], abs=2.5e6)
    assert results["level_dbfs"] == pytest.approx([-1, -1, -12, -12] * 3, abs=0.1)
    ratio = 1.01 * np.exp(2j * np.pi * results["fin_hz"] / 1e9 * 0.01)
    assert results["image_before_dbc"] == pytest.approx(
        20 * np.log10(abs((ratio - 1) / (ratio + 1))), abs=0.05
    )
    ideal = 10 * np.log10(2048**2 / 2 / (0.09 + 1 / 12)) + results["level_dbfs"]
    assert results["sinad_after_db"] == pytest.approx(ideal, abs=0.3)
    assert results["skew_t"][:, 1] == pytest.approx(0.01, abs=1e-4)

    promised = tiadc("characterize", "plan.toml", "--dry-run", "--json").json
    assert promised["points"] == 12
    assert promised["size_bytes"] == pytest.approx(Path("run.h5").stat().st_size, rel=0.35)
    again = tiadc("analyze", "run.h5", "--json", "-o", "again.h5").json
    assert [point["sinad_after_db"] for point in again["points"]] == pytest.approx(
        results["sinad_after_db"]
    )
    assert len(ti.load_run("again.h5").capture(11, corrected=True)) == 16384


def test_failed_and_not_measured_are_different_outcomes(rig):
    bench = rig()
    convert = bench.sim.board.convert
    bench.sim.board.convert = lambda n: (
        convert(n) * (not 2e8 < bench.sim.generator.frequency_hz < 3e8)
    )
    limits = "[limits]\nimage_before_dbc = { max = -40 }"
    run = ti.characterize(bench.bench, plan(limits), "run.h5")
    assert run.results["verdict"].tolist() == ["pass", "not measured", "fail"]
    assert "all zeros" in run.results["reason"][1]
    assert "over -40" in run.results["reason"][2]
    assert run.verdict == "fail"
    assert np.isnan(run.results["sinad_after_db"][1])
    assert not bench.sim.generator.output


def test_a_level_out_of_reach_is_no_pass(rig):
    run = ti.characterize(rig("path_loss = 10").bench, plan(frequency="1e8"), "run.h5")
    assert run.results["verdict"][0] == "not measured"
    assert "reached -8.0 dBFS" in run.results["reason"][0]


def test_the_level_goes_down_before_the_frequency_moves(rig):
    bench = rig()
    levels = []

    def tamper(role, line, respond):
        if line.startswith("SOUR:FREQ "):
            levels.append(bench.sim.generator.level_dbm)
        return respond(line)

    bench.tamper = tamper
    ti.characterize(bench.bench, plan(), "run.h5")
    assert levels == [-40] * 4


def test_a_calibration_that_fails_ends_the_sweep(rig):
    bench = rig()
    bench.sim.board._corrected = lambda count: bench.sim.board.convert(count) << 8
    run = ti.characterize(bench.bench, plan(), "run.h5")
    assert run.verdict == "fail"
    assert len(run) == 0
    assert "calibration failed" in run.attrs["reason"]


def test_each_zone_gets_its_own_calibration(rig, tiadc):
    limits = "[limits]\nimage_after_dbc = { max = -80 }"
    run = ti.characterize(rig().bench, plan(limits, '["100M", "700M", "200M"]'), "run.h5")
    assert run.verdict == "pass"
    assert run.results["calibration"].tolist() == [0, 1, 0]
    assert "for zone 1" in tiadc("export", "run.h5", "-o", "x.coe", "--json").json["warnings"][-1]


def test_a_hook_sets_the_conditions_and_a_new_device_is_calibrated_anew(tiadc):
    code = "def set_up(**conditions):\n    print(conditions, file=open('calls', 'a'))"
    Path("chamber.py").write_text(code, encoding="utf-8")
    more = '[conditions]\ndevice = ["A", "B"]\ntemperature = [25, 85]\n'
    more += '[hook]\ncall = "chamber.py:set_up"'
    points = tiadc("characterize", plan(more, "1e8"), "-o", "run.h5", "--json").json["points"]
    assert [(p["device"], p["temperature"], p["calibration"]) for p in points] == [
        ("A", 25, 0),
        ("A", 85, 0),
        ("B", 25, 1),
        ("B", 85, 1),
    ]
    assert Path("calls").read_text(encoding="utf-8").count("\n") == 4


def test_an_operator_is_asked_and_need_not_be_there_for_all_of_it(tiadc, monkeypatch):
    line = ["characterize", plan("[conditions]\nsupply = [1.8, 1.9]", "1e8"), "-o", "run.h5"]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    first = tiadc(*line)
    assert first.status == 2
    assert "Set supply to 1.9" in first.err
    assert "--resume" in first.err
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    assert tiadc(*line, "--resume").status == 0


@pytest.mark.parametrize(
    ("simulate", "zone"),
    [(POLES, 1), ('bandwidth = ["1G", "1.05G", "0.97G", "1.02G"]\ntaps = 47', 1), (POLES, 2)],
    ids=["two", "four", "zone 2"],
)
@pytest.mark.slow
def test_wideband_calibration_holds_at_tones_that_it_did_not_fit(rig, simulate, zone):
    bench = rig(simulate).bench
    start = (zone - 1) * 500
    span = (
        f'{{ start = "{start + (20 if zone == 1 else 50)}M", stop = "{start + 449}M", points = 7 }}'
    )
    path = plan("[limits]\nimage_after_dbc = { max = -85 }", span, "samples = 16384")
    narrow = ti.characterize(bench, path, "narrow.h5")
    assert narrow.results["image_after_dbc"].max() > -56
    assert "wideband=True" in narrow.warnings[0]

    result = ti.calibrate(bench, zone=zone, wideband=True, samples=16384)
    f = result.mismatch.response.f_fs
    ratio = (1 + 1j * f) / (1 + 1j * f / 1.05)
    assert result.mismatch.response.gain[:, 1] == pytest.approx(abs(ratio), abs=3e-5)
    ti.save_run(result, "wide.h5")
    wide = ti.characterize(bench, path, "sweep.h5", calibration="wide.h5")
    assert result.verdict == "pass"
    assert wide.verdict == "pass"
    assert wide.warnings == ()


@pytest.mark.parametrize(
    ("more", "sweep", "cause"),
    [
        ("[limits]\nsinad_aftr_db = {min = 1}", "", "did you mean 'sinad_after_db'"),
        ("[limits]\nenob_after = {}", "", "needs a min or a max"),
        ("[limits]\nenob_after = {min = 2, max = 1}", "", "min is above max"),
        ("", "level = 3", "sweep.level"),
        ("", "repeat = 3", "did you mean 'repeats'"),
        ("", "level = {start = -20, stop = -1, point = 3}", "did you mean 'points'"),
        ("", "repeats = 9000000", "the most is"),
        ("[conditions]\nverdict = [1]", "", "cannot name a column"),
        ('[hook]\ncall = "absent.py:f"', "", "cannot load absent.py"),
    ],
)
def test_a_dry_run_names_mistakes_in_the_plan(tiadc, more, sweep, cause):
    done = tiadc("characterize", plan(more, sweep=sweep), "--dry-run")
    assert done.status == 2
    assert cause in done.err


def test_captures_can_be_left_out(tiadc):
    tiadc("characterize", plan(sweep="samples = 4096\nkeep_captures = false"), "-o", "run.h5")
    assert ti.load_run("run.h5").capture(0) is None
    assert "no captures" in tiadc("analyze", "run.h5").err
    assert tiadc("report", "run.h5").status == 0


def test_the_default_record_is_capped_at_the_boards_depth(rig):
    bench = rig("depth = 8192").bench
    assert len(ti.characterize(bench, plan(sweep=""), "run.h5").capture(0)) == 8192
    with pytest.raises(ti.InputError, match="to 8192"):
        ti.characterize(bench, plan(sweep="samples = 65536"), "long.h5")


def test_each_kind_of_record_may_have_a_stale_buffer_of_its_own(rig):
    bench = rig()
    converter, buffered = bench.sim.converter, {}

    def convert(count):
        source, tone = bench.log[-1][1].partition(",")[0], bench.sim.generator.tone
        old, buffered[source] = buffered.get(source), tone
        return converter.sample(count, old)

    bench.sim.board.convert = convert
    path = plan(frequency="1e8", sweep="samples = 4096\nlevel = [-1, -20, -6]")
    rows = ti.characterize(bench.bench, path, "run.h5").results
    assert rows["snr_after_db"] == pytest.approx(rows["snr_before_db"], abs=1)


def test_the_output_is_off_while_the_conditions_change(rig):
    bench, outputs = rig(), []
    path = plan("[conditions]\nsupply = [1.8, 1.9]", "1e8")
    ti.characterize(
        bench.bench, path, "run.h5", hook=lambda **_: outputs.append(bench.sim.generator.output)
    )
    assert outputs == [False, False]


def test_a_point_whose_generator_was_touched_is_measured_again(rig):
    bench = rig()

    def touch(row, done, planned):
        if done == 1:
            bench.sim.generator.level_dbm -= 0.7

    path = plan(frequency="1e8", sweep="samples = 4096\nrepeats = 2")
    run = ti.characterize(bench.bench, path, "run.h5", progress=touch)
    assert run.results["level_dbfs"] == pytest.approx([-1, -1], abs=0.1)


@pytest.mark.parametrize(("loss", "verdict"), [(3.9, "pass"), (4.2, "not measured")])
def test_a_level_may_be_one_decibel_off(rig, loss, verdict):
    run = ti.characterize(rig(f"path_loss = {loss}").bench, plan(frequency="1e8"), "run.h5")
    assert run.results["verdict"][0] == verdict
