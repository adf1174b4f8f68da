"""tiadc paper"""

from pathlib import Path
from typing import Annotated

import typer

from ..files.disk import check_output, explained, replacing
from .live import status_line
from .options import Force, Json
from .output import print_json


def paper(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the pictures.")
    ] = Path("tiadc-paper"),
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Recompute the paper's figures and its table.

    Jamal, Fu, Singh, Hurst and Lewis, "Calibration of Sample-Time Error in a Two-Channel
    Time-Interleaved Analog-to-Digital Converter": Figs. 8 to 12 and Table I.

    Example:
        tiadc paper -o figures
    """
    from ..paper.experiments import reproduce
    from ..paper.figures import comparison_row, paper_figures
    from ..report.terminal import say, show_table

    paths = {number: output / f"fig{number}.png" for number in range(8, 13)}
    with explained(output, "make the folder"):
        output.mkdir(parents=True, exist_ok=True)
    for path in paths.values():
        check_output(path, force=force)
    with status_line() as progress:
        progress("simulating")
        result = reproduce()
        for number, figure in paper_figures(result.spectra, result.curves).items():
            with replacing(paths[number], force=force) as temporary:
                figure.savefig(temporary, format="png")
    if as_json:
        rows = [
            {
                "name": each.name,
                "paper": each.paper,
                "ours": each.ours,
                "difference": None if each.paper is None else each.ours - each.paper,
            }
            for each in result.comparisons
        ]
        print_json({"results": rows, "figures": [str(path) for path in paths.values()]})
    else:
        rows_text = [comparison_row(**vars(each)) for each in result.comparisons]
        show_table(["", "paper", "ours", "difference"], rows_text)
        say(f"\nPictures: {output}")
