"""Coefficients in the files that FPGA tools and compilers read."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..base.arrays import Integers, Samples
from ..capture import Capture
from ..fixed import FixedCorrection, in_one_memory
from ..gateware.registers import c_macros


def heading(words: FixedCorrection, origin: Sequence[str]) -> list[str]:
    """The comments that a file starts with: what the words are, and where they came from."""
    (channels, taps), format = words.filters.shape, words.format
    c, f = format.fraction_bits, format.data_fraction_bits
    image = words.worst_image_dbc
    return [
        f"tiadc-lab correction: {channels} channels, {taps} taps, words of {format.width} bits",
        *origin,
        f"m = n mod {channels}",
        f"u[n] = (((x[n] << {f}) - offset[m]) * gain[m] + 2^{c - 1}) >> {c}",
        f"y[n] = (sum of fir[m][k] * u[n + {taps // 2} - k] + 2^{c - 1}) >> {c}",
        *(
            []
            if image is None
            else [f"worst image with these words, if the calibration is exact: {image:.1f} dBc"]
        ),
    ]


def _memory(words: FixedCorrection) -> tuple[list[int], str]:
    """All the words in one memory, and where each kind starts."""
    first_gain = words.filters.size
    first_offset = first_gain + len(words.gain)
    layout = f"filters from address 0, gains from {first_gain}, offsets from {first_offset}"
    return in_one_memory(words).tolist(), layout


def hex_words(values: Iterable[int], width: int) -> list[str]:
    """Two's complement, masked to the width."""
    return [f"{value & ((1 << width) - 1):0{-(-width // 4)}X}" for value in values]


def _listed(values: Samples) -> str:
    return ", ".join(map(str, values.tolist()))


def _coe(words: FixedCorrection, origin: Sequence[str]) -> list[str]:
    """One coefficient set for each phase. The format has no place for the rest but comments."""
    notes = [
        *heading(words, origin),
        f"offset = {_listed(words.offset)}",
        f"gain = {_listed(words.gain)}",
    ]
    data = ",\n".join(map(str, words.filters.ravel().tolist()))
    return [*(f"; {note}" for note in notes), "radix=10;", f"coefdata=\n{data};"]


def _mif(words: FixedCorrection, origin: Sequence[str]) -> list[str]:
    values, layout = _memory(words)
    return [
        *(f"-- {note}" for note in (*heading(words, origin), layout)),
        f"DEPTH = {len(values)};",
        f"WIDTH = {words.format.width};",
        "ADDRESS_RADIX = HEX;",
        "DATA_RADIX = HEX;",
        "CONTENT BEGIN",
        *(
            f"{address:X} : {word};"
            for address, word in enumerate(hex_words(values, words.format.width))
        ),
        "END;",
    ]


def _memh(words: FixedCorrection, origin: Sequence[str]) -> list[str]:
    values, layout = _memory(words)
    return [
        *(f"// {note}" for note in (*heading(words, origin), layout)),
        *hex_words(values, words.format.width),
    ]


def _c(words: FixedCorrection, origin: Sequence[str]) -> list[str]:
    format = words.format
    sizes = {
        "CHANNELS": len(words.gain),
        "TAPS": words.filters.shape[1],
        "WIDTH": format.width,
        "FRACTION_BITS": format.fraction_bits,
        "DATA_FRACTION_BITS": format.data_fraction_bits,
    }
    kind = f"static const int{16 if format.width <= 16 else 32}_t"
    return [
        *(f"// {note}" for note in heading(words, origin)),
        "#ifndef TIADC_COEFFICIENTS_H",
        "#define TIADC_COEFFICIENTS_H",
        "#include <stdint.h>",
        *(f"#define TIADC_{name} {value}" for name, value in sizes.items()),
        f"{kind} tiadc_offset[TIADC_CHANNELS] = {{{_listed(words.offset)}}};",
        f"{kind} tiadc_gain[TIADC_CHANNELS] = {{{_listed(words.gain)}}};",
        f"{kind} tiadc_fir[TIADC_CHANNELS][TIADC_TAPS] = {{",
        *(f"    {{{_listed(taps)}}}," for taps in words.filters),
        "};",
        "// The byte addresses of the registers of tiadc_corrector and tiadc_board",
        *c_macros(),
        "#endif",
    ]


def _csv(words: FixedCorrection, origin: Sequence[str]) -> list[str]:
    """CSV has no comments, so the origin follows the titles, where no reader takes it for data."""
    titles = ["kind", "channel", "tap", "word", "value", *(f'"{fact}"' for fact in origin)]
    format, lines = words.format, [",".join(titles)]
    kinds = (
        ("offset", words.offset[:, None], format.data_fraction_bits),
        ("gain", words.gain[:, None], format.fraction_bits),
        ("fir", words.filters, format.fraction_bits),
    )
    for kind, table, bits in kinds:
        for (m, k), word in np.ndenumerate(table):
            lines.append(f"{kind},{m},{k if kind == 'fir' else ''},{word},{int(word) / 2**bits!r}")
    return lines


WRITERS: dict[str, Callable[[FixedCorrection, Sequence[str]], list[str]]] = {
    "coe": _coe,
    "mif": _mif,
    "memh": _memh,
    "c": _c,
    "csv": _csv,
}


def random_codes(bits: int, count: int) -> Integers:
    """Seeded, and over the whole range."""
    return np.random.default_rng(0).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), count)


def vector_files(
    words: FixedCorrection, origin: Sequence[str], bits: int, count: int
) -> dict[str, list[str]]:
    """Random codes and their bit-true output, for $readmemh.

    u is zero before the first sample and after the last.
    """
    codes = random_codes(bits, count)
    scale = 2**words.format.data_fraction_bits
    output = (words.apply(Capture(codes, channels=len(words.gain))).samples * scale).astype(
        np.int64
    )
    width = max(32, int(np.abs(output).max()).bit_length() + 1)
    return {
        "input": [
            f"// x[n]: {count} signed words of {bits} bits",
            *(f"// {fact}" for fact in origin),
            *hex_words(codes.tolist(), bits),
        ],
        "output": [
            f"// y[n]: {count} signed words of {width} bits",
            *(f"// {fact}" for fact in origin),
            *hex_words(output.tolist(), width),
        ],
    }
