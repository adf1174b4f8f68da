"""Writing a stored calibration's words for an FPGA or for C."""

from dataclasses import dataclass, replace
from pathlib import Path

from ..dsp.design import design
from ..dsp.quantize import widest_format
from ..errors import InputError
from ..files.disk import check_output, write_text
from ..files.export import WRITERS, vector_files
from ..files.load import Run, several_calibrations
from ..fixed import FixedCorrection
from ..notes import Note, distinct, option
from .steps.words import to_words

_FORMAT_OF_SUFFIX = {"h": "c", "mem": "memh", "hex": "memh"}
_USUAL_WIDTH = 18  # that of most FPGAs' multipliers
_USUAL_BITS = 16  # of test vectors, where the resolution is unknown


@dataclass(frozen=True)
class Export:
    files: list[Path]
    words: FixedCorrection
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
    vectors: int | None = None,
    force: bool = False,
) -> Export:
    """Sizes that are left out are as uploaded, or else the finest that fit."""
    suffix = output.suffix.lower().lstrip(".")
    name = (format or _FORMAT_OF_SUFFIX.get(suffix, suffix)).lower()
    if name not in WRITERS:
        raise InputError(f"give {option('format')} as one of {', '.join(WRITERS)}")
    stored = run.calibration
    correction = stored.correction
    if taps is not None:
        correction = design(correction.mismatch, taps=taps)
    if stored.uploaded and width is None:
        sizes = stored.uploaded.format
    else:
        sizes = widest_format(correction, _USUAL_WIDTH if width is None else width)
    if fraction_bits is not None:
        sizes = replace(sizes, fraction_bits=fraction_bits)
    if data_fraction_bits is not None:
        sizes = replace(sizes, data_fraction_bits=data_fraction_bits)
    words, doubts = to_words(correction, sizes)
    if stored.uploaded and taps is None and sizes == stored.uploaded.format:
        words = replace(stored.uploaded, worst_image_dbc=words.worst_image_dbc)

    texts = {output: WRITERS[name](words)}
    if vectors:
        bits = correction.mismatch.bits or _USUAL_BITS
        for part, lines in vector_files(words, bits, vectors).items():
            texts[output.with_name(f"{output.stem}-{part}.memh")] = lines
    for target in texts:
        check_output(target, force=force)
    for target, lines in texts.items():
        write_text(target, "\n".join(lines) + "\n", force=force)
    warnings = distinct(stored.correction.warnings, doubts, several_calibrations(run))
    return Export(list(texts), words, warnings)
