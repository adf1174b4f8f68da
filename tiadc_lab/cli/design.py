"""tiadc design"""

from typing import Annotated

import typer

from ..errors import InputError
from ..units import frequency, parse
from .options import Fs, Json, Zone
from .output import print_json

_USUAL_BITS = 12


def design(
    skew: Annotated[
        str,
        typer.Option(
            metavar="D", help="How late the odd samples are: 0.01, 1%, or 10ps with --fs."
        ),
    ],
    bits: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=2,
            max=20,
            help="Take the shortest filter that costs an N-bit converter 1 dB. [default: 12]",
        ),
    ] = None,
    taps: Annotated[int | None, typer.Option(metavar="L", help="Take this length.")] = None,
    filter: Annotated[
        str, typer.Option(metavar="hann|minimax", help="The paper's H, or the best of its length.")
    ] = "hann",
    zone: Zone = None,
    fs: Fs = None,
    as_json: Json = False,
) -> None:
    """Design the two-channel filter H for a known skew."""
    import numpy as np

    from ..dsp import design as designs
    from ..mismatch import Mismatch

    if bits is not None and taps is not None:
        raise InputError("give --bits or --taps, not both")
    if filter not in ("hann", "minimax"):
        raise InputError(f"--filter must be hann or minimax, not {filter!r}")
    skew_t = _periods(skew, fs)
    mismatch = Mismatch(
        np.zeros(2), np.ones(2), np.array([0, skew_t]), zone=1 if zone is None else zone
    )
    goal = designs.one_db_image_dbc(bits or _USUAL_BITS)
    correction = designs.design(mismatch, taps=taps, filter=filter, image_dbc=goal)
    assert correction.h is not None
    if as_json:
        print_json(
            {
                "filter": filter,
                "skew_t": skew_t,
                "zone": mismatch.zone,
                "taps": correction.taps,
                "coefficients": correction.h.tolist(),
                "worst_image_dbc": correction.worst_image_dbc,
                "band_fs": correction.band_fs,
                "warnings": correction.warnings,
            }
        )
        return
    from ..report.terminal import say, show_table, show_warnings

    low, high = (frequency(edge, fs) for edge in correction.band_fs)
    say(f"H for a skew of {skew_t:g} T in zone {mismatch.zone}: {filter}, {correction.taps} taps")
    say(f"Worst image from {low} to {high}: {correction.worst_image_dbc:.1f} dBc")
    show_warnings(correction.warnings)
    first = -(correction.taps // 2)
    show_table(["n", "h[n]"], ((str(n), f"{h:+.12f}") for n, h in enumerate(correction.h, first)))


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
            f"a skew of {skew_t:g} T is past the limit of {MAX_SKEW_T:g} T; for 1 %, write 1%"
        )
    return skew_t
