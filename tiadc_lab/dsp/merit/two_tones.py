"""A fit of two tones, with their images, harmonics and intermodulation products."""

from dataclasses import replace

from ...base.arrays import Floats
from ...errors import InputError
from ...metrics import Spur
from ...notes import Note, aside
from ...units import db
from ..spectra.lines import Line, fold, harmonics, images, unfold
from ..spectra.peaks import NoToneError
from ..tone.sinefit import SineFit, fit_model
from .doubts import SECOND_TONE_DBC

SECOND = 2  # the second tone's place among the lines, after the first and DC
_ORDERS = range(2, 6)  # of the products that are named; higher ones are rarely above the noise
_QUOTED = (2, 3)
_SAMPLES_A_LINE = 8  # a line takes two parameters, so the lines take a quarter of the record
_ROUNDS = 2  # the products are placed by the tones, and then the tones are found without them
_UNEQUAL_DB = 1.0  # a product of the third order moves by up to twice this


def fit_two_tones(x: Floats, fit: SineFit, zone: int) -> SineFit:
    """Go on from a fit of one tone, in which the other is the largest stray spur."""
    second = max(fit.select("other"), key=lambda i: fit.power[i], default=None)
    if second is None or db(fit.power[second] / fit.power[0]) < SECOND_TONE_DBC:
        raise NoToneError(
            f"no second tone within {-SECOND_TONE_DBC} dB of the first; if it lies on an image or "
            f"a harmonic of the first, move it; or measure one tone{aside('tones')}",
            code="no_second_tone",
        )
    if not fit.lines[0].own:
        raise InputError(
            f"a tone lies on its own image; move it off the multiples of fs/{2 * fit.channels}",
            code="tone_on_image",
        )
    f = fold(fit.lines[second].f)
    # The fit refines the frequency of a line of the kind "other", but not of a second "tone".
    for kind in [*["other"] * _ROUNDS, "tone"]:
        lines = _lines(fit, f, kind, zone)
        if len(x) < _SAMPLES_A_LINE * len(lines):
            raise InputError(
                f"the record is too short: {len(x)} samples, where two tones need at least "
                f"{_SAMPLES_A_LINE * len(lines)}",
                code="too_short",
            )
        fit = fit_model(x, replace(fit.model, lines=lines))
        f = fit.lines[SECOND].f
    if fit.regression.hidden[SECOND]:
        raise NoToneError(
            "the second tone cannot be told from the first or its images; move it, or take more "
            "samples",
            code="no_second_tone",
        )
    return fit


def named_by_tone(spur: Spur, fit: SineFit) -> Spur:
    """The first tone's images, which the fit names after "fin", by that tone's own name."""
    return replace(spur, name=spur.name.replace("fin", fit.lines[0].name))


def worst_product(spurs: list[Spur], order: int) -> float | None:
    """In dBc. With one of them unmeasured, the worst is not known."""
    found = [spur.dbc for spur in spurs if spur.name.startswith(f"IMD{order} ")]
    return max(found) if len(found) == len(_mixes(order)) else None


def two_tone_doubts(fit: SineFit) -> list[Note]:
    notes = []
    quoted = tuple(f"IMD{order} " for order in _QUOTED)
    overlaps = [
        f"{line.name} lies on {under.name}"
        for line, under in fit.hidden
        if line.name.startswith(quoted) or (under.name.startswith(quoted) and line.kind != "imd")
    ]
    if overlaps:
        text = f"{', '.join(overlaps)}: they cannot be told apart; move one of the tones"
        notes.append(Note(text, "product_hidden"))
    if abs(apart_db := db(fit.power[SECOND] / fit.power[0])) > _UNEQUAL_DB:
        text = f"the tones differ by {abs(apart_db):.1f} dB; dBc is against {fit.lines[0].name}"
        notes.append(Note(text, "tones_unequal"))
    return notes


def _lines(fit: SineFit, second: float, kind: str, zone: int) -> list[Line]:
    """Of two lines that coincide the earlier is fitted, so the likelier to be large come first."""
    first_is_lower = unfold(fit.f, zone) < unfold(second, zone)
    names = ("f1", "f2") if first_is_lower else ("f2", "f1")
    tones = [replace(fit.lines[0], name=names[0]), Line(names[1], kind, second, 0)]
    f1, f2 = tones if first_is_lower else tones[::-1]
    mirrors = [
        replace(line, name=line.name.replace("fin", names[1]), order=0)
        for line in images(second, fit.channels)
    ]
    products = [
        Line(
            f"IMD{order} {_formula(a, b)}", "imd", a * f1.f + b * f2.f, a * f1.order + b * f2.order
        )
        for order in _ORDERS
        for a, b in _mixes(order)
    ]
    overtones = [
        replace(line, name=f"{line.name} of {tone.name}", order=line.order * tone.order)
        for tone in tones
        for line in harmonics(tone.f)
    ]
    quoted = sum(len(_mixes(order)) for order in _QUOTED)
    head = [tones[0], fit.lines[1], tones[1]]
    return [*head, *mirrors, *products[:quoted], *overtones, *products[quoted:]]


def _mixes(order: int) -> list[tuple[int, int]]:
    """Each (a, b) for which a f1 + b f2 is a product of this order."""
    return [(a, sign * (order - a)) for a in range(1, order) for sign in (-1, 1)]


def _formula(a: int, b: int) -> str:
    """Such as "2f1-f2" or "f2-f1"."""
    lower, upper = (f"{n if n > 1 else ''}{name}" for n, name in ((a, "f1"), (abs(b), "f2")))
    if b > 0:
        return f"{lower}+{upper}"
    return f"{lower}-{upper}" if a > -b else f"{upper}-{lower}"
