"""A seeded population of converters and signals, and how an estimate of each is scored.

The model shares no code with the product. The tests draw a slice, and the benchmarks 10,000.
"""

from dataclasses import dataclass, field

import numpy as np

import tiadc_lab as ti

FS = 1e9
CHANNELS = (2, 2, 2, 2, 2, 3, 4, 4, 4, 6, 8, 8, 16, 16, 32, 64, 96, 128, 256)
BITS = (4, 6, 8, 8, 10, 10, 12, 12, 12, 14, 16, None)
ROUND_MHZ = (10, 20, 30, 40, 50, 70, 100, 110, 123, 150, 170, 200, 230, 300, 350, 400, 450, 470)
WRONG_SIGMAS = 5
# The warnings that name what can mislead an estimate. Others do not excuse a wrong one.
NAMES_A_CAUSE = {
    "few_phases",
    "gap",
    "harmonic_on_image",
    "spur_on_image",
    "noise_on_image",
    "unsteady",
    "signal_locked",
    "offsets_in_doubt",
}


@dataclass
class Case:
    """`truth` is by [offset, gain, skew; channel]. `traits` say what was put into the record."""

    capture: ti.Capture
    options: dict
    truth: np.ndarray
    holds_answer: bool
    traits: set


@dataclass
class Score:
    """`errors` are in the estimate's own sigmas. `refusal` is the code of any error."""

    case: Case
    errors: np.ndarray = field(default_factory=lambda: np.zeros(0))
    codes: frozenset = frozenset()
    refusal: str | None = None

    @property
    def wrong(self):
        return bool((np.abs(self.errors) > WRONG_SIGMAS).any())

    @property
    def warned(self):
        return bool(self.codes & NAMES_A_CAUSE)

    @property
    def covered(self):
        return float(np.mean(np.abs(self.errors) < 2))


class Converter:
    """Each core has a pole, a gain, a late clock, a bent transfer curve and an offset."""

    def __init__(self, rng, channels, bits, traits):
        self.channels, self.bits = channels, bits
        self.rail = 2.0 ** ((bits or 12) - 1)
        size = 10 ** rng.uniform(-1.5, 0)
        self.offset = rng.normal(0, 0.005 * size * self.rail, channels)
        self.gain = 1 + rng.normal(0, 0.01 * size, channels)
        self.skew = rng.normal(0, 0.01 * size, channels)
        self.pole = np.full(channels, np.inf)
        if "bandwidth" in traits:
            self.pole = 4 * (1 + rng.normal(0, 0.03, channels))
        self.bend = rng.normal(0, 0.25 if "INL" in traits else 0, (6, channels))
        self.noise = rng.choice([0, 0.3, 0.5, 1, 3]) if bits else 10 ** rng.uniform(-3, 0)
        self.noise = min(self.noise, self.rail / 25)

    def response(self, f):
        """By [frequency, channel]."""
        f = np.reshape(f, (-1, 1))
        return self.gain * np.exp(2j * np.pi * f * self.skew) / (1 + 1j * f / self.pole)

    def bent(self, x, channel):
        angle = np.arccos(np.clip(x / self.rail, -1, 1))
        curve = sum(bend[channel] * np.cos(k * angle) for k, bend in enumerate(self.bend, 2))
        return x + curve + self.offset[channel]

    def capture(self, rng, x, traits):
        x = x + rng.normal(0, self.noise, len(x))
        if "glitches" in traits:
            places = rng.integers(len(x), size=rng.integers(1, 4))
            x[places] -= np.sign(x[places]) * self.rail / rng.choice([1, 2, 8], len(places))
        if self.bits:
            x = np.clip(np.rint(x), -self.rail, self.rail - 1)
        return ti.Capture(x, FS, self.channels, self.bits)


def coloured(rng, length, power):
    """Noise of unit variance whose spectrum falls as 1/f^power."""
    f = np.maximum(np.arange(length + 1), 1)
    x = np.fft.irfft(rng.normal(size=(len(f), 2)) @ [1, 1j] / f ** (power / 2))
    return x[:length] / x.std()


def some(rng, **chances):
    return {name for name, chance in chances.items() if rng.random() < chance}


def tone_case(rng, longest):
    channels, bits = rng.choice(CHANNELS).item(), BITS[rng.integers(len(BITS))]
    traits = some(rng, harmonics=0.5, INL=0.25, bandwidth=0.2, glitches=0.12, gap=0.06)
    traits |= some(rng, jitter=0.2, phase_noise=0.2, flicker=0.15, interferer=0.12)
    adc = Converter(rng, channels, bits, traits)
    shortest = max(64, 16 * channels)
    top = longest if rng.random() < 0.04 else min(longest, max(2**15, 4 * shortest))
    length = int(2 ** rng.uniform(np.log2(shortest), np.log2(top) + 0.5))
    if rng.random() < 0.7:
        length = 2 ** int(np.log2(length))
    length = min(max(length, shortest), longest)

    zone = 1 if rng.random() < 0.6 else int(rng.integers(2, 7))
    kind = str(rng.choice(["irregular", "coherent", "round"], p=[0.5, 0.3, 0.2]))
    if kind == "round":
        alias = rng.choice(ROUND_MHZ) * 1e6 / FS
    elif kind == "coherent":
        alias = (2 * rng.integers(1, length // 4) + 1) / length
    else:
        alias = rng.uniform(0.005, 0.495)
    f = (zone - 1) / 2 + alias if zone % 2 else zone / 2 - alias

    dbfs = -rng.uniform(3, 9 if adc.rail < 64 else 25)
    amplitude = adc.rail * 10 ** (dbfs / 20)
    levels = np.array([1.0])
    if "harmonics" in traits:
        levels = np.r_[
            1, 10 ** (-(rng.uniform(25, 80) + rng.uniform(0, 20, 4) + [0, 0, 8, 8]) / 20)
        ]
    orders = np.arange(1, len(levels) + 1)
    lines = amplitude * levels * np.exp(2j * np.pi * rng.random(len(levels)))
    seen = lines[:, None] * adc.response(orders * f)
    other_f, other = rng.uniform(0.002, 0.498), 0.0
    if "interferer" in traits:
        other = min(amplitude * 10 ** rng.uniform(-3, 1), 0.85 * adc.rail - amplitude)
    other_seen = other * np.exp(2j * np.pi * rng.random()) * adc.response(other_f)[0]

    def output(turns, other_turns, channel):
        x = (other_seen[channel] * np.exp(2j * np.pi * other_turns)).real
        for order, line in zip(orders, seen, strict=True):
            x = x + (line[channel] * np.exp(2j * np.pi * order * turns)).real
        return adc.bent(x, channel)

    # The truth is each core's mean and fundamental, over all phases of both signals.
    turns, other_turns, core = np.ix_(np.arange(64) / 64, np.arange(8) / 8, np.arange(channels))
    everywhere = output(turns, other_turns, core)
    phasor = (everywhere * np.exp(-2j * np.pi * turns)).mean(axis=(0, 1))
    ratio = phasor / phasor[0]
    truth = [everywhere.mean(axis=(0, 1)), np.abs(ratio), np.angle(ratio) / (2 * np.pi * f)]

    n, unbroken = np.arange(length), length
    if "gap" in traits:
        at = int(rng.integers(length // 4, length))
        n[at:] += int(2 ** rng.uniform(0, 12))
        unbroken = max(at, length - at)
    turns = f * n
    if "jitter" in traits:
        turns = turns + f * rng.normal(0, 10 ** rng.uniform(-4, -2.5), length)
    if "phase_noise" in traits:
        turns = turns + 10 ** rng.uniform(-4.5, -2.3) * coloured(rng, length, rng.choice([1, 2, 3]))
    x = output(turns, other_f * n, n % channels)
    if "flicker" in traits:
        x += min(rng.uniform(0.3, 3), adc.rail / 40) * coloured(rng, length, 1)

    options = {"fin": f * FS} if other > amplitude / 2 or rng.random() < 0.5 else {"zone": zone}
    steps = 2 * channels * f
    bins_clear = abs(steps - round(steps)) * unbroken / (2 * channels)
    holds = bins_clear >= 0.5 and alias * unbroken >= 1.5 and unbroken >= shortest
    return Case(adc.capture(rng, x, traits), options, np.array(truth), holds, traits | {kind})


def modulation(rng, lines, locked):
    """The spectrum of QAM, QPSK or BPSK that repeats every `lines` samples, from bin 1 on."""
    rate = 1 / rng.choice([8, 16, 32]) if locked else rng.uniform(0.02, 0.13)
    carrier = rng.choice([0.125, 0.1875, 0.25, 0.3125]) if locked else rng.uniform(0.11, 0.39)
    count = round(rate * lines)
    levels = ([-3, -1, 1, 3], [-1, 1])[rng.integers(2)]
    symbols = rng.choice(levels, (count, 2)) @ [1, 1j if rng.random() < 0.75 else 0]
    k = np.arange(1, lines // 2) - round(carrier * lines)
    x = k / count
    if rng.random() < 0.25:
        pulse = np.sinc(x)
    else:  # a root raised cosine, cut off after some symbols as a real filter is
        roll_off, span = rng.uniform(0.2, 0.5), rng.choice([4, 8, 32])
        ideal = np.clip((np.abs(np.fft.fftfreq(lines) * lines / count) - 0.5) / roll_off, -0.5, 0.5)
        impulse = np.fft.ifft(np.cos(np.pi / 2 * (ideal + 0.5)))
        impulse[np.abs(np.fft.fftfreq(lines)) * count > span] = 0
        pulse = np.fft.fft(impulse)[k]
    delay = np.exp(2j * np.pi * (x * rng.random() + rng.random()))
    return np.fft.fft(symbols)[k % count] * pulse * delay


def blind_case(rng, longest):
    channels = int(rng.choice([2, 3, 4, 8, 16], p=[0.45, 0.1, 0.3, 0.13, 0.02]))
    bits = int(rng.choice([8, 10, 12, 14]))
    kind = str(rng.choice(["noise band", "free modulation", "locked modulation"]))
    traits = some(rng, glitches=0.15)
    adc = Converter(rng, channels, bits, traits)
    length = min(channels * 2 ** int(rng.integers(11, 14)), longest // channels * channels)
    lines, zone = 2 * length, 1 if rng.random() < 0.8 else 2
    bins = np.arange(1, length)
    if kind == "noise band":
        low = rng.uniform(0, 0.3)
        inside = (bins > low * lines) & (bins < (low + rng.uniform(0.08, 0.2)) * lines)
        spectrum = rng.normal(size=(len(bins), 2)) @ [1, 1j] * inside
    else:
        spectrum = modulation(rng, lines, locked=kind == "locked modulation")
    spectrum *= adc.rail * rng.uniform(0.08, 0.18) / np.sqrt((np.abs(spectrum) ** 2).sum() / 2)
    bins += (zone - 1) * length
    x, whole = np.empty(length), np.zeros(lines, complex)
    for m, response in enumerate(adc.response(bins / lines).T):
        whole[bins] = spectrum * response
        x[m::channels] = np.fft.ifft(whole, norm="forward").real[m:length:channels] + adc.offset[m]
    truth = np.array([adc.offset, adc.gain / adc.gain[0], adc.skew - adc.skew[0]])
    options, holds = {"method": "blind", "zone": zone}, kind != "locked modulation"
    return Case(adc.capture(rng, x, traits), options, truth, holds, traits | {kind, "blind"})


def draw(seed, longest=2**20):
    """One record in eight is for the blind method."""
    rng = np.random.default_rng([seed, 12])
    return (blind_case if seed % 8 == 7 else tone_case)(rng, longest)


def score(case):
    try:
        found = ti.estimate(case.capture, **case.options)
    except ti.InputError as error:
        return Score(case, refusal=error.code)
    offset, gain, skew = case.truth
    errors = [(found.offset - offset) / found.offset_sigma]
    errors.append((found.gain - gain)[1:] / found.gain_sigma[1:])
    if found.skew_t is not None:
        errors.append((found.skew_t - skew)[1:] / found.skew_t_sigma[1:])
    return Score(case, np.concatenate(errors), frozenset(note.code for note in found.warnings))
