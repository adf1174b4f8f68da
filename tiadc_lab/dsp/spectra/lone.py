"""Finding a signal that lies right on an image or an offset tone, from the other spurs.

It leaves nothing in the residual, and reads as a mismatch that runs as a pure sinusoid across the
channels. Real mismatch is spread over many spurs. Channels that share a sampler or a clock make
some of those larger, so a spur is compared only with those whose pattern has the same period.
"""

import math

import numpy as np

from ...base.arrays import Floats
from ...notes import Note, aside
from .lines import Line, fraction_of_fs, images, offset_tones
from .model import SineFit

_FEWEST_CHANNELS = 7  # with fewer, no spur has two independent peers
_FEWEST_PEERS = 2  # a single one may be small by design
_OVER_EVERY_PEER = 10  # in power: a step or a ramp across the channels gives 9 at most
_CHANCE = 1e-4  # that random mismatch makes so lone a spur, anywhere in a record
_OVER_THE_TONE = 30  # in power: a tone 15 dB under the offsets may be only a spur of the source
_ROUNDING = 1e-14  # of the tone's power: what the arithmetic leaves in a record without noise


def lone_spur(fit: SineFit, tone_sigma: float, offset_sigma: float) -> Line | None:
    """An image or an offset tone that stands too far above its peers to be mismatch.

    The sigmas are a channel's, in its phasor relative to the tone and in its offset. A spur that is
    smaller than those cannot mislead, and is likelier to be the slow noise that they allow for.
    """
    channels = fit.channels
    if channels < _FEWEST_CHANNELS:
        return None
    power = np.abs(np.fft.fft([fit.phasors, fit.offsets], norm="forward")) ** 2
    of_images, of_offsets = np.maximum(power, _ROUNDING * float(fit.power[0]))
    if k := _lone(of_images, channels, least=of_images[0] * tone_sigma**2):
        return images(fit.f, channels)[k - 1]
    # A smooth bow in the offsets, as across a die, is nearly all in the first offset tone.
    if (k := _lone(of_offsets[: channels // 2 + 1], channels, least=offset_sigma**2)) > 1:
        return offset_tones(channels)[k - 1]
    return None


def offsets_in_doubt(fit: SineFit) -> list[Note]:
    """Warn if an offset tone is far larger than the tone, and so may be the tone that was meant."""
    if fit.offsets.var() <= _OVER_THE_TONE * fit.power[0]:
        return []
    pattern = np.abs(np.fft.rfft(fit.offsets - fit.offsets.mean()))
    text = (
        "the offsets are far larger than the tone that was found, and may themselves be a tone at "
        f"{fraction_of_fs(int(pattern.argmax()), fit.channels)}; if that is the test tone, move it "
        f"a little; if not, check the level and which tone is meant{aside('fin')}"
    )
    return [Note(text, "offsets_in_doubt")]


def _lone(power: Floats, channels: int, least: float) -> int:
    """The k of the spur at k fs/M that stands alone, or 0. Each period offers its largest."""
    k = np.arange(1, len(power))
    repeats = np.gcd(k, channels)
    for count in set(repeats.tolist()):
        alike = k[repeats == count]
        # Gain or skew alone makes equal images at k and -k, so that pair counts as one peer.
        peers = int(np.count_nonzero(2 * alike < channels)) - 1
        if peers < _FEWEST_PEERS:
            continue
        rest = np.sort(power[alike])
        top, rest = rest[-1], rest[:-1]
        # The ratio of one exponential to the mean of some others has this tail.
        by_chance = math.pow(1 + top / (peers * rest.mean()), -peers)
        if top > max(_OVER_EVERY_PEER * rest[-1], least) and channels * by_chance < _CHANCE:
            return int(alike[power[alike].argmax()])
    return 0
