"""tiadc characterize"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..notes import Note
from ..units import hz
from .bench import announced_bench
from .options import BenchFile, Json, Trace
from .output import print_json
from .sweeps import finish_sweep, sweep_progress

_ROOM_NEEDED = 2.2  # times the run's size: the fragments, the merged copy, and a margin


def characterize(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="The plan file. tiadc init writes an example.")
    ],
    bench: BenchFile = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="RUN.h5",
            help="The run file to write. Only --dry-run needs none.",
        ),
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="RUN.h5", help="Use this instead of calibrating first.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Measure only the points that are missing.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the plan, and touch no instrument.")
    ] = False,
    serial: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The device's serial number.")
    ] = None,
    temperature: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The device's temperature.")
    ] = None,
    notes: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Notes to keep with the run.")
    ] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Overwrite the run, and accept a calibration that does not suit."
        ),
    ] = False,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Sweep frequency and level, and judge against limits.

    Example:
        tiadc characterize plan.toml --bench bench.toml --serial A17 -o sweep.h5
    """
    if dry_run:
        _dry_run(plan, bench, output, as_json=as_json)
        return
    if output is None:
        raise InputError("name the run file with -o RUN.h5")
    from ..procedures import characterization

    with (
        announced_bench(bench, trace, as_json=as_json) as opened,
        sweep_progress(as_json=as_json) as (progress, ask),
    ):
        run = characterization.characterize(
            opened,
            plan,
            output,
            calibration=calibration,
            resume=resume,
            force=force,
            device={"serial": serial, "temperature": temperature, "notes": notes},
            hook=ask,
            progress=progress,
        )
    finish_sweep(run, output, as_json=as_json)


def _dry_run(path: Path, bench: Path | None, output: Path | None, *, as_json: bool) -> None:
    from ..config.bench import read_bench
    from ..config.plan import read_plan
    from ..config.plugins import load_hook

    plan, _ = read_plan(path)
    read_bench(bench)
    if plan.hook:
        load_hook(plan.hook.call, path.parent, plan.conditions)
    sweep, folder = plan.sweep, (output or Path("x")).resolve().parent
    if not folder.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {folder}")
    free = shutil.disk_usage(folder).free
    warnings = plan.warnings
    if free < _ROOM_NEEDED * plan.size_bytes:
        warnings.append(
            Note("the disk has too little room for the run and its fragments", "disk_low")
        )
    if as_json:
        axes = {
            "frequency_hz": sweep.frequency,
            "level_dbfs": sweep.level,
            "conditions": plan.conditions,
        }
        print_json(
            {"points": plan.count, "size_bytes": plan.size_bytes, **axes, "warnings": warnings}
        )
        return
    print(f"{plan.count} points of {sweep.samples} samples: about {plan.size_bytes / 1e6:.1f} MB.")
    for name, values in plan.conditions.items():
        print(f"{name}: {', '.join(map(str, values))}")
    print(f"frequency (each will be adjusted slightly): {', '.join(map(hz, sweep.frequency))}")
    print(
        f"level (dBFS): {', '.join(f'{level:g}' for level in sweep.level)}"
        f"\nrepeats: {sweep.repeats}"
    )
    if plan.conditions and not plan.hook:
        print("The plan has no hook, so the sweep will wait for you to set each condition.")
    for warning in warnings:
        print(f"Warning: {warning}")
