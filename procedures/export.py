"""Writing a stored calibration for an FPGA or for C: its words, or the corrector with them in."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..correction import Correction
from ..dsp.quantize import widest_format
from ..errors import InputError
from ..files.disk import check_apart, check_output, write_text
from ..files.export import WRITERS, heading, random_codes, vector_files
from ..files.load import Run, several_calibrations
from ..files.origin import origin
from ..fixed import FixedCorrection, is_single_filter
from ..gateware.core import PREFIX, Core
from ..gateware.self_check import self_check
from ..notes import Note, distinct, having, option
from .steps.words import redesigned, to_words

_VERILOG = "verilog"
_FORMAT_OF_SUFFIX = {"h": "c", "mem": "memh", "hex": "memh", "v": _VERILOG, "sv": _VERILOG}
_ABOUT_THE_WORDS = ("filter_too_short", "offsets_coarse", "spurs_left")
_USUAL_WIDTH = 18  # that of most FPGAs' multipliers
_USUAL_BITS = 16  # of codes, where the resolution is unknown


@dataclass(frozen=True)
class Export:
    """`core` is there if the format is Verilog.

    The words' own image assumes an exact calibration, so the worst that the run found is beside it.
    """

    files: list[Path]
    words: FixedCorrection
    core: Core | None
    run_image_dbc: float | None
    warnings: tuple[Note, ...]


def export(
    run: Run,
    output: Path,
    *,
    format: str | None = None,
    width: int | None = None,
    fraction_bits: int | None = None,
    data_fraction_bits: int | None = None,
    taps: int | None = None,
    filter: str | None = None,
    lanes: int | None = None,
    prefix: str | None = None,
    vectors: int | None = None,
    force: bool = False,
) -> Export:
    """Sizes that are left out are as uploaded, or else the finest that fit."""
    suffix = output.suffix.lower().lstrip(".")
    name = (format or _FORMAT_OF_SUFFIX.get(suffix, suffix)).lower()
    if name not in (*WRITERS, _VERILOG):
        raise InputError(f"give {option('format')} as one of {', '.join((*WRITERS, _VERILOG))}")
    for keyword, value in (("lanes", lanes), ("prefix", prefix)):
        if value is not None and name != _VERILOG:
            raise InputError(f"{option(keyword)} goes with {option('format', _VERILOG)}")
    correction = redesigned(run.calibration.correction, taps, filter)
    words, doubts = _words(run, correction, width, fraction_bits, data_fraction_bits)

    source, mismatch = origin(run, correction), correction.mismatch
    bits, core = mismatch.bits or _USUAL_BITS, None
    if name == _VERILOG:
        if unsigned := having(doubts, "offset_binary"):  # the Verilog takes signed codes
            raise InputError(unsigned[0], code="offset_binary")
        lanes = mismatch.channels if lanes is None else lanes
        single = correction.h is not None and is_single_filter(words)
        core = Core(
            words, bits, lanes, single, mismatch.fs, prefix=PREFIX if prefix is None else prefix
        )
        texts = {output: core.verilog(heading(words, source))}
        if vectors:
            bench = self_check(core, random_codes(bits, vectors), heading(words, source))
            texts[output.with_name(f"{output.stem}-bench.v")] = bench
    else:
        texts = {output: WRITERS[name](words, source)}
        if vectors:
            for part, lines in vector_files(words, source, bits, vectors).items():
                texts[output.with_name(f"{output.stem}-{part}.memh")] = lines
    for target in texts:
        check_apart(target, run.path)
        check_output(target, force=force)
    for target, lines in texts.items():
        write_text(target, "\n".join(lines) + "\n", force=force)
    stored, uploaded = run.calibration.correction, run.calibration.uploaded
    if correction is stored and uploaded in (None, words):
        earlier = distinct(stored.warnings)
    else:
        earlier = distinct(map(_of_other_words, stored.warnings))
    fresh = () if correction is stored else correction.warnings
    warnings = distinct(earlier, fresh, doubts, several_calibrations(run))
    return Export(list(texts), words, core, _worst_image_dbc(run), warnings)


def _of_other_words(note: Note) -> Note:
    if note.code not in _ABOUT_THE_WORDS:
        return note
    return Note(f"with the run's own words, and not these: {note}", note.code)


def _worst_image_dbc(run: Run) -> float | None:
    images = np.asarray(run.results.get("image_after_dbc", ()), float)
    return float(np.nanmax(images)) if np.isfinite(images).any() else None


def _words(
    run: Run,
    correction: Correction,
    width: int | None,
    fraction_bits: int | None,
    data_fraction_bits: int | None,
) -> tuple[FixedCorrection, list[Note]]:
    """If nothing was changed, they are the very words that were verified on the board."""
    uploaded = run.calibration.uploaded
    if uploaded and width is None:
        sizes = uploaded.format
    else:
        sizes = widest_format(correction, _USUAL_WIDTH if width is None else width)
    if fraction_bits is not None:
        sizes = replace(sizes, fraction_bits=fraction_bits)
    if data_fraction_bits is not None:
        sizes = replace(sizes, data_fraction_bits=data_fraction_bits)
    words, doubts = to_words(correction, sizes)
    if uploaded and correction is run.calibration.correction and sizes == uploaded.format:
        words = replace(uploaded, worst_image_dbc=words.worst_image_dbc)
    return words, doubts
