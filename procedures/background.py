"""Background calibration: keeping a converter corrected from the signal that it is converting."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace

from ..base import signals
from ..base.arrays import whole
from ..correction import Correction
from ..drivers.bench import Bench
from ..drivers.description import BoardInfo
from ..dsp.quantize import in_lsb
from ..dsp.spectra.lines import place_tone
from ..dsp.tracking.loop_tracker import LoopTracker
from ..dsp.tracking.tracker import Tracker
from ..errors import InputError
from ..files.disk import AnyPath
from ..files.load import load_run
from ..mismatch import Mismatch
from ..notes import Note, distinct, having, option
from ..result import Tracking, TrackingStep
from ..units import parse
from .live.history import History
from .live.run import TrackingRun
from .steps import guards
from .steps.levelling import TonePlayer
from .steps.words import words_for
from .upload import overruled, stored_calibration

_USUAL_SAMPLES, _LEAST_A_CHANNEL = 2**16, 1000
_TONE_DBFS = -6.0
_LOOP_MU = 2**-14


def track(
    bench: Bench,
    *,
    captures: int | None = None,
    duration: float | str | None = None,
    start: Correction | AnyPath | None = None,
    zone: int | None = None,
    fin: float | str | None = None,
    samples: int | None = None,
    method: str = "blind",
    mu: float | None = None,
    hilbert: str | None = None,
    force: bool = False,
    progress: Callable[[TrackingStep], object] = lambda step: None,
    save: Callable[[Tracking], object] = lambda result: None,
) -> Tracking:
    """Keep a converter calibrated from the signal that it is converting.

    It estimates from each capture, and uploads when the board's coefficients are clearly off.
    It ends after `captures`, after `duration`, or on Ctrl-C.

    Parameters
    ----------
    bench : Bench
        From `open_bench`. The generator is left alone unless `fin` is given.
    captures : int, optional
        Stop after this many.
    duration : float or str, optional
        Stop after this long, in seconds or as text such as "8 h".
    start : Correction or str or Path, optional
        A stored calibration, or its run file. It is uploaded and is the first estimate.
    zone : int, optional
        The Nyquist zone of the signal, from 1. The default is that of `start`, or 1.
    fin : float or str, optional
        Have the generator supply a tone near this frequency, in hertz.
    samples : int, optional
        The length of a record. The default is 65536, or the board's depth.
    method : {"blind", "loop"}
        The weighted detector; or, for two channels, the paper's loop.
    mu : float, optional
        The loop's step, for a signal with the power of a unit tone. The default is 2^-14.
    hilbert : {"fir", "delay", "difference"}, optional
        The loop's Hilbert filter.
    force : bool
        Take a `start` that failed its verification, or is of another board.
    progress : callable, optional
        Called after each capture with an object that has `capture`, `time_s`, `mismatch`,
        `held` (why the estimate was left as it was, or None), `uploaded`, `uploads` and
        `image_dbc`.
    save : callable, optional
        Called with the `Tracking` so far: at the start, about every half minute, and once more
        however the run ends.

    Returns
    -------
    Tracking
        The last estimate, and the history of them all.

    Raises
    ------
    InputError
        If `start` does not suit the board.
    InstrumentError
        If a fault lasts through three more tries, or another procedure is using the board.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     tracking = ti.track(bench, captures=3)
    >>> tracking.verdict, tracking.mismatch.skew_ps.round(1).tolist()
    ('pass', [0.0, 10.0])
    """
    most = math.inf if captures is None else whole(captures, "captures", 1, 2**62)
    seconds = math.inf if duration is None else parse(duration, "s")
    if seconds <= 0:
        raise InputError("the duration must be above zero")

    with ExitStack() as stack:
        stack.enter_context(guards.procedure(bench, "track", generator=fin is not None))
        info = bench.board.info
        if info.depth < _LEAST_A_CHANNEL * info.channels:
            raise InputError(
                f"tracking needs {_LEAST_A_CHANNEL} samples for each of the {info.channels} "
                f"channels, and the board captures only {info.depth} in all",
                code="too_short",
            )
        length = min(_USUAL_SAMPLES, info.depth) if samples is None else samples
        length = whole(length, "samples", _LEAST_A_CHANNEL * info.channels, info.depth)
        if fin is not None or zone is not None or start is None:
            zone = place_tone(info.fs, fin, zone)[1]
        known, notes = (None, ()) if start is None else _starting_point(bench, start, zone, force)
        tracker = _tracker(info, known, known.zone if known else zone or 1, method, mu, hilbert)
        run = TrackingRun(
            bench, tracker, stack.enter_context(closing(History(info.channels))), length
        )
        run.note(*notes)
        if fin is not None:
            stack.enter_context(guards.silenced(bench.need_generator()))
            player = TonePlayer(bench.need_generator(), bench.board)
            run.note(*player.play(fin, zone, length, _TONE_DBFS))
        run.describe(generator=fin is not None)
        try:
            run.follow(most, seconds, progress, save)
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt)
            with signals.held(drop=True):
                save(run.result("interrupted") if stopped else run.result("failed", str(error)))
            raise
        with signals.held():
            result = run.result("complete")
            save(result)
    return result


def _starting_point(
    bench: Bench, start: Correction | AnyPath, zone: int | None, force: bool
) -> tuple[Mismatch, tuple[Note, ...]]:
    """A stored calibration's mismatch in the board's codes, if it suits; and its warnings."""
    if not isinstance(start, Correction):
        start = stored_calibration(bench.board, load_run(start), force=force).correction
    overruled(having(start.warnings, "calibration_failed"), force=force)
    if start.mismatch.response is not None:
        raise InputError(
            "this calibration is wideband, and tracking would replace it with one gain and skew "
            "for each channel, which hold only near the live signal; track from a plain "
            "calibration or from none, or put this one back with tiadc upload",
            code="is_wideband",
        )
    info = bench.board.info
    doubts = words_for(info, start)[1]
    known = in_lsb(start.mismatch)
    if known.skew_t is None or zone not in (None, known.zone):
        raise InputError("the stored calibration has no skew, or is for another Nyquist zone")
    known = replace(known, fin_fs=None, bits=info.bits, full_scale=2.0**info.bits)
    return known, distinct(start.warnings, doubts)


def _tracker(
    info: BoardInfo,
    known: Mismatch | None,
    zone: int,
    method: str,
    mu: float | None,
    hilbert: str | None,
) -> Tracker:
    aligned = info.aligned if info.start_known else None
    if method == "loop" and info.channels == 2:
        return LoopTracker(zone, known, aligned, _LOOP_MU if mu is None else mu, hilbert or "fir")
    if method != "blind":
        raise InputError(f"the method must be 'blind', or 'loop' for two channels, not {method!r}")
    if mu is not None or hilbert is not None:
        raise InputError(
            f"{option('mu')} and {option('hilbert')} belong to {option('method', 'loop')}"
        )
    return Tracker(zone, known, aligned)
