"""tiadc check"""

from typing import Annotated

import typer

from .options import BenchFile, Json, Trace, hertz
from .output import announce_simulation, print_json

_EXIT = {"instrument": 3, "input": 2}


def check(
    bench: BenchFile = None,
    tone: Annotated[bool, typer.Option("--tone", help="Also try a tone, at -20 dBFS.")] = False,
    fin: Annotated[float | None, hertz("Try a tone at this frequency.")] = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Test a bench step by step, and say what to fix.

    Example:
        tiadc check --bench bench.toml --tone
    """
    from ..connect import open_bench
    from ..procedures import checkout
    from ..report.terminal import say

    def show(each: checkout.Finding) -> None:
        if not as_json:
            word, style = ("FAULT", "bold red") if each.status in _EXIT else (each.status, "")
            say(f"{word:8}{each.instrument:10}{each.step:14}{each.detail}", style)

    with open_bench(bench, trace=trace) as opened:
        if opened.simulated:
            announce_simulation(bench is not None, as_json=as_json)
        findings = checkout.check(opened, tone=tone or fin is not None, fin=fin, progress=show)
    status = max(_EXIT.get(each.status, 0) for each in findings)
    if as_json:
        print_json(
            {"verdict": "fail" if status else "pass", "steps": [vars(each) for each in findings]}
        )
    raise typer.Exit(status)
