"""`view`: where a bench or a record meets the window."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from .capture import Capture
from .drivers.bench import Bench
from .dsp.spectra.lines import place_tone
from .errors import InputError
from .look import Look
from .notes import Note, option
from .procedures.measuring import tone_playing
from .procedures.steps import guards
from .procedures.steps.requests import record_length, tone_level
from .procedures.watching import look_at, watch
from .report.window.link import WindowLink, open_window


def view(
    source: Bench | Capture,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    level: float | str | None = None,
    samples: int | None = None,
    title: str = "tiadc view",
    on_save: Callable[[Path], object] = lambda path: None,
) -> None:
    """Show the spectrum before and after correction in a window, until that is closed.

    A bench is shown live. Nothing on it is changed unless `fin` or `level` asks for a tone, and
    then the generator's output is off on every exit.

    Parameters
    ----------
    source : Bench or Capture
        A bench from `open_bench`, or one record.
    fin : float or str, optional
        On a bench, the tone to play. For a record, the true frequency of its tone.
    zone : int, optional
        The Nyquist zone of the signal, from 1.
    level : float or str, optional
        On a bench, the level of the tone to play, in dBFS. With `fin` alone it is -1.
    samples : int, optional
        On a bench, the length of each record. The default is 65536.
    title : str
        The window's title.
    on_save : callable, optional
        Called with the path of each capture that is saved from the window.

    Raises
    ------
    InputError
        If there is no display, or a tone that was asked for cannot be played.
    InstrumentError
        If an instrument fails, or another procedure is using it.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     ti.view(bench, level="+3 dBFS")
    Traceback (most recent call last):
    tiadc_lab.errors.InputError: a level of +3 dBFS would be clipping; use 0 or less
    """
    if isinstance(source, Capture):
        if level is not None or samples is not None:
            asked = option("samples" if level is None else "level")
            raise InputError(f"{asked} is for a bench; a record is shown as it is")
        place_tone(source.fs, fin, zone)
        look = look_at(source, fin, zone)
        with open_window(title, live=False, on_save=on_save) as window:
            _feed(window, iter([look]))
        return
    if not isinstance(source, Bench):
        raise InputError(f"view takes a Bench or a Capture, not {type(source).__name__}")

    plays = fin is not None or level is not None
    level_dbfs = tone_level(level)
    with ExitStack() as stack:
        stack.enter_context(guards.procedure(source, "view", generator=plays))
        info = source.board.info
        if info.by_hand:
            raise InputError("this board's captures are saved by hand; view one of those files")
        length, zone = record_length(info, samples), place_tone(info.fs, fin, zone)[1]
        window = stack.enter_context(open_window(title, live=True, on_save=on_save))
        notes: list[Note] = []
        if plays:
            notes = stack.enter_context(tone_playing(source, fin, zone, level_dbfs, length))
        _feed(window, watch(source.board, length, zone, notes))


def _feed(window: WindowLink, looks: Iterator[Look]) -> None:
    for look in looks:
        window.show(look)
        if not window.wants_more():
            return
