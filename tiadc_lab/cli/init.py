"""tiadc init"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..files.backup import back_up
from ..files.disk import check_output, explained, replacing

# For each file: the name that it is shipped under, and what to do with it.
_SIMULATED = {
    "bench.toml": ("bench.toml", "Try: tiadc calibrate --bench {}"),
    "plan.toml": ("plan.toml", "Try: tiadc characterize {} -o sweep.h5"),
    "my_calibration.py": ("my_calibration.py", "Try: python {}"),
}
_BOARDS = ("command", "manual", "adc5g", "iio", "gateware")
_SCRIPTS = {
    "command": {
        "grab_hsdc_pro.py": "It is an example for TI's HSDC Pro.",
        "grab_pynq.py": "It is an example for an RFSoC that runs PYNQ.",
    },
    "gateware": {"pynq_registers.py": "It is needed only if the board has no serial port."},
}


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder to put them in. [default: this one]")
    ] = Path(),
    force: Annotated[
        bool,
        typer.Option("--force", help="Replace files that exist, keeping a backup of edited ones."),
    ] = False,
    board: Annotated[
        str | None,
        typer.Option(
            metavar="|".join(_BOARDS), help="Write a bench file for this kind of real board."
        ),
    ] = None,
) -> None:
    """Write a bench file, a plan and an example script.

    Without --board, they describe a simulated bench and run as they are.

    Example:
        tiadc init lab
    """
    starters = _SIMULATED if board is None else _for_board(board.lower())
    with explained(folder, "make the folder"):
        folder.mkdir(parents=True, exist_ok=True)
    for name in starters:
        if (folder / name).is_file() and not force:
            raise InputError(
                f"{folder / name} exists; name another folder, or replace it with --force",
                code="output_exists",
            )
        check_output(folder / name, force=force)
    for name, (shipped, advice) in starters.items():
        path, starter = folder / name, files("tiadc_lab.data").joinpath(shipped).read_bytes()
        if backup := back_up(path, unless=starter):
            print(f"Kept your {name} as {backup}. Copy your settings back from it.")
        with replacing(path, force=force) as temporary:
            temporary.write_bytes(starter)
        shown = f'"{path}"' if " " in str(path) else path
        print(f"Wrote {path}. {advice.format(shown)}")


def _for_board(kind: str) -> dict[str, tuple[str, str]]:
    if kind not in _BOARDS:
        raise InputError(f"there is no board {kind!r}; choose from {', '.join(_BOARDS)}")
    bench = {"bench.toml": (f"bench-{kind}.toml", "Fill it in, then try: tiadc check --bench {}")}
    return bench | {name: (name, advice) for name, advice in _SCRIPTS.get(kind, {}).items()}
