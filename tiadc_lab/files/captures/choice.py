"""Which of a file's columns hold the signal, and how they go together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...base.arrays import MAX_CHANNELS, Samples
from ...errors import InputError
from ...notes import Note, option
from .doubts import likeliest_codes
from .joining import AGREEMENT_DB, are_bits, bit_columns, is_close_pair, likeliest_turn, turns_of
from .labels import names_axis, names_signal, natural, quadrature_of, sorted_as_text
from .model import Column, Contents, Options, iq_data
from .signals import holds_tone

_OBVIOUS = ("data", "samples", "signal", "waveform", "codes", "y")
_NARROWEST_SAMPLE = 6  # bits: a narrower bus is more likely a state
_LISTED = 30  # columns, in a refusal
_NAMED = 4  # columns, in a warning
# Inputs that carry one tone may have the phases of samples in turn by chance, and the fewer they
# are, the likelier that is. Two cannot be held to more: mismatches of 1 % leave only 36 dB.
_BEYOND_CHANCE_DB = {2: 35, 3: 30, 4: 25, 5: 20}


@dataclass(frozen=True)
class Choice:
    """Several columns are the converter's "cores", samples "in turn", or the "bits" of a word."""

    columns: list[Column]
    together: Literal["cores", "in turn", "bits"] = "cores"


def choose(contents: Contents, options: Options) -> Choice:
    if not contents.columns:
        raise InputError("it holds no array of numbers", code="no_samples")
    bits = bit_columns(contents.columns)
    signals = [each for each in contents.columns if each.is_signal and each not in bits]
    signals = signals or _ramp(contents.columns[-1])
    if not options.order and sorted_as_text([each.name for each in signals]):
        signals.sort(key=lambda each: natural(each.name))
    everything = str(options.column).lower() == "all" and not _find("all", contents.columns)
    if options.column is not None and not everything:
        named = _named(contents, options.column)
        return Choice(named, "bits" if are_bits(named) else "cores")
    if bits and not any(each.varies for each in signals):
        return Choice(bits, "bits")
    if everything and signals:
        _check_forwards(contents, signals, options)
        return Choice(signals)
    return _unasked(contents, signals, bits, options)


def _check_forwards(contents: Contents, lanes: list[Column], options: Options) -> None:
    if options.order or options.pack or len(lanes) > MAX_CHANNELS:
        return
    codes, names = [_codes(each) for each in lanes], [each.name for each in lanes]
    if -1 in (turns := _turns(codes)) and likeliest_turn(turns, codes, names) == -1:
        text = (
            f"the columns were read from {names[0]} to {names[-1]}, but the tone runs on better "
            f"the other way; if that is their order in time, list them so in {option('column')}"
        )
        contents.warnings.append(Note(text, "columns_backwards"))


def _ramp(last: Column) -> list[Column]:
    """If every column passes for an axis, the last is a signal that only rises; unless named so."""
    is_flag = len(np.unique(last.head)) <= 2
    return [] if is_flag or last.is_signal or names_axis(last.name) else [last]


def _unasked(
    contents: Contents, signals: list[Column], bits: list[Column], options: Options
) -> Choice:
    obvious = [each for each in signals if _last_part(each.name).lower() in _OBVIOUS]
    if not contents.ranked and len(obvious) == 1:
        if rivals := [each for each in signals if each not in obvious and names_signal(each.name)]:
            contents.warnings.append(_others(contents, obvious + rivals, []))
        return Choice(obvious)
    # A setting repeated on every row is no signal, and flags and states come last.
    moving = [each for each in signals if each.varies] or signals[:1]
    moving.sort(key=lambda each: (each.width or _NARROWEST_SAMPLE) < _NARROWEST_SAMPLE)
    if moving and (partner := quadrature_of(moving[0].name, [each.name for each in moving])):
        pair = [moving[0].name, partner]
        cure = f"if these are its two channels, give {option('column', pair)}"
        raise iq_data(f"its columns are {' and '.join(pair)}", cure)
    if in_turn := _in_turn(contents, moving, options):
        return in_turn
    if not moving or (len(signals) > 1 and not contents.ranked):
        advice = f"choose from {_listing(contents)} with {option('column')}"
        if len(moving) <= MAX_CHANNELS and 1 in _turns([_codes(each) for each in moving]):
            advice += f", or give {option('column', 'all')}, as the tone runs on through them"
        raise InputError(f"it has no clear signal; {advice}", code="choose_column")
    if len(moving) > 1 or bits:
        contents.warnings.append(_others(contents, moving, bits))
    return Choice(moving[:1])


def _in_turn(contents: Contents, moving: list[Column], options: Options) -> Choice | None:
    """Only a table's rows are looked at: two inputs of a scope may be half a sample apart."""
    two_inputs = len(moving) == 2 and any(each.is_time for each in contents.columns)
    if not contents.is_table or two_inputs or options.pack or len(moving) > MAX_CHANNELS:
        return None
    codes = [_codes(each) for each in moving]
    turns = _turns(codes)
    if not turns or (len(moving) == 2 and turns == [-1]):  # a lag is likelier than a pair reversed
        return None
    if len(moving) == 2 and not is_close_pair(codes):
        raise InputError(
            f"columns {moving[0].name} and {moving[1].name} may be two inputs, or samples in turn "
            f"with a large skew; give {option('column', _handle(moving[0], contents))} to read "
            f"the first, or {option('column', 'all')} to join them",
            code="ambiguous",
        )
    names = [each.name for each in moving]
    lanes = moving[:: likeliest_turn(turns, codes, names) if len(moving) > 2 else turns[0]]
    text = (
        f"each row was read as {len(lanes)} samples in turn, from column {lanes[0].name} to "
        f"{lanes[-1].name}, as the tone runs on through them; check {option('channels')}, "
        f"or choose one with {option('column')}"
    )
    if len(turns) > 1:
        text += f"; this tone would also fit them backwards, as {option('column')} can list them"
    contents.warnings.append(Note(text, "samples_in_turn"))
    return Choice(lanes, "in turn" if lanes[0].name.isdecimal() else "cores")


def _turns(lanes: list[Samples]) -> list[int]:
    return turns_of(lanes, _BEYOND_CHANCE_DB.get(len(lanes), AGREEMENT_DB))


def _others(contents: Contents, moving: list[Column], bits: list[Column]) -> Note:
    read, *others = moving
    if not holds_tone(_codes(read)):
        for other in others[:_LISTED]:
            if holds_tone(_codes(other)):
                text = (
                    f"column {read.name} was read, which holds no tone; column {other.name} "
                    f"holds one, so give {option('column', _handle(other, contents))}"
                )
                return Note(text, "tone_elsewhere")
    if not others:
        text = (
            f"column {read.name} was read, and not the bits beside it; to join those, give "
            f"{option('column', [each.name for each in bits])}"
        )
        return Note(text, "other_columns")
    names = ", ".join(each.name for each in others[:_NAMED])
    more = f" and {len(others) - _NAMED} more" if len(others) > _NAMED else ""
    text = (
        f"column {read.name} was read, and not {names}{more}; choose with {option('column')}, "
        f"or give {option('column', 'all')} if the columns are parts of one signal"
    )
    return Note(text, "other_columns")


def _codes(column: Column) -> Samples:
    return likeliest_codes(column.head)[0]


def _handle(column: Column, contents: Contents) -> str | int:
    """Its position, which needs no quotes; unless another column has that number for a name."""
    place = contents.columns.index(column)
    return place if _find(str(place), contents.columns) == [column] else column.name


def _named(contents: Contents, wanted: str | int | Sequence[str | int]) -> list[Column]:
    if isinstance(wanted, str | int):
        whole = len(_find(str(wanted), contents.columns)) == 1  # a name may have a comma in it
        wanted = [wanted] if whole else str(wanted).split(",")
    picked = [_find(str(name).strip(), contents.columns) for name in wanted or [""]]
    for name, found in zip(wanted or [""], picked, strict=True):
        if len(found) != 1:
            raise InputError(
                f"it has no one column {name!r}; its columns are {_listing(contents)}",
                code="choose_column",
            )
    return [found for (found,) in picked]


def _find(name: str, columns: list[Column]) -> list[Column]:
    """By its name, in any case; its position; its name without path and width; or any heading."""

    def plain(text: str) -> str:
        return text.casefold().replace(" ", "").strip("/")

    return (
        [each for each in columns if each.name == name]
        or [each for each in columns if plain(each.name) == plain(name)]
        or [each for place, each in enumerate(columns) if str(place) == name]
        or [each for each in columns if plain(_last_part(each.name.split("[")[0])) == plain(name)]
        or [each for each in columns if plain(name) in map(plain, each.headings)]
    )


def _last_part(name: str) -> str:
    return name.replace(".", "/").rpartition("/")[2]


def _listing(contents: Contents) -> str:
    return ", ".join(
        str(place) if each.name == str(place) else f"{place} ({each.name[:60]})"
        for place, each in enumerate(contents.columns[:_LISTED])
    )
