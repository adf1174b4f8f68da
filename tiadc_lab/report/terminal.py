"""Printing lines and tables. Nothing is read as markup, so users' text stays text."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..notes import UNCODED, code_for_people

_WIDER_THAN_ANY_TABLE = 200  # a terminal may wrap a long row, but no digit is cut


def say(text: str = "", style: str = "") -> None:
    """On a terminal, lines break between words. In a file or a pipe they stay whole."""
    console = Console()
    console.print(Text(text, style), soft_wrap=not console.is_terminal)


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        code = code_for_people(getattr(warning, "code", UNCODED), sys.stdout)
        say(f"Warning: {warning}{code}", "yellow")


def show_verdict(verdict: str, reason: str) -> None:
    say(f"{verdict.upper()}: {reason}", "bold green" if verdict == "pass" else "bold red")


def wrapped(text: str, stream: TextIO, indent: int = 4) -> str:
    """Broken between words for a terminal, which would break it inside a number or a path."""
    if not stream.isatty():
        return text
    wrapper = textwrap.TextWrapper(
        shutil.get_terminal_size().columns,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(map(wrapper.fill, text.splitlines()))


def show_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    say()
    Console(width=_WIDER_THAN_ANY_TABLE).print(_table(titles, rows))


def show_named_rows(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """As `show_table`. If that is too wide for a terminal, each row's name gets its own line."""
    if not sys.stdout.isatty() or table_width(titles, rows) <= shutil.get_terminal_size().columns:
        show_table(titles, rows)
        return
    console = Console(width=_WIDER_THAN_ANY_TABLE)
    with console.capture() as captured:
        console.print(_table(titles, [["", *row[1:]] for row in rows]))
    lines = captured.get().splitlines()
    print("", *lines[: -len(rows)], sep="\n")
    for row, line in zip(rows, lines[-len(rows) :], strict=True):
        print(row[0], line, sep="\n")


def table_width(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> int:
    """In the terminal's columns."""
    return Console(width=_WIDER_THAN_ANY_TABLE).measure(_table(titles, rows)).maximum


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
    for position, title in enumerate(titles):
        table.add_column(Text(title), justify="right" if position else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    return table
