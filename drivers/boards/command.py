"""A board behind a program that writes each capture to a file. It meets `BoardDriver`."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from ...base.arrays import Integers
from ...config.bench import BoardSettings
from ...config.boards import CommandOptions, CommandTrim
from ...errors import InputError, InstrumentError
from ..protocols import Trace
from .saved import SavedRecords

_USUAL_TIMEOUT_S = 60.0
_LAST_LINES, _LAST_BYTES = 5, 4096  # of a program's output
_CODE = re.compile(r"[+-]?\d+")


class CommandBoard:
    aligned = False

    def __init__(
        self, board: BoardSettings, options: CommandOptions, folder: Path, trace: Trace
    ) -> None:
        self._records = records = SavedRecords(board, options)
        self.fs, self.channels, self.bits = records.fs, records.channels, records.bits
        self.identity = f"tiadc-lab,Board behind a program,{options.serial or ''},1"
        self.depth, self._run = options.depth, options.run
        self._file, self._ours = (folder / options.file).absolute(), False
        self._runner = _Runner(folder, board.timeout_or(_USUAL_TIMEOUT_S), trace)
        self.trims = {
            kind: _Trim(self._runner, how, kind, self.channels)
            for kind, how in options.trim.items()
        }

    def capture(self, samples: int) -> Integers:
        self._clear_the_way()
        words = [
            word.replace("{samples}", str(samples)).replace("{file}", str(self._file))
            for word in self._run
        ]
        deadline = time.monotonic() + self._runner.timeout_s
        self._runner.run(words)
        try:
            return self._records.read_when_whole(self._file, samples, deadline)
        except InputError as error:
            raise self._runner.fault(words, str(error), "bad_reply") from error

    def _clear_the_way(self) -> None:
        """So that an old file cannot pass for a new one. One that was there before us is kept."""
        self._file.parent.mkdir(parents=True, exist_ok=True)
        if self._file.is_file() and not self._ours:
            self._file.replace(self._file.with_stem(f"{self._file.stem}-previous"))
        self._file.unlink(missing_ok=True)
        self._ours = True


class _Runner:
    """Runs programs in the bench file's folder, with a deadline and never through a shell."""

    def __init__(self, folder: Path, timeout_s: float, trace: Trace) -> None:
        self._folder, self.timeout_s, self._trace = folder.absolute(), timeout_s, trace
        self._said: list[str] = []

    def run(self, words: list[str]) -> list[str]:
        """Return the last lines of its standard output."""
        self._trace(f"board > {words}")
        self._said = []
        # Files, not pipes: a program may leave a child behind that holds them open.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            try:
                process = subprocess.Popen(
                    words,
                    cwd=self._folder,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    start_new_session=True,
                )
            except OSError as error:
                raise self.fault(
                    words, f"cannot start it: {error.strerror}", "unreachable"
                ) from error
            try:
                status = process.wait(self.timeout_s)
            except subprocess.TimeoutExpired:
                status = None
            finally:
                _stop(process)
            printed = _last_lines(out)
            self._said = [*printed, *_last_lines(err)][-_LAST_LINES:]
        self._trace(f"board < status {status}: {self._said}")
        if status is None:
            cause = f"it did not end in {self.timeout_s:g} s; check it, or raise its timeout"
            raise self.fault(words, cause, "no_reply")
        if status:
            raise self.fault(words, f"it ended with status {status}", "command_refused")
        return printed

    def fault(self, words: list[str], cause: str, code: str) -> InstrumentError:
        said = "".join(f"\n    {line}" for line in self._said)
        if said:
            cause += f". Its last lines were:{said}"
        return InstrumentError(f"the board at command, on {' '.join(words)!r}: {cause}", code=code)


class _Trim:
    def __init__(self, runner: _Runner, how: CommandTrim, kind: str, channels: int) -> None:
        self._runner, self._how, self._channels = runner, how, channels
        self.low, self.high = how.range
        self.step, self.polarity = how.step_of(kind), how.polarity

    def read(self) -> list[int]:
        last = "".join(self._runner.run(self._how.read)[-1:])
        words = last.strip("[]() ").replace(",", " ").split()
        if len(words) != self._channels or not all(map(_CODE.fullmatch, words)):
            cause = f"its last line must be {self._channels} whole numbers, one for each channel"
            raise self._runner.fault(self._how.read, cause, "bad_reply")
        return [int(word) for word in words]

    def write(self, codes: Sequence[int]) -> None:
        joined = ",".join(map(str, codes))
        self._runner.run([word.replace("{codes}", joined) for word in self._how.write])


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End a program that is still running, and on POSIX its children, which could write later."""
    if process.poll() is None:
        with suppress(OSError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _last_lines(file: IO[bytes]) -> list[str]:
    file.seek(max(file.seek(0, os.SEEK_END) - _LAST_BYTES, 0))
    lines = file.read().decode("utf-8", errors="replace").splitlines()
    shown = ("".join(filter(str.isprintable, line.expandtabs())) for line in lines)
    return [line for line in shown if line.strip()]
