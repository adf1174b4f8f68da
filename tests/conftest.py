import json
import os
import signal
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

import tiadc_lab as ti
from tiadc_lab import cli
from tiadc_lab.config.bench import read_bench
from tiadc_lab.sim.bench import SimulatedBench

# For the workers and the commands that they start: the tests already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job starts with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def tiadc(capsys):
    """Run a command line in this process."""

    def run(*words):
        status = cli.run([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run


class Rig:
    """A simulated bench that a test can look into, reached through a real bench file."""

    def __init__(self, stack, folder, simulate, generator, timeout, board):
        self.path = folder / "rig.toml"
        self.path.write_text(f"[simulate]\n{simulate}", encoding="utf-8")
        self.sim = SimulatedBench(read_bench(self.path)[0].simulate)
        self.log = []
        self.tamper = lambda role, line, respond: respond(line)
        for role in ("generator", "board"):
            self._tap(role, getattr(self.sim, role))
        resources = stack.enter_context(self.sim.served())
        self.path.write_text(
            f'[generator]\nresource = "{resources["generator"]}"\ntimeout = {timeout}\n'
            f"{generator}\n"
            f'[board]\nresource = "{resources["board"]}"\ntimeout = {timeout}\n{board}\n',
            encoding="utf-8",
        )
        self.bench = stack.enter_context(ti.open_bench(self.path))

    def _tap(self, role, instrument):
        respond = instrument.respond

        def tapped(line):
            self.log.append((role, line.strip()))
            return self.tamper(role, line, respond)

        instrument.respond = tapped

    def sent(self, start):
        return [line for _, line in self.log if line.startswith(start)]

    @property
    def levels(self):
        return [float(line.split()[1]) for line in self.sent("SOUR:POW ")]


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:
        yield lambda simulate="", generator='max_level = "+6 dBm"', timeout=20, board="": Rig(
            stack, tmp_path, simulate, generator, timeout, board
        )
