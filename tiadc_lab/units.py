"""Quantities as people type them, and as people read them."""

import math
import re
from decimal import Decimal

from .errors import InputError

DB_PER_BIT = 6.02
SINE_DB = 1.76  # an ideal converter's SNR on a full-scale sine is DB_PER_BIT × bits plus this

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(\S*)")

# Powers of ten by lower-case suffix. Nobody samples at millihertz, so "mhz" is megahertz.
_SUFFIXES = {
    "Hz": {
        prefix + unit: power
        for prefix, power in {"": 0, "k": 3, "m": 6, "g": 9}.items()
        for unit in ("", "hz", "s/s", "sa/s", "sps")
    },
    "s": {"": 0, "s": 0, "ms": -3, "us": -6, "μs": -6, "ns": -9, "ps": -12, "fs": -15},
    "ratio": {"": 0, "%": -2, "ppm": -6},
    "T": {"": 0, "t": 0, "%": -2},
}
_LONG_TIMES = {"min": 60, "h": 3600}
_EXAMPLES = {
    "Hz": "1.6 GHz, 1600M or 1.6e9",
    "s": "5 s or 10 ps",
    "T": "0.01 or 1%, of a sample period",
}


def parse(value: str | float, unit: str) -> float:
    """Return `value` as a finite number of `unit`. A bare number is already in that unit."""
    suffixes = _SUFFIXES.get(unit, {"": 0, unit.casefold(): 0})
    match = _QUANTITY.fullmatch(str(value).strip().replace("−", "-"))
    if match and unit == "s" and match[2].lower() in _LONG_TIMES:
        return parse(match[1], unit) * _LONG_TIMES[match[2].lower()]
    if match and match[2] != "mHz" and match[2].casefold() in suffixes:
        number = float(Decimal(match[1]).scaleb(suffixes[match[2].casefold()]))
        if math.isfinite(number):
            return number
    example = _EXAMPLES.get(unit, f"-3 {unit}")
    raise InputError(f"cannot read {value!r} as a quantity in {unit}; write it like {example}")


def parse_hz(value: str | float, name: str) -> float:
    """Return a frequency or a sample rate, which must be positive."""
    number = parse(value, "Hz")
    if number <= 0:
        raise InputError(f"{name} must be above zero, not {value}")
    return number


def hz(value: float) -> str:
    """Write a frequency with an SI prefix."""
    for prefix, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= scale:
            return f"{value / scale:.7g} {prefix}Hz"
    return f"{value:.7g} Hz"


def rate(fs: float) -> str:
    """Write a sample rate with an SI prefix."""
    return hz(fs).replace("Hz", "S/s")


def converter_text(channels: int, bits: int | None, fs: float | None) -> str:
    """Such as "2 channels, 12 bits, 1 GS/s". What is not known is left out."""
    facts = [counted(channels, "channel")]
    facts += [f"{bits} bits"] if bits else []
    facts += [rate(fs)] if fs else []
    return ", ".join(facts)


def frequency(f_fs: float, fs: float | None) -> str:
    """Write a fraction of the sample rate: in hertz, where the rate is known."""
    return hz(f_fs * fs) if fs else f"{f_fs:.6g} fs"


def db(power_ratio: float) -> float:
    """Decibels, held above -300 so that a perfect signal still gives finite figures."""
    return 10 * math.log10(max(power_ratio, 1e-30))


def from_db(decibels: float) -> float:
    """The power ratio."""
    return math.pow(10, decibels / 10)


def counted(number: int, noun: str) -> str:
    """Such as "1 tap" or "25 taps"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
