"""Going through a bench step by step, to find what needs fixing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..drivers.bench import Bench
from ..drivers.board import Board
from ..drivers.generator import Generator
from ..dsp.estimate import estimate
from ..errors import InstrumentError, TiadcError
from ..notes import Note
from ..units import converter_text, hz
from .steps import guards
from .steps.levelling import TonePlayer
from .steps.numbering import check_start

_SAMPLES = 2**14
_TRIAL_DBFS, _WORKING_DBFS = -20.0, -1.0


@dataclass(frozen=True)
class Finding:
    """`status` is "ok", "note", "skipped", or a fault: of the "instrument", or of the "input"."""

    instrument: str
    step: str
    status: str
    detail: str


_Steps = list[tuple[str, Callable[[], tuple[str, str]]]]


def check(
    bench: Bench, *, tone: bool, fin: float | None, progress: Callable[[Finding], object]
) -> list[Finding]:
    """The generator's output is switched off, and is on only for the `tone` step."""
    with guards.procedure(bench, "check"):
        findings = []
        for finding in _findings(bench, tone, fin):
            findings.append(finding)
            progress(finding)
        return findings


def _findings(bench: Bench, tone: bool, fin: float | None) -> Iterator[Finding]:
    sound = True
    groups = {"board": _board_steps(bench.board)}
    if bench.generator:
        groups = {"generator": _generator_steps(bench.generator)} | groups
    if tone:
        groups["bench"] = [("tone", lambda: _tone(bench, fin))]
    for instrument, steps in groups.items():
        blocked = instrument == "bench" and not sound
        for name, step in steps:
            try:
                status, detail = ("skipped", "mend the fault above first") if blocked else step()
            except TiadcError as error:
                status = "instrument" if isinstance(error, InstrumentError) else "input"
                advice = " ".join(getattr(error, "__notes__", ()))
                detail = f"{error}. {advice}" if advice else str(error)
                blocked, sound = True, False
            yield Finding(instrument, name, status, detail)


def _generator_steps(generator: Generator) -> _Steps:
    def identity() -> tuple[str, str]:
        name, identity = generator.profile_name, generator.identity
        if name == "scpi" and not identity.startswith("tiadc-lab"):
            return "note", f"{identity}; no profile fits, so switch its modulation off by hand"
        return "ok", f"{identity}; profile {name}" if name else identity

    def errors() -> tuple[str, str]:
        old = generator.clear_errors()
        return (
            ("note", f"cleared: {'; '.join(dict.fromkeys(old))}") if old else ("ok", "none waiting")
        )

    def settings() -> tuple[str, str]:
        generator.prepare()
        if doubts := generator.doubts:
            return "note", "; ".join(doubts)
        return "ok", f"output off; never above {generator.max_level_dbm:+g} dBm"

    def reference() -> tuple[str, str]:
        state = generator.reference()
        return (
            ("ok", state)
            if state == "locked"
            else ("note", f"{state}; the results do not depend on it")
        )

    return [
        ("reachable", lambda: ("ok", generator.identity and generator.place)),
        ("identity", identity),
        ("errors", errors),
        ("settings", settings),
        ("reference", reference),
    ]


def _board_steps(board: Board) -> _Steps:
    def identity() -> tuple[str, str]:
        info = board.info
        return "ok", f"{board.identity}; {converter_text(info.channels, info.bits, info.fs)}"

    def correction() -> tuple[str, str]:
        if board.info.has_fir:
            return "ok", f"{board.coefficients().filters.shape[1]} taps, read back"
        if board.info.trims:
            return "ok", f"trims {board.trims()}"
        return "note", "it takes no coefficients, so it is corrected on the host"

    def pattern() -> tuple[str, str]:
        return ("ok", "the ramp is whole") if board.check_link() else ("note", "it has none")

    def capture() -> tuple[str, str]:
        x = board.glance(min(_SAMPLES, board.info.depth)).samples
        if np.ptp(x) == 0:
            return "note", f"every sample is {x[0]:g}; if it should show noise, check its clock"
        return "ok", f"{len(x)} samples from {x.min():g} to {x.max():g}, {x.std():.3g} LSB rms"

    return [
        ("reachable", lambda: ("ok", board.identity and board.place)),
        ("identity", identity),
        ("correction", correction),
        ("test pattern", pattern),
        ("capture", capture),
    ]


def _tone(bench: Bench, fin: float | None) -> tuple[str, str]:
    generator, samples = bench.need_generator(), min(_SAMPLES, bench.board.info.depth)
    player = TonePlayer(generator, bench.board)
    with guards.silenced(generator):
        notes = player.play(fin, None, samples, _TRIAL_DBFS)
        notes += check_start(bench.board, player.fin_hz)
        capture = bench.board.glance(samples)
        notes += estimate(capture, fin=player.fin_hz, method="fit").warnings
    level = float(generator.settings["level_dbm"])
    needed = level + _WORKING_DBFS - _TRIAL_DBFS
    if needed > generator.max_level_dbm:
        text = f"{_WORKING_DBFS:g} dBFS needs {needed:+.1f} dBm, which is above max_level"
        notes.append(Note(text, "level_short"))
    seen = f"{hz(player.fin_hz)} at {level:.1f} dBm gives {_TRIAL_DBFS:g} dBFS"
    return "note" if notes else "ok", "; ".join([seen, *notes])
