"""The datasheet figures, beside the values that were put in and what the peers read."""

import genalyzer as gn
import numpy as np
from adctoolbox import analyze_inl_from_sine, analyze_spectrum

import tiadc_lab as ti

from .common import AMPLITUDE, FS, row, table

N = 2**20
CYCLES = 179_621
NOISE_LSB = 0.3
NOISE_POWER = NOISE_LSB**2 + 1 / 12
SKIRT_DBC_HZ, SKIRT_BINS = -110, 30
EXCLUDED = 40
FIGURES = ("SINAD (dB)", "SNR (dB)", "SFDR (dB)", "HD2 (dBc)", "HD3 (dBc)")


def db(power):
    return 10 * np.log10(power)


def cosine(cycles, phase=0.7):
    return np.cos(2 * np.pi * cycles / N * np.arange(N) + phase)


def digitized(x):
    return np.rint(x + np.random.default_rng(0).normal(0, NOISE_LSB, N)).astype(np.int16)


def rows(record, names, *columns, digits=2):
    for k, name in enumerate(names):
        cells = ("-" if each is None else f"{each[k]:.{digits}f}" for each in columns)
        row("" if k else record, name, *cells)


def genalyzer(codes, window, tone_bins, tones_hz=()):
    """Its results by name. Harmonics get the window's lobe, and the tone and DC `tone_bins`."""
    spectrum = gn.rfft(codes, 12, 1, N, window, gn.CodeFormat.TWOS_COMPLEMENT)
    gn.mgr_remove("figures")
    gn.fa_create("figures")
    gn.fa_fsample("figures", FS)
    for name, tone_hz in zip("AB", tones_hz, strict=False):
        gn.fa_fixed_tone("figures", name, gn.FaCompTag.SIGNAL, tone_hz, tone_bins)
    gn.fa_hd("figures", 10)
    gn.fa_imd("figures", 3)
    gn.fa_ssb("figures", gn.FaSsb.DEFAULT, 0 if window == gn.Window.NO_WINDOW else 2)
    gn.fa_ssb("figures", gn.FaSsb.DC, tone_bins)
    return gn.fft_analysis("figures", spectrum, N)


def one_tone(record, phase, skirt, window):
    """`skirt` is the power of the phase noise that the figures should count, against the tone."""
    hd2, hd3 = 10 ** (-80 / 10), 10 ** (-75 / 10)
    harmonics = np.sqrt(hd2) * cosine(2 * CYCLES) + np.sqrt(hd3) * cosine(3 * CYCLES)
    codes = digitized(AMPLITUDE * (cosine(CYCLES, phase) + harmonics))
    noise = NOISE_POWER / (AMPLITUDE**2 / 2) + skirt
    put_in = (-db(noise + hd2 + hd3), -db(noise), -db(hd3), db(hd2), db(hd3))

    bins = EXCLUDED if window else 0
    found = ti.measure(ti.Capture(codes, FS, 1, 12), window=window, exclude_bins=bins or None)
    ours = (found.sinad_db, found.snr_db, found.sfdr_db, found.hd2_dbc, found.hd3_dbc)
    shape = gn.Window.HANN if window else gn.Window.NO_WINDOW
    found = genalyzer(codes, shape, bins, [CYCLES / N * FS])
    theirs = [found[key] for key in ("sinad", "snr", "sfdr", "2A:mag_dbc", "3A:mag_dbc")]
    found = analyze_spectrum(
        codes,
        FS,
        win_type=window or "boxcar",
        side_bin=bins,
        max_harmonic=10,
        nf_method=3,
        create_plot=False,
    )
    others = [found["sndr_dbc"], found["snr_dbc"], found["sfdr_dbc"], *found["harmonics_dbc"][:2]]
    rows(record, FIGURES[:2] if skirt else FIGURES, put_in, ours, theirs, others)


def phase_noise():
    """Flat at SKIRT_DBC_HZ out to SKIRT_BINS on each side; and its power against the tone."""
    each_bin = 10 ** (SKIRT_DBC_HZ / 10) * FS / N
    bins = np.zeros(N // 2 + 1, complex)
    turns = np.random.default_rng(1).random(SKIRT_BINS)
    bins[1 : SKIRT_BINS + 1] = np.sqrt(each_bin) * np.exp(2j * np.pi * turns)
    return np.fft.irfft(bins, norm="forward"), 2 * SKIRT_BINS * each_bin


def two_tones():
    size, square, cube, second = 0.44, 1e-3, 4e-3, 191_999
    x = size * (cosine(CYCLES) + cosine(second, 2))
    codes = digitized(2048 * (x + square * x**2 + cube * x**3))
    each = size + 9 / 4 * cube * size**3
    put_in = 2 * db(np.array([square * size**2, 0.75 * cube * size**3]) / each)
    ours = ti.measure(ti.Capture(codes, FS, 1, 12), tones=2)
    found = genalyzer(codes, gn.Window.NO_WINDOW, 0, [CYCLES / N * FS, second / N * FS])
    orders = (("A+B", "B-A"), ("2A-B", "2B-A", "2A+B", "A+2B"))
    levels = {key.split(":")[0]: value for key, value in found.items() if key.endswith("mag_dbc")}
    theirs = [max(levels[name] for name in names if name in levels) for names in orders]
    names = ("IMD2 (dBc)", "IMD3 (dBc)")
    rows("two tones", names, put_in, (ours.imd2_dbc, ours.imd3_dbc), theirs, None)


def linearity():
    """Ten bits with a bow of 1.5 LSB and a code that is 0.6 LSB too wide, overdriven by 2 %."""
    error = 1.5 * (1 - np.linspace(-1, 1, 1023) ** 2)
    error[700:] += 0.6 * np.linspace(1, 0, 323)
    x = 522 * cosine(CYCLES) + np.random.default_rng(0).normal(0, NOISE_LSB, N)
    codes = (np.searchsorted(np.arange(-511, 512) - 0.5 + error, x) - 512).astype(np.int16)

    def largest(*curves):
        return [np.abs(curve).max() for curve in curves]

    ours = ti.measure(ti.Capture(codes, FS, 1, 10), linearity=True)
    dnl = gn.dnl(gn.hist(codes, 10), gn.DnlSignal.TONE)
    theirs = largest(dnl[1:-1], gn.inl(dnl, gn.InlLineFit.END_FIT)[1:-1])
    found = analyze_inl_from_sine(codes + 512, 10, clip_percent=0.001, create_plot=False)
    rows(
        "overdriven tone",
        ("largest DNL (LSB)", "largest INL (LSB)"),
        largest(np.diff(error), error),
        (ours.dnl_max_lsb[0], ours.inl_max_lsb[0]),
        theirs,
        largest(found["dnl"], found["inl"]),
    )


def run():
    table("record", "figure", "put in", "ours", "genalyzer", "adctoolbox")
    wander, skirt = phase_noise()
    one_tone("clean tone, sine fit", 0.7, 0, None)
    one_tone("phase noise, sine fit", wander, skirt, None)
    one_tone(f"phase noise, Hann, {EXCLUDED} bins excluded", wander, 0, "hann")
    two_tones()
    linearity()
