"""The window's process: python -m tiadc_lab.report.window.process TITLE [live]"""

import pickle
import signal
import sys
import threading
from contextlib import suppress
from importlib.util import find_spec
from queue import SimpleQueue

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from ...look import Look
from .link import CLOSED, NO_DISPLAY
from .screen import KEYS, SIZE, Screen

_POLL_MS = 10
_TOOLKITS = ("_tkinter", "PyQt6", "PySide6", "PyQt5", "PySide2")


def main(title: str, *, live: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C is for the parent to explain
    if (figure := _window(title)) is None:
        return
    screen = Screen(figure, _tell, live=live)
    arrived: SimpleQueue[Look | None] = SimpleQueue()
    threading.Thread(target=_receive, args=(arrived,), daemon=True).start()

    def poll() -> None:
        if arrived.empty():
            return
        if (look := arrived.get()) is None:
            plt.close(figure)
        else:
            screen.take(look)

    timer = figure.canvas.new_timer(_POLL_MS)
    timer.add_callback(poll)
    timer.start()
    screen.ask()
    plt.show()
    _tell(CLOSED)


def _window(title: str) -> Figure | None:
    """Matplotlib falls back on drawing to files where there is no display."""
    plt.rcParams["keymap.save"] = [key for key in plt.rcParams["keymap.save"] if key not in KEYS]
    try:
        figure = plt.figure(title, figsize=SIZE)
    except Exception as error:  # each toolkit has its own
        _tell(f"{NO_DISPLAY} there is no display, or its toolkit fails ({error})")
        return None
    if figure.canvas.required_interactive_framework is None:
        has_toolkit = any(map(find_spec, _TOOLKITS))
        cause = "there is no display" if has_toolkit else "Python has neither Tk nor Qt"
        _tell(f"{NO_DISPLAY} {cause}")
        return None
    return figure


def _receive(arrived: "SimpleQueue[Look | None]") -> None:
    """None means that the parent has gone. Python would wait at exit for a lock on sys.stdin."""
    with suppress(EOFError, pickle.UnpicklingError), open(0, "rb", closefd=False) as frames:
        while True:
            arrived.put(pickle.load(frames))
    arrived.put(None)


def _tell(words: str) -> None:
    with suppress(OSError):
        sys.stdout.buffer.write(" ".join(words.split()).encode("utf-8", "replace") + b"\n")
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(sys.argv[1], live="live" in sys.argv[2:])
