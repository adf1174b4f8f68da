"""tiadc measure"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..files.disk import check_output, replacing
from .bench import announced_bench
from .live import status_line
from .options import BenchFile, FinOfEither, Force, Json, Trace, Zone
from .output import print_json
from .reading import FileOrBench, Merge, reads_captures
from .records import check_file_or_bench, one_record

if TYPE_CHECKING:
    from ..capture import Capture
    from ..metrics import Metrics

_PICTURES = (".png", ".svg", ".pdf")


@reads_captures
def measure(
    paths: FileOrBench = None,
    *,
    reading: dict[str, Any],
    merge: Merge = False,
    bench: BenchFile = None,
    fin: FinOfEither = None,
    zone: Zone = None,
    window: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Use an FFT, as vendors do: rectangular, hann, hamming, blackman, "
            "blackman-harris, blackman-harris-7 or flat-top. [default: a sine fit]",
        ),
    ] = None,
    exclude_bins: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="With --window: the bins on each side of the tone and of DC that do not count "
            "as noise. [default: the window's main lobe]",
        ),
    ] = None,
    tones: Annotated[
        int, typer.Option(metavar="1|2", help="Tones on the input. Two give IMD2 and IMD3.")
    ] = 1,
    linearity: Annotated[
        bool, typer.Option("--linearity", help="Give each channel's DNL, INL and missing codes.")
    ] = False,
    level: Annotated[
        str | None,
        typer.Option(
            metavar="DBFS",
            help="On a bench, the tone's level. [default: -1 dBFS, or -0.2 with --linearity]",
        ),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="On a bench, the samples to capture. [default: 65536, or more with --linearity]",
        ),
    ] = None,
    corrected: Annotated[
        bool, typer.Option("--corrected", help="On a bench, measure the board's corrected output.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PLOT.png", help="Save the plot: PNG, SVG or PDF."),
    ] = None,
    force: Force = False,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Give the datasheet figures of a converter, from a file or a bench.

    A file is assumed to hold two channels, unless it or --channels says otherwise. Give
    --channels 1 for a converter that is not interleaved. On a bench the generator plays the tone.
    With --tones 2, or with no generator, whatever is on the input is measured.

    Example:
        tiadc measure capture.txt --fs 1GS/s --channels 1 --bits 12 -o plot.png
        tiadc measure --bench bench.toml --fin 200MHz --window hann
    """
    from ..dsp import measure as maths

    request: dict[str, Any] = {
        "window": window,
        "exclude_bins": exclude_bins,
        "tones": tones,
        "linearity": linearity,
    }
    on_a_bench: dict[str, Any] = {"level": level, "samples": samples, "corrected": corrected}
    maths.check_request(**request)
    if output:
        _check_plot(output, force=force)
    check_file_or_bench(
        paths, reading | {"merge": merge}, on_a_bench | {"bench": bench, "trace": trace}
    )
    more: dict[str, object] = {}
    if paths:
        with one_record(paths, reading, merge=merge) as capture:
            metrics = maths.measure(capture, fin=fin, zone=zone, **request)
    else:
        from ..procedures.measuring import measure_bench

        with announced_bench(bench, trace, as_json=as_json) as opened, status_line() as progress:
            capture, metrics = measure_bench(
                opened, fin=fin, zone=zone, progress=progress, **on_a_bench, **request
            )
        more["simulated"] = opened.simulated
    _finish(metrics, capture, more, plot=output, force=force, as_json=as_json)


def _check_plot(path: Path, *, force: bool) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"{path} is for the plot; end its name in {', '.join(_PICTURES)}")
    check_output(path, force=force)


def _finish(
    metrics: "Metrics",
    capture: "Capture",
    more: dict[str, object],
    *,
    plot: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """A person gets the figures before the plot is tried, so that its failure cannot lose them."""
    from ..report.datasheet import show_measurement
    from ..report.summary import summarize_metrics
    from ..report.terminal import say

    if not as_json:
        show_measurement(metrics, capture)
    if plot:
        from ..report.plots import metrics_figure

        with replacing(plot, force=force) as temporary:
            metrics_figure(metrics).savefig(temporary, format=plot.suffix[1:].lower())
    if as_json:
        print_json(summarize_metrics(metrics, capture) | {"plot_file": plot and str(plot)} | more)
    elif plot:
        say(f"Plot: {plot}")
    elif metrics.linearity:
        say("For a plot of every code, add -o linearity.png")
