"""Foreground calibration: a known tone in, verified coefficients on the board."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from ..drivers.bench import Bench
from ..dsp.spectra.lines import place_tone
from ..errors import InputError
from ..notes import distinct, option, without
from ..result import Result
from .steps import guards
from .steps.filtering import correct_by_filters
from .steps.requests import calibration_length, tone_level
from .steps.tones import Tones
from .steps.trimming import trim


def calibrate(
    bench: Bench,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    level: float | str = -1.0,
    samples: int | None = None,
    wideband: bool = False,
    use_trims: bool = True,
    progress: Callable[[str], object] = lambda step: None,
    save: Callable[[Result], object] = lambda result: None,
) -> Result:
    """Measure the converter on a test tone, correct it, and verify that on a new capture.

    A board with filters is given coefficients, and its own output is checked. One with analog
    trims and no filters is trimmed. Any other is corrected on the host. The board keeps what it
    was given only if the calibration passes, and the generator's output is off on every exit.

    Parameters
    ----------
    bench : Bench
        From `open_bench`. It needs a generator.
    fin : float or str, optional
        The tone, in hertz or as text such as "200 MHz". It is moved to the nearest usable
        frequency. Left out, it lies high in the zone.
    zone : int, optional
        The Nyquist zone to calibrate, from 1.
    level : float or str
        The tone's level at the converter, in dBFS.
    samples : int, optional
        The length of a record. The default is 65536, or more under 11 bits.
    wideband : bool
        Measure tones across the zone, for channels that differ in bandwidth.
    use_trims : bool
        If off, a board's trims are left alone, and it is corrected on the host.
    progress : callable, optional
        Called with a few words on each step.
    save : callable, optional
        Called with the result before the board keeps anything. If it raises, the board is
        put back as it was.

    Returns
    -------
    Result
        The correction, the figures before and after, and the verdict.

    Raises
    ------
    InputError
        If there is no usable tone, or the mismatch cannot be corrected on this board.
    InstrumentError
        If an instrument fails, or another procedure is using it.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     result = ti.calibrate(bench, fin="200 MHz", samples=8192)
    >>> result.verdict, result.mismatch.skew_ps.round(1).tolist()
    ('pass', [0.0, 10.0])
    """
    started = datetime.now(UTC)
    generator, board = bench.need_generator(), bench.board
    with guards.procedure(bench, "calibrate"), guards.silenced(generator):
        progress("identifying the instruments")
        level_dbfs = tone_level(level)
        if wideband and fin is not None:
            raise InputError(
                f"a wideband calibration chooses its own tones; give {option('zone')} "
                f"instead of {option('fin')}"
            )
        zone = place_tone(board.info.fs, fin, zone)[1]
        progress("checking the data link")
        tones = Tones(
            generator, board, zone, calibration_length(board.info, samples), level_dbfs, progress
        )
        by_trims = use_trims and board.info.trims and not (board.info.has_fir or wideband)
        with ExitStack() as stack:
            trial: guards.Trial[Any]
            if by_trims:
                trial = stack.enter_context(guards.trim_trial(board))
                result = trim(tones, fin, trial, started)
            else:
                trial = stack.enter_context(guards.trial(board))
                result = correct_by_filters(tones, fin, zone if wideband else None, trial, started)
            # A reset of either instrument would otherwise pass for a result.
            generator.verify()
            generator.off()  # now, so that a failure to do so also takes the coefficients back
            trial.confirm()

            notes = without(tones.notes, "tone_moved") if wideband else tones.notes
            result = replace(
                result,
                warnings=distinct(notes, result.warnings),
                bench_text=bench.text,
                instruments=bench.describe(),
            )
            if not result.passed:
                trial.restore()
            save(result)
            trial.keep()
    return result
