"""The level and the record length that were asked for: their defaults and their limits."""

from ...base.arrays import whole
from ...capture import fewest_samples
from ...drivers.description import BoardInfo
from ...errors import InputError
from ...units import parse

_USUAL_LEVEL_DBFS = -1.0
_USUAL_SAMPLES, _MOST_SAMPLES = 2**16, 2**20
_FINE_BITS = 11  # each bit under this needs four times the samples
_FEWEST_A_CHANNEL = 64  # samples to calibrate from


def tone_level(asked: float | str | None) -> float:
    """In dBFS."""
    level_dbfs = _USUAL_LEVEL_DBFS if asked is None else parse(asked, "dBFS")
    if level_dbfs > 0:
        raise InputError(f"a level of {level_dbfs:+g} dBFS would be clipping; use 0 or less")
    return level_dbfs


def record_length(
    info: BoardInfo, asked: int | None, *, fewest: int | None = None, usual: int = _USUAL_SAMPLES
) -> int:
    """What was asked for, if the board can capture it; or else as much of `usual` as it can."""
    if asked is None:
        return min(usual, info.depth)
    return whole(asked, "samples", fewest or fewest_samples(info.channels), info.depth)


def calibration_length(info: BoardInfo, asked: int | None) -> int:
    """Coarse converters need longer records to show, and to reach, an image under -90 dBc."""
    bits_short = max(_FINE_BITS - info.bits, 0)
    usual = min(_USUAL_SAMPLES * 4**bits_short, _MOST_SAMPLES)
    return record_length(info, asked, fewest=_FEWEST_A_CHANNEL * info.channels, usual=usual)
