"""tiadc design"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..units import frequency, parse
from .live import status_line
from .options import Fs, Json, Zone
from .output import print_json

if TYPE_CHECKING:
    from ..correction import Correction
    from ..fixed import FixedCorrection
    from ..mismatch import Mismatch

_USUAL_BITS = 12  # the default of --bits


def design(
    run: Annotated[
        Path | None,
        typer.Argument(metavar="RUN.h5", help="A calibration, in place of --skew."),
    ] = None,
    skew: Annotated[
        str | None,
        typer.Option(
            metavar="D", help="How late the odd samples are: 0.01, 1%, or 10ps with --fs."
        ),
    ] = None,
    bits: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=2,
            max=20,
            help="Find the shortest filter that costs an N-bit converter at most 1 dB of SINAD. "
            "[default: 12, or the calibration's]",
        ),
    ] = None,
    taps: Annotated[
        int | None, typer.Option(metavar="L", help="Use filters of this length.")
    ] = None,
    image: Annotated[
        str | None,
        typer.Option(
            metavar="DBC", help="Find the fewest taps and bits that leave at most this image."
        ),
    ] = None,
    filter: Annotated[
        str | None,
        typer.Option(
            metavar="hann|minimax|reconstruct",
            help="For two channels, hann is the paper's single filter H, and minimax the best H "
            "of its length. reconstruct is a filter for each channel. "
            "[default: hann, or the calibration's own kind]",
        ),
    ] = None,
    zone: Zone = None,
    fs: Fs = None,
    as_json: Json = False,
) -> None:
    """Design a filter, or find the fewest taps and bits.

    Give a run with a calibration, or the --skew of a converter with two channels.

    Example:
        tiadc design run.h5 --image -75dBc
        tiadc design --skew 10ps --fs 1GS/s --bits 12
    """
    from ..dsp import design as designs
    from ..dsp.quantize import cheapest_words

    if bits is not None and (taps is not None or image is not None):
        raise InputError(f"give --bits or {'--image' if taps is None else '--taps'}, not both")
    mismatch, usual_filter = _subject(run, skew, zone, fs)
    filter = filter or usual_filter
    choices = []
    if image is None:
        goal = designs.one_db_image_dbc(bits or mismatch.bits or _USUAL_BITS)
    else:
        goal = parse(image, "dBc")
        with status_line() as progress:
            progress("searching")
            choices = cheapest_words(mismatch, goal, filter, taps)
        taps = choices[0].filters.shape[1]
    correction = designs.design(mismatch, taps=taps, filter=filter, image_dbc=goal)
    if as_json:
        print_json(_summary(correction, choices))
    else:
        _show(correction, choices, run, mismatch.fs or fs)


def _subject(
    run: Path | None, skew: str | None, zone: int | None, fs: float | None
) -> "tuple[Mismatch, str]":
    """The mismatch to design for, and the kind of filter to use if none is named."""
    import numpy as np

    from ..files.load import load_correction
    from ..mismatch import Mismatch
    from ..procedures.steps.words import kind_of

    if skew is not None and run is None:
        zone = 1 if zone is None else zone
        skew_t = np.array([0, _periods(skew, fs)])
        return Mismatch(np.zeros(2), np.ones(2), skew_t, zone=zone), "hann"
    if run is None:
        raise InputError("give --skew, or a run that holds a calibration", code="bad_usage")
    if (skew, zone, fs) != (None, None, None):
        raise InputError("a calibration has its own skew, zone and rate; leave those options out")
    correction = load_correction(run)
    if correction.mismatch.skew_t is None:
        raise InputError(f"{run} has no skew, so it needs no filter", code="skew_unmeasured")
    return correction.mismatch, kind_of(correction)


def _summary(correction: "Correction", choices: "list[FixedCorrection]") -> dict[str, object]:
    skew_t = correction.mismatch.skew_t
    assert skew_t is not None
    summary = {
        "filter": correction.filter,
        "skew_t": float(skew_t[1]) if len(skew_t) == 2 else skew_t.tolist(),
        "zone": correction.mismatch.zone,
        "taps": correction.taps,
        "coefficients": (correction.filters if correction.h is None else correction.h).tolist(),
        "worst_image_dbc": correction.worst_image_dbc,
        "band_fs": correction.band_fs,
        "warnings": correction.warnings,
    }
    rows = [
        {
            "taps": words.filters.shape[1],
            "width": words.format.width,
            "fraction_bits": words.format.fraction_bits,
            "worst_image_dbc": words.worst_image_dbc,
        }
        for words in choices
    ]
    return summary | rows[0] | {"choices": rows} if rows else summary


def _show(
    correction: "Correction", choices: "list[FixedCorrection]", run: Path | None, fs: float | None
) -> None:
    from ..report.terminal import say, show_table, show_warnings

    mismatch, h = correction.mismatch, correction.h
    assert mismatch.skew_t is not None
    subject = run or f"a skew of {mismatch.skew_t[1]:g} T"
    kind = "Filters" if h is None else "H"
    low, high = (frequency(edge, fs) for edge in correction.band_fs)
    say(
        f"{kind} for {subject} in zone {mismatch.zone}: {correction.filter}, {correction.taps} taps"
    )
    say(f"Worst image from {low} to {high}: {correction.worst_image_dbc:.1f} dBc")
    show_warnings(correction.warnings)
    if choices:
        say("These are the smallest sizes that meet the target in integer words.")
        show_table(
            ["--taps", "--width", "fraction bits", "worst image (dBc)"],
            (
                (
                    str(words.filters.shape[1]),
                    str(words.format.width),
                    str(words.format.fraction_bits),
                    f"{words.worst_image_dbc:.1f}",
                )
                for words in choices
            ),
        )
    elif h is not None:
        first = -(correction.taps // 2)
        show_table(["n", "h[n]"], ((str(n), f"{tap:+.12f}") for n, tap in enumerate(h, first)))


def _periods(skew: str, fs: float | None) -> float:
    from ..mismatch import MAX_SKEW_T

    if not skew.strip().lower().endswith("s"):
        skew_t = parse(skew, "T")
    elif fs:
        skew_t = parse(skew, "s") * fs
    else:
        raise InputError(f"a skew of {skew} needs the sample rate (--fs)")
    if abs(skew_t) > MAX_SKEW_T:
        raise InputError(
            f"a skew of {skew_t:g} T is past the limit of {MAX_SKEW_T:g} T; give a unit, "
            "as in 1% or 10ps"
        )
    return skew_t
