import errno
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiadc_lab as ti
from tiadc_lab.files import hdf
from tiadc_lab.files.journal import journal

POLES = 'bandwidth = ["1 GHz", "1.05 GHz"]\ntaps = 47'


def plan(more="", frequency='["100 MHz", "250 MHz", "400 MHz"]', sweep="samples = 4096"):
    text = f"[sweep]\nfrequency = {frequency}\n{sweep}\n{more}"
    Path("plan.toml").write_text(text, encoding="utf-8")
    return "plan.toml"


def stop_after(count, error=KeyboardInterrupt):
    def progress(row, done, planned):
        if done == count:
            raise error

    return progress


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr("tiadc_lab.procedures.characterization._PAUSES_S", (0, 0, 0))


def test_a_sweep_matches_the_closed_forms_and_plain_h5py_reads_it(tiadc):
    sweep = 'level = ["-1 dBFS", -12]\nrepeats = 2\nsamples = 16384'
    more = '[limits]\nsinad_after_db = { min = "55 dB" }\n[device]\nserial = 7\nnotes = "x"'
    done = tiadc("characterize", plan(more, sweep=sweep), "-o", "run.h5", "--notes", "µ test")
    assert (done.status, "12/12" in done.out, "PASS: 12 of 12" in done.out) == (0, True, True)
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
        assert (raw.dtype, raw.compression, run["uploaded/filters"].shape) == (
            np.int16,
            "gzip",
            (2, 63),
        )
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
    assert ("all zeros" in run.results["reason"][1], "over -40" in run.results["reason"][2]) == (
        True,
        True,
    )
    assert (run.verdict, np.isnan(run.results["sinad_after_db"][1])) == ("fail", True)
    assert not bench.sim.generator.output


def test_a_level_out_of_reach_is_no_pass(rig):
    run = ti.characterize(rig("path_loss = 10").bench, plan(frequency="1e8"), "run.h5")
    assert (run.results["verdict"][0], "reached -8.0 dBFS" in run.results["reason"][0]) == (
        "not measured",
        True,
    )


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
    assert (run.verdict, len(run), "calibration failed" in run.attrs["reason"]) == ("fail", 0, True)


def test_each_zone_gets_its_own_calibration(rig, tiadc):
    limits = "[limits]\nimage_after_dbc = { max = -80 }"
    run = ti.characterize(rig().bench, plan(limits, '["100M", "700M", "200M"]'), "run.h5")
    assert (run.verdict, run.results["calibration"].tolist()) == ("pass", [0, 1, 0])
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
    assert (first.status, "Set supply to 1.9" in first.err, "--resume" in first.err) == (
        2,
        True,
        True,
    )
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    assert tiadc(*line, "--resume").status == 0


@pytest.mark.parametrize("fault", ["garbage", "reset"])
def test_a_passing_fault_is_retried(rig, fault):
    bench = rig()

    def tamper(role, line, respond):
        if line.startswith("CAPT:DATA? CORR,4096") and len(bench.sent("CAPT:DATA? CORR,4096")) == 2:
            if fault == "garbage":
                return b"oops\n"
            respond("*RST")
        return respond(line)

    bench.tamper = tamper
    assert (
        ti.characterize(
            bench.bench, plan("[limits]\nsinad_after_db = {min = 65}"), "run.h5"
        ).verdict
        == "pass"
    )


def test_a_lasting_fault_keeps_the_points_and_resume_measures_only_the_rest(rig, tiadc):
    bench = rig()

    def broken(role, line, respond):
        second_point = 2e8 < bench.sim.generator.frequency_hz < 3e8
        return b"oops\n" if "CAPT:DATA" in line and second_point else respond(line)

    bench.tamper = broken
    line = ["characterize", plan(), "--bench", bench.path, "-o", "run.h5"]
    assert (tiadc(*line).status, bench.sim.generator.output) == (3, False)
    kept = ti.load_run("run.h5")
    assert (kept.attrs["status"], kept.verdict, len(kept)) == ("failed", "fail", 1)
    assert "--resume" in tiadc(*line).err

    bench.tamper = lambda role, line, respond: respond(line)
    bench.sim.board.respond("*RST")
    bench.log.clear()
    assert tiadc(*line, "--resume").status == 0
    whole = ti.load_run("run.h5")
    assert (len(bench.sent("CAPT:DATA? CORR")), len(whole), len(whole.calibrations)) == (2, 3, 1)
    assert whole.results["sinad_after_db"][0] == kept.results["sinad_after_db"][0]
    assert whole.results["sinad_after_db"].min() > 65
    assert len(whole.capture(0)) == 4096


@pytest.mark.parametrize(
    ("sweep", "simulate", "device", "cause"),
    [
        ("samples = 8192", "", {}, r"\[sweep\] has changed"),
        ("samples = 4096", 'serial = "B2"', {}, "another device"),
        ("samples = 4096", "", {"serial": "other"}, "another device"),
    ],
)
def test_resume_refuses_another_plan_or_device(rig, sweep, simulate, device, cause):
    with pytest.raises(KeyboardInterrupt):
        ti.characterize(
            rig().bench, plan(), "run.h5", device={"serial": "A"}, progress=stop_after(1)
        )
    before = Path("run.h5").read_bytes()
    with pytest.raises(ti.InputError, match=cause):
        ti.characterize(
            rig(simulate).bench, plan(sweep=sweep), "run.h5", resume=True, device=device
        )
    assert Path("run.h5").read_bytes() == before


def test_force_starts_afresh_and_mixes_nothing_in(rig):
    bench = rig().bench
    ti.characterize(bench, plan(), "run.h5")
    with pytest.raises(KeyboardInterrupt):
        ti.characterize(
            bench, plan(frequency="[5e7, 6e7]"), "run.h5", force=True, progress=stop_after(1)
        )
    assert ti.load_run("run.h5").results["fin_requested_hz"].tolist() == [5e7]


def test_two_runs_cannot_share_an_output(rig):
    with (
        journal(Path("run.h5"), resume=False, force=False),
        pytest.raises(ti.InputError, match="another run"),
    ):
        ti.characterize(rig().bench, plan(), "run.h5", resume=True, force=True)


def test_a_viewer_neither_stops_a_resume_nor_loses_its_file(rig):
    bench = rig().bench
    with pytest.raises(KeyboardInterrupt):
        ti.characterize(bench, plan(), "run.h5", progress=stop_after(1))
    with h5py.File("run.h5") as viewer:
        if os.name == "posix":
            assert len(ti.characterize(bench, plan(), "run.h5", resume=True)) == 3
        assert len(viewer["results/fin_hz"]) == 1


@pytest.mark.parametrize("room", [450_000, 650_000])
def test_a_full_disk_loses_no_finished_point(rig, monkeypatch, room):
    written, seen = [0], []

    class Small(io.FileIO):
        def write(self, data):
            written[0] += len(data)
            if written[0] > room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    class Sink(hdf._Sink, Small):
        pass

    bench, path = rig().bench, plan(sweep="samples = 65536")
    with monkeypatch.context() as patch:
        patch.setattr(hdf, "_Sink", Sink)
        with pytest.raises(ti.InputError, match="No space left"):
            ti.characterize(bench, path, "run.h5", progress=lambda row, *_: seen.append(row))
    assert (len(ti.load_run("run.h5")), Path("run.h5").exists()) == (len(seen), False)
    assert len(seen) >= 2
    assert len(ti.characterize(bench, path, "run.h5", resume=True)) == 3


KILLER = """
import os, random, signal, sys, time
import tiadc_lab as ti, tiadc_lab.procedures.characterization, tiadc_lab.connect
from tiadc_lab.files import hdf

def attempt(seed):
    rng, write, left = random.Random(seed), hdf._Sink.write, [0]
    if seed % 2:  # in the middle of writing a file
        left[0] = rng.randrange(1, 200)
        def dying(self, data):
            left[0] -= 1
            if left[0] == 0:
                write(self, bytes(data)[: len(data) // 2])
                os.kill(os.getpid(), signal.SIGKILL)
            return write(self, data)
        hdf._Sink.write = dying
    else:
        signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
        signal.setitimer(signal.ITIMER_REAL, rng.uniform(0.02, 0.3))
    with ti.open_bench() as bench:
        say = lambda row, *_: print(row["point"], row["sinad_after_db"], flush=True)
        ti.characterize(bench, "plan.toml", "run.h5", resume=True, progress=say)

for seed in sys.stdin:
    if (child := os.fork()) == 0:
        attempt(int(seed))
        os._exit(0)
    print("end", os.waitpid(child, 0)[1], flush=True)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks, to make many attempts quickly")
def test_kill_9_at_any_moment_loses_no_finished_point(tiadc):
    path, finished, kills = plan(sweep="samples = 2048\nrepeats = 10"), {}, 0
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", KILLER], **pipes) as parent:
        for seed in range(60):
            print(seed, file=parent.stdin, flush=True)
            while (words := parent.stdout.readline().split())[0] != "end":
                assert int(words[0]) not in finished
                finished[int(words[0])] = float(words[1])
            assert int(words[1]) in (0, signal.SIGKILL)
            if Path("run.h5").exists():
                with h5py.File("run.h5") as whole:
                    assert len(whole["results/fin_hz"]) == len(whole["captures"]) == 30
            if words[1] == "0":
                break
            kills += 1
            if finished:
                run = ti.load_run("run.h5")
                kept = dict(zip(run.results["point"], run.results["sinad_after_db"], strict=True))
                assert finished.items() <= kept.items()
                if not Path("run.html").exists():
                    assert tiadc("report", "run.h5").status == 0
        parent.stdin.close()
    assert kills >= 8
    assert "INCOMPLETE" in Path("run.html").read_text(encoding="utf-8")
    assert tiadc("characterize", path, "-o", "run.h5", "--resume").status == 0
    assert ti.load_run("run.h5").results["point"].tolist() == list(range(30))


def test_a_damaged_fragment_is_measured_again(rig):
    def spoil(row, done, planned):
        if done == 2:
            Path("run.h5.parts/point-000000.h5").write_bytes(b"")
            raise KeyboardInterrupt

    bench = rig().bench
    with pytest.raises(KeyboardInterrupt):
        ti.characterize(bench, plan(), "run.h5", progress=spoil)
    assert ti.load_run("run.h5").results["point"].tolist() == [1]
    assert ti.characterize(bench, plan(), "run.h5", resume=True).verdict == "pass"


@pytest.mark.parametrize(
    ("simulate", "zone"),
    [(POLES, 1), ('bandwidth = ["1G", "1.05G", "0.97G", "1.02G"]\ntaps = 47', 1), (POLES, 2)],
    ids=["two", "four", "zone 2"],
)
def test_wideband_calibration_holds_at_tones_that_it_did_not_fit(rig, simulate, zone):
    bench = rig(simulate).bench
    start = (zone - 1) * 500
    span = (
        f'{{ start = "{start + (20 if zone == 1 else 50)}M", stop = "{start + 449}M", points = 7 }}'
    )
    path = plan("[limits]\nimage_after_dbc = { max = -85 }", span, "samples = 16384")
    narrow = ti.characterize(bench, path, "narrow.h5")
    assert (narrow.results["image_after_dbc"].max() > -56, "--wideband" in narrow.warnings[0]) == (
        True,
        True,
    )

    result = ti.calibrate(bench, zone=zone, wideband=True, samples=16384)
    f = result.mismatch.response.f_fs
    ratio = (1 + 1j * f) / (1 + 1j * f / 1.05)
    assert result.mismatch.response.gain[:, 1] == pytest.approx(abs(ratio), abs=3e-5)
    ti.save_run(result, "wide.h5")
    wide = ti.characterize(bench, path, "sweep.h5", calibration="wide.h5")
    assert (result.verdict, wide.verdict, wide.warnings) == ("pass", "pass", ())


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
    assert (done.status, cause in done.err) == (2, True)


def test_captures_can_be_left_out(tiadc):
    tiadc("characterize", plan(sweep="samples = 4096\nkeep_captures = false"), "-o", "run.h5")
    assert ti.load_run("run.h5").capture(0) is None
    assert "no captures" in tiadc("analyze", "run.h5").err
    assert tiadc("report", "run.h5").status == 0
