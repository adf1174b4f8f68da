"""A sweep loses no finished point, whatever stops it."""

import errno
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import tiadc_lab as ti
from support import plan
from tiadc_lab.files import hdf
from tiadc_lab.files.journal import journal


def stop_after(count, error=KeyboardInterrupt):
    def progress(row, done, planned):
        if done == count:
            raise error

    return progress


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr("tiadc_lab.procedures.sweeps.run._PAUSES_S", (0, 0, 0))


@pytest.mark.parametrize("fault", ["garbage", "reset"])
@pytest.mark.slow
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
    assert tiadc(*line).status == 3
    assert not bench.sim.generator.output
    kept = ti.load_run("run.h5")
    assert kept.attrs["status"] == "failed"
    assert kept.verdict == "fail"
    assert len(kept) == 1
    assert "--resume" in tiadc(*line).err

    bench.tamper = lambda role, line, respond: respond(line)
    bench.sim.board.respond("*RST")
    bench.log.clear()
    assert tiadc(*line, "--resume").status == 0
    whole = ti.load_run("run.h5")
    assert len(bench.sent("CAPT:DATA? CORR,4096")) == 2
    assert len(whole) == 3
    assert len(whole.calibrations) == 1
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
@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_viewer_neither_stops_a_resume_nor_loses_its_file(rig):
    bench = rig().bench
    with pytest.raises(KeyboardInterrupt):
        ti.characterize(bench, plan(), "run.h5", progress=stop_after(1))
    with h5py.File("run.h5") as viewer:
        if os.name == "posix":
            assert len(ti.characterize(bench, plan(), "run.h5", resume=True)) == 3
        assert len(viewer["results/fin_hz"]) == 1


@pytest.mark.parametrize("room", [450_000, 650_000])
@pytest.mark.slow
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
    assert len(ti.load_run("run.h5")) == len(seen)
    assert not Path("run.h5").exists()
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
@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_resume_clears_the_fragments_of_a_merge_that_had_finished(rig, monkeypatch):
    def killed(folder):
        raise SystemExit

    bench = rig().bench
    with monkeypatch.context() as patch:
        patch.setattr("shutil.rmtree", killed)
        with pytest.raises(SystemExit):
            ti.characterize(bench, plan(), "run.h5")
    assert Path("run.h5.parts").exists()
    assert len(ti.characterize(bench, plan(), "run.h5", resume=True)) == 3
    assert not Path("run.h5.parts").exists()
