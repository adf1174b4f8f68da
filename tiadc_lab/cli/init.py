"""tiadc init"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from ..files.disk import check_output, explained, replacing
from .options import Force

_STARTERS = {
    "bench.toml": "tiadc calibrate --bench {}",
    "plan.toml": "tiadc characterize {} -o sweep.h5",
    "my_calibration.py": "python {}",
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put them.")] = Path(),
    force: Force = False,
) -> None:
    """Write starter files, which run as they are."""
    with explained(folder, "make the folder"):
        folder.mkdir(parents=True, exist_ok=True)
    for name in _STARTERS:
        check_output(folder / name, force=force)
    for name, command in _STARTERS.items():
        path = folder / name
        with replacing(path, force=force) as temporary:
            temporary.write_bytes(files("tiadc_lab.data").joinpath(name).read_bytes())
        shown = f'"{path}"' if " " in str(path) else path
        print(f"Wrote {path}. Try: {command.format(shown)}")
