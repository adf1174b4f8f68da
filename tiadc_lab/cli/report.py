"""tiadc report"""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..files.disk import check_apart, check_output, write_text
from .options import Force, Json
from .output import print_json


def report(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="RUN.h5", help="A run, finished or not. Several are compared."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT.html",
            help="The page to write. [default: beside the first run; none with --csv]",
        ),
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Write the results table.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show a run on one self-contained web page.

    Example:
        tiadc report run.h5 -o report.html --csv results.csv
    """
    from ..files.load import load_run
    from ..report.page import page
    from ..report.spreadsheet import spreadsheet

    output = output or (None if csv else paths[0].with_suffix(".html"))
    makers = {path: make for path, make in ((output, page), (csv, spreadsheet)) if path}
    if output and csv and output.resolve() == csv.resolve():
        raise InputError("the page and the table each need a name of their own")
    if output and output.suffix.lower() == ".pdf":
        raise InputError("the report is a web page; end its name in .html, and print that as PDF")
    for path in makers:
        check_apart(path, *paths)
        check_output(path, force=force)
    runs = [load_run(path) for path in paths]
    for path, make in makers.items():
        write_text(path, make(runs), force=force)
    if as_json:
        print_json({"files": [str(path) for path in makers]})
    else:
        print(f"Wrote {' and '.join(map(str, makers))}.")
