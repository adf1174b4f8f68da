"""The `tiadc` command. A command may import any layer, but only when it runs."""

import gc
import logging
import re
import signal
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from .. import __version__
from ..base import signals
from ..errors import InstrumentError, TiadcError
from ..notes import Note, code_for_people, in_command
from .analyze import analyze
from .calibrate import calibrate
from .characterize import characterize
from .check import check
from .correct import correct
from .design import design
from .export import export
from .help import Command, Commands
from .init import init
from .inspect import inspect
from .measure import measure
from .options import INTERRUPTED
from .output import print_json
from .paper import paper
from .report import report
from .simulate import simulate
from .streams import harden_streams
from .track import track
from .upload import upload
from .view import view

_OBJECTS_BEFORE_COLLECTING = 100_000  # the default of 700 spends a tenth of the start-up on it

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done, 1 failed its verification, 2 bad usage or input, 3 instrument "
    "fault, 130 interrupted. Add --debug to any command for tracebacks.",
)
for command in (
    calibrate,
    track,
    characterize,
    analyze,
    measure,
    view,
    correct,
    inspect,
    design,
    report,
    export,
    upload,
    init,
    check,
    simulate,
    paper,
):
    app.command(cls=Command)(command)


@app.callback(invoke_without_command=True)
def _root(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Measure and correct the mismatch of time-interleaved ADCs. Start with: tiadc calibrate"""
    if version:
        print(f"tiadc-lab {__version__}")
        raise typer.Exit


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    words = [word for word in arguments if word != "--debug"] or ["--help"]
    try:
        # Typer would swallow an interrupt, and with it the notes on the bench's state.
        root = typer.main.get_command(app)
        with in_command(_flags_of(root, words[0])), root.make_context("tiadc", words) as context:
            root.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except (Exception, KeyboardInterrupt) as error:
        if "--debug" in arguments:
            traceback.print_exc()
        status, code, message = _explain(error)
        notes = getattr(error, "__notes__", ())
        warnings = [note for note in notes if isinstance(note, Note)]
        lines = [message, " ".join(note for note in notes if note not in warnings)]
        lines += [f"Warning: {warning}" for warning in warnings]
        shown = [message + code_for_people(code, sys.stderr), *filter(None, lines[1:])]
        _show_error("tiadc: " + "\n".join(shown))
        if "--json" in arguments:
            refusal = {"error": " ".join(filter(None, lines)), "error_code": code}
            kept = {"warnings": warnings} if warnings else {}
            print_json(refusal | {"exit_status": status} | kept)
        return status
    return 0


def _show_error(text: str) -> None:
    if sys.stderr.isatty():
        from ..report.terminal import wrapped

        text = wrapped(text, sys.stderr)
    print(text, file=sys.stderr)


def _flags_of(root: Any, name: str) -> set[str]:
    command = root.commands.get(name, root)
    return {flag for parameter in command.params for flag in parameter.opts}


def _explain(error: BaseException) -> tuple[int, str, str]:
    """The exit status, the error's code and its message."""
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED, "interrupted", "interrupted"
    if isinstance(error, TiadcError):
        return (3 if isinstance(error, InstrumentError) else 2), error.code, str(error)
    if isinstance(error, typer.TyperException):
        text = error.format_message().rstrip(".")
        advice = " See --help" if text.endswith("?") else "; see --help"
        if re.search(r"extra argument.*\.toml", text):
            advice = "; a bench file goes after --bench"
        return 2, "bad_usage", f"{text[:1].lower()}{text[1:]}{advice}"
    advice = "run again with --debug, and report it"
    return 2, "unexpected", f"unexpected {type(error).__name__}: {error}; {advice}"


def main() -> None:
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)
    harden_streams()
    notices = logging.getLogger("tiadc_lab")
    notices.addHandler(logging.StreamHandler())
    notices.setLevel(logging.INFO)
    # Being terminated, or losing the terminal, ends a command as Ctrl-C does.
    for number in signals.STOP_SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    with signals.orderly_stop():
        status = run(sys.argv[1:])
        signals.too_late_to_stop()
        sys.stdout.flush()
    for number in signals.STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # the exit status stands
    gc.freeze()  # or Python would search every library for garbage as it exits
    sys.exit(status)
