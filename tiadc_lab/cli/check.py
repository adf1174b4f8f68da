"""tiadc check"""

import sys
from typing import Annotated

import typer

from .bench import announced_bench
from .options import BenchFile, Json, Trace, hertz
from .output import print_json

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
    from ..procedures import checkout
    from ..report.terminal import say, wrapped

    def show(each: checkout.Finding) -> None:
        if not as_json:
            word, style = ("FAULT", "bold red") if each.status in _EXIT else (each.status, "")
            label = f"{word:8}{each.instrument:10}{each.step:14}"
            say(wrapped(label + each.detail, sys.stdout, indent=len(label)), style)

    with announced_bench(bench, trace, as_json=as_json) as opened:
        findings = checkout.check(opened, tone=tone or fin is not None, fin=fin, progress=show)
    status = max(_EXIT.get(each.status, 0) for each in findings)
    if as_json:
        print_json(
            {"verdict": "fail" if status else "pass", "steps": [vars(each) for each in findings]}
        )
    raise typer.Exit(status)
