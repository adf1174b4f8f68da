"""Starting the window, and sending it frames.

The window has a process of its own. When an X display goes away, as it does when a remote session
drops, the library ends its process on the spot: in ours, that would leave the generator on. A slow
board cannot freeze the window either, and one frame is drawn while the next is being taken.

Pickles go down the child's standard input, and lines of text come back on its standard output.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import InputError, TiadcError
from ...look import Look

MORE, SAVED, CLOSED, NO_DISPLAY = "more", "saved", "closed", "no-display"


class WindowLink:
    """`on_save` is told of each file that the user saves from the window."""

    def __init__(
        self, process: "subprocess.Popen[bytes]", on_save: Callable[[Path], object]
    ) -> None:
        assert process.stdin
        assert process.stdout
        self._frames, self._words = process.stdin, process.stdout
        self._on_save = on_save

    def wants_more(self) -> bool:
        """Wait until the window asks for a frame, or is closed."""
        for line in self._words:
            word, _, rest = line.decode("utf-8").strip().partition(" ")
            if word in (MORE, CLOSED):
                return word == MORE
            if word == SAVED:
                self._on_save(Path(rest))
            if word == NO_DISPLAY:
                raise InputError(
                    f"cannot open a window: {rest}; without one, the commands measure and analyze "
                    "save the same plots, and so does plot in Python",
                    code="no_display",
                )
        raise TiadcError("the window ended unexpectedly; was the display lost?", code="window_lost")

    def show(self, look: Look) -> None:
        with suppress(OSError):  # it has gone, and `wants_more` will say how
            pickle.dump(look, self._frames)
            self._frames.flush()


@contextmanager
def open_window(
    title: str, *, live: bool, on_save: Callable[[Path], object]
) -> Iterator[WindowLink]:
    """The window is there, and waiting for its first frame, when the block begins."""
    command = [sys.executable, "-P", "-m", f"{__package__}.process", title, "live" if live else ""]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
    )
    try:
        link = WindowLink(process, on_save)
        link.wants_more()
        yield link
    finally:
        process.kill()
        process.communicate()
