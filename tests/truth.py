"""What a simulated bench really does, from its settings and its board's words in closed form."""

import numpy as np


def output_image_dbc(sim, f):
    """The largest image of a tone at f times fs in what the board puts out."""
    converter = sim.converter
    settings, channels = converter.settings, converter.settings.channels
    poles = np.array(settings.bandwidth or [np.inf] * channels) / settings.fs
    seen = converter.truth("gain") * np.exp(2j * np.pi * f * converter.truth("skew_t"))
    seen = seen / (1 + 1j * (f / poles))
    if settings.board == "tiadc":
        words = sim.board.active
        lags = settings.taps // 2 - np.arange(settings.taps)
        seen = [
            np.array(taps)
            @ ((seen * words.gain)[(p + lags) % channels] * np.exp(2j * np.pi * f * lags))
            for p, taps in enumerate(words.filters)
        ]
    lines = np.abs(np.fft.fft(seen))
    return 20 * np.log10(lines[1:].max() / lines[0] + 1e-15)


def output_offset_dbc(sim, rms_lsb):
    """The largest offset tone in what the board puts out, against a signal of this size."""
    settings = sim.converter.settings
    # The square term of the distortion turns the signal's power into DC, ahead of each gain.
    square = 2 * 10 ** (settings.distortion[0] / 20) if settings.distortion else 0
    dc_lsb = square * rms_lsb**2 / 2 ** (settings.bits - 1)
    levels = sim.converter.truth("offset") + dc_lsb * sim.converter.truth("gain")
    if settings.board == "tiadc":
        levels = levels - np.array(sim.board.active.offset) / 2**settings.data_fraction_bits
    n = np.arange(len(levels))
    tones = [
        2
        * np.fft.rfft(levels)[k]
        / len(n)
        * np.exp(2j * np.pi * k * n / len(n))
        / (1 + (2 * k == len(n)))
        for k in range(1, len(n) // 2 + 1)
    ]
    return 10 * np.log10(max(np.mean(tone.real**2) for tone in tones) / rms_lsb**2 + 1e-30)


def watch_input(rig):
    """A list that gets the level at the converter, in dBFS, of every tone that is ever sent."""
    levels = []

    def tamper(role, line, respond):
        reply = respond(line)
        if tone := rig.sim.generator.tone:
            levels.append(rig.sim.converter.input_dbfs(tone))
        return reply

    rig.tamper = tamper
    return levels
