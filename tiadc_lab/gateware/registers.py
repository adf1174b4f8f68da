"""The register map. The Verilog, the driver, the C header and the manual all follow this one."""

from enum import IntEnum
from typing import Self

MAGIC = int.from_bytes(b"TIAD", "big")
VERSION = 1
WORD_BYTES = 4
BAUD_RATE = 115_200  # of the serial bridge, unless it is built for another


class CaptureSource(IntEnum):
    """What a capture records."""

    RAW = 0
    CORRECTED = 1
    RAMP = 2


class Address(IntEnum):
    """Of each register, in bytes. Only tiadc_board has DEPTH to CAPTURED, and SAMPLES."""

    access: str
    meaning: str

    def __new__(cls, address: int, access: str = "", meaning: str = "") -> Self:
        member = int.__new__(cls, address)
        member._value_, member.access, member.meaning = address, access, meaning
        return member

    MAGIC = 0x00, "read", f"0x{MAGIC:08X}"
    VERSION = 0x04, "read", f"{VERSION}, the version of this map"
    CHANNELS = 0x08, "read", "M, the number of channels"
    LANES = 0x0C, "read", "P, the samples in a beat"
    BITS = 0x10, "read", "the converter's resolution"
    TAPS = 0x14, "read", "L, the length of each filter"
    WIDTH = 0x18, "read", "the bits in a word"
    FRACTION_BITS = 0x1C, "read", "the bits after the point in gains and taps"
    DATA_FRACTION_BITS = 0x20, "read", "the bits after the point in offsets and in the output"
    SINGLE_FILTER = 0x24, "read", "1 if the corrector is built as the single filter H"
    COMMIT = 0x28, "write", "any value puts all the staged words in force"
    DEPTH = 0x100, "read", "the samples that the capture memory holds; 0 if there is none"
    RATE_LOW = 0x104, "read", "the low 32 bits of the sample rate in hertz; 0 if unknown"
    RATE_HIGH = 0x108, "read", "its high 32 bits"
    SERIAL_NUMBER = 0x10C, "read", "the parameter of that name"
    CAPTURE_ROWS = 0x110, "write", "the beats to record, from 1 to DEPTH / P"
    CAPTURE = (
        0x114,
        "write",
        "starts a capture: " + ", ".join(f"{s} for {s.name}" for s in CaptureSource),
    )
    CAPTURED = 0x118, "read", "1 once the capture is complete"
    WORDS = (
        0x1000,
        "both",
        "M filters of L taps, then M gains, then M offsets. A write stages a word, and a read "
        "gives the word in force",
    )
    SAMPLES = 0x80_0000, "read", "the capture: a row for each beat, padded to a power of two words"


def row_words(lanes: int) -> int:
    """The words that one beat takes at SAMPLES."""
    return 1 << (lanes - 1).bit_length()


def verilog_macros() -> list[str]:
    return [
        *(f"`define TIADC_REG_{each.name:<18} 24'h{each:06X}" for each in Address),
        *(f"`define TIADC_SOURCE_{each.name:<15} {each}" for each in CaptureSource),
        f"`define TIADC_MAGIC{'':<17} 32'h{MAGIC:08X}",
        f"`define TIADC_VERSION{'':<15} {VERSION}",
    ]


def c_macros() -> list[str]:
    return [
        *(f"#define TIADC_REG_{r.name} 0x{r:06X}u // {r.access}: {r.meaning}" for r in Address),
        *(f"#define TIADC_SOURCE_{each.name} {each}u" for each in CaptureSource),
        f"#define TIADC_MAGIC 0x{MAGIC:08X}u",
        f"#define TIADC_VERSION {VERSION}u",
    ]
