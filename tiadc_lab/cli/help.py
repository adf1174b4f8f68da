"""How `--help` is laid out: long lists in groups, and examples as they are typed."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

EXAMPLES_TITLE = "Example:"  # the last paragraph of a command's docstring starts with this line

_LONG_LIST = 10  # options; a shorter list reads better whole
_OTHER_OPTIONS = "Options"
_OPTION_GROUPS = {
    "The bench": "bench trace",
    "The converter": "fs channels bits full-scale",
    _OTHER_OPTIONS: "",
    "The device, as the run records it": "serial temperature notes",
    "The paper's loop": "mu hilbert",
    "The sizes of the words": "width fraction-bits data-fraction-bits",
    "How to read the file, if tiadc cannot tell": (
        "column order merge skip dtype byte-order coding justify radix decimal pack pack-order"
    ),
    "Output": "output csv force json",
}
_COMMAND_GROUPS = {
    "With capture files": "analyze correct inspect",
    "With a bench": "init check calibrate track characterize upload",
    "With either": "measure view",
    "With a stored run": "report export design",
    "Other": "",
}

Record = tuple[str, str]


class Command(TyperCommand):
    """A command whose help ends with the examples in its docstring."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.help, _, examples = (self.help or "").partition(EXAMPLES_TITLE)
        self.examples = [line.strip() for line in examples.strip().splitlines()]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *map(_as_typed, self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = [(str(each.metavar), each.help or "") for each in self._arguments()]
        _write(formatter, "Arguments", arguments)
        options = {
            max(each.opts, key=len).lstrip("-"): _plain(record)
            for each in self.get_params(ctx)
            if not isinstance(each, TyperArgument) and (record := each.get_help_record(ctx))
        }
        groups = _OPTION_GROUPS if len(options) > _LONG_LIST else {_OTHER_OPTIONS: ""}
        _write_groups(formatter, groups, options)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        # Not wrapped, so that each can be copied.
        with formatter.section("Examples" if len(self.examples) > 1 else "Example"):
            for example in self.examples:
                formatter.write(f"  {example}\n")

    def _arguments(self) -> list[TyperArgument]:
        return [each for each in self.params if isinstance(each, TyperArgument)]


class Commands(TyperGroup):
    """The list of commands, by what they work on."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        summaries = {
            name: (name, (command.help or "").splitlines()[0])
            for name, command in self.commands.items()
        }
        _write_groups(formatter, _COMMAND_GROUPS, summaries)


def _plain(record: Record) -> Record:
    """Typer writes a range as 2<=x<=20, and sets its own brackets apart from any of ours."""
    flags, text = record
    text = re.sub(r"(\d+)<=x<=(\d+)", r"\1 to \2", text)
    return flags, text.replace("]  [", "; ").replace("  [", " [")


def _as_typed(argument: TyperArgument) -> str:
    text = f"{argument.metavar}..." if argument.nargs == -1 else str(argument.metavar)
    return text if argument.required else f"[{text}]"


def _write_groups(formatter: Any, groups: Mapping[str, str], records: Mapping[str, Record]) -> None:
    """The group that names no members takes those that no other group names."""
    placed = " ".join(groups.values()).split()
    others = [name for name in records if name not in placed]
    for title, members in groups.items():
        names = members.split() or others
        _write(formatter, title, (records[name] for name in names if name in records))


def _write(formatter: Any, title: str, records: Iterable[Record]) -> None:
    if rows := list(records):
        with formatter.section(title):
            formatter.write_dl(rows)
