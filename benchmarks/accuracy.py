"""Errors against the truth, beside adctoolbox; and metrics beside genalyzer's."""

import numpy as np
from adctoolbox import calibrate_foreground, extract_mismatch_sine

import tiadc_lab as ti

from . import peers
from .common import AMPLITUDE, FS, SKEW, row, table, tone

N, RECORDS = 2**16, 200


def image_power(x, f):
    """Through a window, apart from either tool."""
    windowed = x * np.kaiser(len(x), 19)
    at_tone, at_image = (
        abs(windowed @ np.exp(-2j * np.pi * each * np.arange(len(x)))) for each in (f, 0.5 - f)
    )
    return (at_image / at_tone) ** 2


def trial(f, seed):
    """Both tools are told the frequency, calibrate on one record, and correct another."""
    first, second = tone(f, N, seed), tone(f, N, seed + RECORDS)
    ours = ti.estimate(ti.Capture(first, FS, 2, 12), fin=f * FS)
    theirs = extract_mismatch_sine(first, 2, FS, f * FS)
    outputs = ti.design(ours).apply(second), calibrate_foreground(second, 2, theirs, FS)
    errors = ours.skew_t[1] - SKEW, np.diff(theirs["skew"])[0] * FS - SKEW
    return *np.square(errors), *(image_power(each, f) for each in outputs)


def run():
    table(
        "tone (fs)",
        "record",
        "skew error over the bound: ours",
        "adctoolbox",
        "image left (dBc): ours",
        "adctoolbox",
    )
    for nominal in (0.1, 0.24, 0.26, 0.45, 0.7):
        for kind, extra in (("coherent", 0), ("not coherent", 0.37)):
            f = ((round(nominal * N) + 16 | 1) + extra) / N
            bound = np.sqrt(8 / N * (0.09 + 1 / 12)) / (AMPLITUDE * 2 * np.pi * f)
            means = np.mean([trial(f, seed) for seed in range(RECORDS)], axis=0)
            errors = (f"{np.sqrt(each) / bound:.2f}" for each in means[:2])
            row(nominal, kind, *errors, *(f"{10 * np.log10(each):.0f}" for each in means[2:]))

    table("coherent record", "ours minus genalyzer's (dB): SINAD", "SNR", "SFDR")
    for mismatch in (True, False):
        differences = []
        for seed, cycles in enumerate((6569, 15_733, 24_323, 29_501)):
            codes = tone(cycles / N, N, seed, mismatch)
            ours = ti.measure(ti.Capture(codes, FS, 2, 12))
            differences.append(
                np.subtract(
                    (ours.sinad_db, ours.snr_db, ours.sfdr_db), peers.genalyzer_figures(codes)
                )
            )
        worst = (f"{max(column, key=abs):+.3f}" for column in np.transpose(differences))
        row(f"{'with' if mismatch else 'without'} mismatch, worst of 4", *worst)
