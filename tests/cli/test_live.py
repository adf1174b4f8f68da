"""The live displays, as a terminal of 80 columns shows them."""

import os
import re
import select
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pyte
import pytest

termios = pytest.importorskip("termios", reason="needs a pseudo-terminal")
pytestmark = pytest.mark.slow

ROWS, COLUMNS = 200, 80
PATIENCE_S = 120
LIVE = re.compile(r"[-\\|/] \S")  # a spinner's frame, and its text
PLAN = """
[sweep]
frequency = [1e8, 4e8]
level = [-1, -20]
samples = 2048
[limits]
sinad_after_db = { min = 60 }
[conditions]
temperature = [25, 85]
"""


class Terminal:
    def __init__(self, master, process):
        self.master, self.process = master, process
        self.screen = pyte.Screen(COLUMNS, ROWS)
        self.stream = pyte.ByteStream(self.screen)
        self.written = b""

    @property
    def lines(self):
        return [line.rstrip() for line in self.screen.display if line.strip()]

    def read(self):
        assert select.select([self.master], [], [], PATIENCE_S)[0], self.lines
        data = b""
        with suppress(OSError):  # how Linux says that the program has gone
            data = os.read(self.master, 65536)
        self.written += data
        self.stream.feed(data)
        return data

    def wait_for(self, text):
        while text.encode() not in self.written:
            assert self.read(), self.lines

    def finish(self):
        """The exit status, once the screen is seen to be left tidy."""
        while self.read():
            pass
        assert [line for line in self.lines if LIVE.match(line)] == []
        assert not self.screen.cursor.hidden
        return self.process.wait()


@contextmanager
def running(*words, **streams):
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (ROWS, COLUMNS))
    kept = {name: v for name, v in os.environ.items() if name not in ("COLUMNS", "LINES")}
    streams = {"stdin": slave, "stdout": slave, "stderr": slave} | streams
    with subprocess.Popen([sys.executable, *words], env=kept | {"TERM": "xterm"}, **streams) as job:
        os.close(slave)
        try:
            yield Terminal(master, job)
        finally:
            job.kill()
            os.close(master)


def tiadc(line, **streams):
    return running("-m", "tiadc_lab", *line.split(), **streams)


def test_each_event_of_track_has_one_line_to_itself():
    with tiadc("track --captures 17 --samples 16384") as terminal:
        assert terminal.finish() == 0
    events = [line for line in terminal.lines if re.search(r"capture +\d", line)]
    whole = r"capture +(\d+)  (skew\[1\] .* dBc(  uploaded)?|holding: [a-z :]+)"
    numbers = [int(re.fullmatch(whole, line)[1]) for line in events]
    assert numbers == sorted(set(numbers))
    assert 12 in numbers  # where the signal falls silent
    assert 13 not in numbers  # where nothing changes


def test_ctrl_c_leaves_the_terminal_tidy():
    with tiadc("track --duration 1h --samples 16384") as terminal:
        terminal.wait_for("capture   1")
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.finish() == 130


def test_a_log_of_track_holds_no_live_line():
    with Path("log").open("wb") as log, tiadc("track --captures 2", stdout=log) as terminal:
        assert terminal.finish() == 0
    first, second, *_ = Path("log").read_text(encoding="utf-8").splitlines()
    assert first.startswith("This bench is simulated")
    assert second.startswith("capture   1")


def test_calibrate_leaves_only_its_result():
    with tiadc("calibrate --samples 4096") as terminal:
        assert terminal.finish() == 0
    assert b"\x1b[2K" in terminal.written  # a line was drawn, and wiped
    assert any(line.startswith("Generator: ") for line in terminal.lines)


def test_a_sweep_asks_on_a_clean_line_and_keeps_its_failures():
    Path("plan.toml").write_text(PLAN, encoding="utf-8")
    with tiadc("characterize plan.toml -o run.h5") as terminal:
        for temperature in (25, 85):
            question = f"The generator is off. Set temperature to {temperature}, then press Enter."
            terminal.wait_for(question)
            assert terminal.lines[-1] == question
            os.write(terminal.master, b"\n")
        assert terminal.finish() == 1
    kept = [line.split(":")[0] for line in terminal.lines if re.search(r"\d/8", line)]
    assert kept == [
        "2/8  temperature 25, 100 MHz, -20 dBFS",
        "4/8  temperature 25, 400 MHz, -20 dBFS",
        "6/8  temperature 85, 100 MHz, -20 dBFS",
        "8/8  temperature 85, 400 MHz, -20 dBFS",
    ]
    assert b"[####....] 4/8" in terminal.written
    assert [line for line in terminal.lines if len(line) < 4] == []  # no word is broken


def test_whatever_is_printed_wipes_the_live_line_first():
    program = """if True:
        import logging, sys
        from tiadc_lab.cli.live import status_line
        from tiadc_lab.cli.streams import harden_streams
        harden_streams()
        logging.basicConfig(format="%(message)s")
        with status_line() as live:
            for write in (print, logging.warning):
                live("a [bold]long\\nline " * 20)
                write("kept")
            live("last")
    """
    with running("-c", program) as terminal:
        assert terminal.finish() == 0
    assert terminal.lines == ["kept", "kept"]
    assert terminal.written.count(b"[bold]long line") < 20  # it was cut to one line


@pytest.mark.parametrize("step", ["push_render_hook", "pop_render_hook"])
def test_ctrl_c_while_the_line_comes_or_goes_is_an_ordinary_one(step):
    program = f"""if True:
        import signal, sys
        from rich.console import Console
        from tiadc_lab.cli.live import status_line
        step = Console.{step}
        Console.{step} = lambda *given: (signal.raise_signal(signal.SIGINT), step(*given))
        try:
            with status_line():
                pass
        except KeyboardInterrupt:
            sys.exit(130)
    """
    with running("-c", program) as terminal:
        assert terminal.finish() == 130
