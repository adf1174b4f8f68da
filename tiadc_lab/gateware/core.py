"""One build of the corrector: what it costs, and the file that holds it."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from ..base.arrays import MAX_CHANNELS, whole
from ..errors import InputError
from ..fixed import FixedCorrection, in_one_memory, is_single_filter
from ..notes import option
from .registers import BAUD_RATE, verilog_macros

LANE_BITS = 16
PREFIX = "tiadc"
_USUAL_DEPTH = 2**14  # samples of 32 bits: the block RAM of a small FPGA holds them
_MODULES = (
    "corrector",
    "filter",
    "queue",
    "words",
    "axil_port",
    "board",
    "recorder",
    "bridge",
    "uart",
)
_CLOCKS_BESIDE_THE_TREE = 9  # three to the window, three to multiply, one to saturate, two queued
_LINE = 96  # characters of words, before the backslash that continues a macro


@dataclass(frozen=True)
class Core:
    """`words` are in force after reset. `bits` and `fs` are the converter's."""

    words: FixedCorrection
    bits: int
    lanes: int
    single_filter: bool = False
    fs: float | None = None
    depth: int = _USUAL_DEPTH
    prefix: str = PREFIX  # of the modules' and macros' names

    def __post_init__(self) -> None:
        channels, format = self.channels, self.words.format
        if whole(self.lanes, "lanes", 1, MAX_CHANNELS) % channels:
            raise InputError(
                f"{option('lanes')} must be a multiple of the {channels} channels, "
                f"which {self.lanes} is not"
            )
        if self.bits > LANE_BITS:
            raise InputError(f"the corrector takes up to {LANE_BITS} bits, not {self.bits}")
        if format.width < format.fraction_bits + 2:
            raise InputError("the corrector needs words at least 2 bits wider than their fraction")
        if self.single_filter and not is_single_filter(self.words):
            raise InputError("the single filter is for two channels, and words designed as H")
        if not re.fullmatch(r"[a-z][a-z0-9_]*", self.prefix):
            raise InputError(
                f"{option('prefix')} starts Verilog names, so give lower-case letters, digits and "
                f"underscores that begin with a letter, not {self.prefix!r}"
            )
        check_offsets(self.words.offset.tolist(), self.bits, format.data_fraction_bits)

    @property
    def channels(self) -> int:
        return len(self.words.gain)

    @property
    def taps(self) -> int:
        return int(self.words.filters.shape[1])

    @property
    def multipliers(self) -> int:
        """In each lane, one for the gain and one for each tap. H has taps on odd samples only."""
        return self.lanes + self.lanes * self.taps // (2 if self.single_filter else 1)

    @property
    def sample_bits(self) -> int:
        """The width of u, which is the multipliers' other operand."""
        format = self.words.format
        return self.bits + format.data_fraction_bits + format.width - format.fraction_bits

    @property
    def beats_ahead(self) -> int:
        """The later beats that must go in before a beat can come out."""
        return math.ceil(self.taps // 2 / self.lanes)

    @property
    def latency_clocks(self) -> int:
        """From the edge that takes x[n] to the edge that can take y[n], at a beat a clock."""
        products = self.taps // 2 + 1 if self.single_filter else self.taps
        return self.beats_ahead + products.bit_length() + _CLOCKS_BESIDE_THE_TREE

    def verilog(self, notes: Sequence[str] = ()) -> list[str]:
        """The lines of one file with all the modules. `notes` are comments to start it with."""
        lines = [
            "",
            "`timescale 1ns / 1ps",
            "`default_nettype none",
            "/* verilator lint_off DECLFILENAME */",
            "",
            "// The parameters' defaults",
            *(f"`define TIADC_{name:<22} {value}" for name, value in self._defaults().items()),
            "",
            "// The words after reset: each filter, then the gains, then the offsets",
            *self._words(),
            "",
            "// The register map",
            *verilog_macros(),
        ]
        for name in _MODULES:
            lines += ["", *shipped(f"tiadc_{name}.v")]
        return self.file([*lines, "", "`default_nettype wire"], notes)

    def file(self, code: Sequence[str], notes: Sequence[str]) -> list[str]:
        """Comments, and then some of the package's Verilog under this build's own names."""
        names = {f"{PREFIX}_": f"{self.prefix}_", f"{PREFIX.upper()}_": f"{self.prefix.upper()}_"}
        start = re.compile(rf"\b({'|'.join(names)})")
        renamed = (start.sub(lambda found: names[found[0]], line) for line in code)
        return [*(f"// {note}" for note in notes), *renamed]

    def _defaults(self) -> dict[str, int | str]:
        format = self.words.format
        return {
            "CHANNELS": self.channels,
            "LANES": self.lanes,
            "BITS": self.bits,
            "TAPS": self.taps,
            "WIDTH": format.width,
            "FRACTION_BITS": format.fraction_bits,
            "DATA_FRACTION_BITS": format.data_fraction_bits,
            "SINGLE_FILTER": int(self.single_filter),
            "DEPTH": self.depth,
            "RATE_HZ": f"64'd{round(self.fs or 0)}",
            "BAUD_RATE": BAUD_RATE,
        }

    def _words(self) -> list[str]:
        width, first_gain = self.words.format.width, self.words.filters.size
        starts = [*range(self.taps, first_gain + 1, self.taps), first_gain + self.channels]
        lines = []
        for group in np.split(in_one_memory(self.words), starts):
            text = " ".join(f"{'-' if word < 0 else ''}{width}'d{abs(word)}," for word in group)
            lines += textwrap.wrap(text, _LINE, initial_indent="    ", subsequent_indent="     ")
        lines[-1] = lines[-1].removesuffix(",")
        return ["`define TIADC_WORDS { \\", *(f"{line} \\" for line in lines), "}"]


def check_offsets(offsets: Sequence[int], bits: int, data_fraction_bits: int) -> None:
    """The corrector's widths rest on every offset lying within the converter's range."""
    limit = 2 ** (bits + data_fraction_bits - 1)
    for word in offsets:
        if not -limit <= word < limit:
            raise InputError(
                f"an offset of {word / 2**data_fraction_bits:g} LSB lies outside the signed "
                f"{bits}-bit codes that the corrector takes",
                code="word_overflow",
            )


def shipped(name: str) -> list[str]:
    """The lines of one of the package's Verilog files."""
    return (files(__package__) / "verilog" / name).read_text(encoding="ascii").splitlines()
