"""The line at the foot of a terminal that says what is going on, and is gone afterwards."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from ..base import signals
from .streams import before_each_write, unannounced

_SPARE_COLUMNS = 5  # the spinner and its space, and room for "^C" to be echoed without wrapping
_FRAMES_A_SECOND = 8  # the spinner's own rate


@contextmanager
def status_line(stream: TextIO | None = None) -> Iterator[Callable[[str], None]]:
    """Give a function that sets the line's text. The line is on standard error, or on `stream`.

    Whatever else is printed meanwhile wipes the line first, and it stays away until its next text.
    So it never mixes with a result, a notice, a hook's output, or a question and its answer.
    Where the stream is no terminal, nothing is drawn.
    """
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    console = Console(file=unannounced(stream or sys.stderr))
    if not console.is_interactive:
        yield lambda text: None
        return
    spinner = Spinner("line")
    live = Live(
        spinner,
        console=console,
        refresh_per_second=_FRAMES_A_SECOND,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )

    def show(text: str) -> None:
        line = Text(" ".join(text.split()))
        line.truncate(console.width - _SPARE_COLUMNS, overflow="ellipsis")
        spinner.update(text=line)
        with signals.held():  # Ctrl-C halfway through would leave the cursor hidden
            live.start(refresh=True)

    def wipe() -> None:
        with signals.held():
            live.stop()

    try:
        with before_each_write(wipe):
            show("starting")
            yield show
    finally:
        wipe()
