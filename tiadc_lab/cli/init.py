"""tiadc init"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..files.backup import back_up
from ..files.disk import check_output, explained, replacing

_STARTERS = {
    "bench.toml": "tiadc calibrate --bench {}",
    "plan.toml": "tiadc characterize {} -o sweep.h5",
    "my_calibration.py": "python {}",
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put them.")] = Path(),
    force: Annotated[
        bool,
        typer.Option("--force", help="Replace files that exist, keeping a backup of edited ones."),
    ] = False,
) -> None:
    """Write starter files, which run as they are."""
    with explained(folder, "make the folder"):
        folder.mkdir(parents=True, exist_ok=True)
    for name in _STARTERS:
        if (folder / name).is_file() and not force:
            raise InputError(f"{folder / name} exists; name another folder", code="output_exists")
        check_output(folder / name, force=force)
    for name, command in _STARTERS.items():
        path, starter = folder / name, files("tiadc_lab.data").joinpath(name).read_bytes()
        if backup := back_up(path, unless=starter):
            print(f"Kept your {name} as {backup}. Copy your settings back from it.")
        with replacing(path, force=force) as temporary:
            temporary.write_bytes(starter)
        shown = f'"{path}"' if " " in str(path) else path
        print(f"Wrote {path}. Try: {command.format(shown)}")
