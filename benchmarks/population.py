"""Wrong figures, refusals and the coverage of the sigmas, over the tests' population of records."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from tests.population import WRONG_SIGMAS, draw, score

from .common import row, table

RECORDS = 10_000
FIRST_SEED = 950_000  # apart from the seeds of the tests, and those that the method was tuned on
NOT_CLEAN = {"gap", "glitches", "interferer", "round", "blind"}


@dataclass
class Tally:
    records: int = 0
    answerable: int = 0
    refused: int = 0  # of those
    warned: int = 0
    wrong_with_warning: int = 0
    wrong_in_silence: int = 0
    unwarned_figures: int = 0
    coverages: list = field(default_factory=list)

    def add(self, result):
        self.records += 1
        self.answerable += bool(result.case.holds_answer)
        if result.refusal:
            self.refused += bool(result.case.holds_answer)
            return
        self.warned += result.warned
        self.unwarned_figures += 0 if result.warned else len(result.errors)
        self.wrong_with_warning += result.wrong and result.warned
        self.wrong_in_silence += result.wrong and not result.warned
        self.coverages.append(result.covered)


def run():
    tallies, refusals, warnings, silent = defaultdict(Tally), Counter(), Counter(), []
    for seed in range(FIRST_SEED, FIRST_SEED + RECORDS):
        result = score(draw(seed))
        clean = [] if result.case.traits & NOT_CLEAN else ["clean"]
        for trait in ("all", *clean, *result.case.traits):
            tallies[trait].add(result)
        warnings.update(result.codes)
        if result.refusal and result.case.holds_answer:
            refusals[result.refusal] += 1
        if result.wrong and not result.warned:
            silent.append((seed, np.abs(result.errors).max(), result.case))

    table(
        "records",
        "count",
        "hold the answer",
        "of those, refused",
        "warned",
        "wrong, with a warning",
        "wrong, with none",
        "within 2 sigma",
    )
    for trait, tally in sorted(tallies.items(), key=lambda item: -item[1].records):
        counts = tally.answerable, tally.refused, tally.warned
        counts += tally.wrong_with_warning, tally.wrong_in_silence
        row(trait.replace("_", " "), tally.records, *counts, f"{np.mean(tally.coverages):.1%}")
    table("wrong with no warning: seed", "sigmas", "channels", "samples", "bits", "traits")
    for seed, sigmas, case in silent:
        size = case.capture.channels, len(case.capture), case.capture.bits
        row(seed, f"{sigmas:.1f}", *size, ", ".join(sorted(case.traits)))
    figures = tallies["all"].unwarned_figures
    by_chance = figures * 2 * ndtr(-WRONG_SIGMAS)
    print(
        f"\nOf {figures} figures with no warning, Gaussian noise would make {by_chance:.2f} wrong."
    )
    print(f"False refusals: {dict(refusals)}\nWarnings: {dict(warnings)}")
