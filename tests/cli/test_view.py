"""`tiadc view`, in a real window on a virtual display."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from support import tone
from truth import watch_input

PATIENCE_S = 90
QUIET_S = 1.5  # several frames' time
TONE = '[[simulate.signal]]\nkind = "tone"\nfrequency = "171.3 MHz"\nlevel = -3'
RED = (0xC0, 0x39, 0x2B)  # of an image's stem and dot


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture
def display(monkeypatch):
    pytest.importorskip("tkinter")
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    # Without -noreset, the server restarts after each screenshot, and refuses the window meanwhile.
    command = ["Xvfb", "-noreset", "-displayfd", "1", "-nolisten", "tcp"]
    command += ["-screen", "0", "1366x900x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
        monkeypatch.setenv("MPLBACKEND", "TkAgg")
        yield server
        server.terminate()


@contextmanager
def viewing(*words):
    """The command, once its window shows an image."""
    command = [sys.executable, "-m", "tiadc_lab", "view", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            until(lambda: process.poll() is not None or image_columns().size)
            assert process.poll() is None, process.stderr.read()
            yield process
        finally:
            process.kill()


def image_columns():
    from PIL import ImageGrab  # it comes with Matplotlib

    pixels = np.asarray(ImageGrab.grab(xdisplay=os.environ["DISPLAY"]))
    return np.flatnonzero((pixels == RED).all(axis=2).any(axis=0))


def xdotool(words):
    subprocess.run(["xdotool", *words.split()], check=True)


def press(key):
    xdotool(f"mousemove 300 150 key {key}")


def ended(process):
    said = process.communicate(timeout=PATIENCE_S)
    return process.returncode, *said


@pytest.mark.slow
def test_the_keys_work_and_the_bench_is_left_alone(display, rig):
    bench = rig(TONE)

    def is_still():
        count = len(bench.log)
        time.sleep(QUIET_S)
        return len(bench.log) == count

    with viewing("--bench", bench.path, "--samples", 8192) as process:
        press("a")
        press("space")
        until(is_still)
        press("s")
        until(lambda: list(Path().glob("capture-*.npz")))
        press("space")
        until(lambda: not is_still())
        press("q")
        status, out, err = ended(process)
    (saved,) = Path().glob("capture-*.npz")
    assert status == 0
    assert "Traceback" not in err
    assert f"Saved {saved}; read it with --channels 2 --bits 12" in out
    assert ti.measure(ti.read_capture(saved)).fin_hz == pytest.approx(171.3e6)
    assert [line for role, line in bench.log if role == "generator"] == []
    assert [line for line in bench.sent("CORR") if "?" not in line] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "status"), [("q", 0), ("SIGINT", 130), ("SIGHUP", 130), ("lost display", 2)]
)
def test_a_tone_is_never_too_high_and_ends_with_the_window(display, rig, ending, status):
    bench = rig()
    levels = watch_input(bench)
    with viewing("--bench", bench.path, "--fin", "171 MHz", "--samples", 8192) as process:
        assert bench.sim.generator.output
        if ending == "q":
            press("q")
        elif ending == "lost display":
            display.terminate()
        else:
            process.send_signal(getattr(signal, ending))
        found, _, err = ended(process)
    assert not bench.sim.generator.output
    assert max(levels) < -0.8
    assert found == status
    assert "Traceback" not in err


@pytest.mark.slow
def test_a_file_is_shown_and_can_be_zoomed(display):
    np.save("x.npy", tone(0.1713).samples)
    with viewing("x.npy", "--fs", 1e9, "--bits", 12) as process:
        column = int(np.median(image_columns()))
        press("o")
        xdotool(f"mousemove {column - 20} 80 mousedown 1 mousemove {column + 200} 290 mouseup 1")
        until(lambda: image_columns().size and np.median(image_columns()) < column - 200)
        press("q")
        assert ended(process)[0] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_with_no_display_it_says_so_before_any_tone(rig, tiadc, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND"):
        monkeypatch.delenv(name, raising=False)
    bench = rig()
    done = tiadc("view", "--bench", bench.path, "--fin", "171 MHz")
    assert done.status == 2
    assert "there is no display" in done.err
    assert bench.levels == []


def test_what_cannot_be_viewed_is_refused(tiadc):
    assert "it is for a bench" in tiadc("view", "x.npy", "--level", -3).err
    assert "no file was given" in tiadc("view", "--bits", 12).err
    with pytest.raises(ti.InputError, match="is for a bench"):
        ti.view(tone(0.1713), samples=4096)
    with pytest.raises(ti.InputError, match="not str"):
        ti.view("x.npy")


def test_a_board_that_is_worked_by_hand_cannot_be_watched(tiadc):
    Path("captures").mkdir()
    Path("bench.toml").write_text(
        '[board]\nmodel = "manual"\nfs = 1e9\nchannels = 2\nbits = 12\n'
        'options = { folder = "captures" }',
        encoding="utf-8",
    )
    assert "view one of those files" in tiadc("view", "--bench", "bench.toml").err
