"""tiadc simulate"""

import json
import time
from typing import Annotated

import typer

from ..errors import InputError
from .options import INTERRUPTED, BenchFile, Json
from .output import print_json

_Port = Annotated[
    int, typer.Option(metavar="PORT", min=0, max=65535, help="TCP port; 0 takes a free one.")
]


def simulate(
    bench: BenchFile = None, generator_port: _Port = 0, board_port: _Port = 0, as_json: Json = False
) -> None:
    """Serve the simulated instruments to other programs.

    Example:
        tiadc simulate
    """
    from ..config.bench import read_bench
    from ..sim.bench import SimulatedBench

    settings, _ = read_bench(bench)
    if settings.simulate is None:
        raise InputError(f"{bench} names real instruments; it has no [simulate] table")
    with SimulatedBench(settings.simulate).served(generator_port, board_port) as resources:
        try:
            if as_json:
                print_json(resources)
            else:
                baud_rate = settings.simulate.baud_rate
                line = [f"baud_rate = {baud_rate}"] if baud_rate else []
                board = {"channels": settings.simulate.channels} | settings.simulate.board_keys()
                print(
                    "# Serving until Ctrl-C. These lines are a bench file for the instruments.",
                    "[generator]",
                    f'resource = "{resources["generator"]}"',
                    *line,
                    f'max_level = "{settings.max_level_dbm:+g} dBm"',
                    "[board]",
                    f'resource = "{resources["board"]}"',
                    *line,
                    *(f"{key} = {json.dumps(value)}" for key, value in board.items()),
                    sep="\n",
                    flush=True,
                )
            while True:
                time.sleep(0.2)
        except KeyboardInterrupt:
            raise typer.Exit(INTERRUPTED) from None
