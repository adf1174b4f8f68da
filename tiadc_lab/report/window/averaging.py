"""The mean of the last few frames."""

from collections import deque
from dataclasses import replace

import numpy as np

from ...dsp.merit.powers import by_size, largest_bin
from ...dsp.records.pooling import pool_metrics, pool_mismatch
from ...look import Look, Stage

MOST_FRAMES = 16
_SAME_TONE_BINS = 2  # a tone that moves further is another tone
_SAME_LEVEL = 0.1  # of its power: and so is one that changes by more


class Average:
    """It starts again whenever the signal changes, so that two signals are never mixed."""

    def __init__(self) -> None:
        self._looks: deque[Look] = deque(maxlen=MOST_FRAMES)

    def __len__(self) -> int:
        return len(self._looks)

    def including(self, look: Look) -> Look:
        if self._looks and not _alike(look, self._looks[0]):
            self._looks.clear()
        self._looks.appendleft(look)
        stages = zip(*(each.stages for each in self._looks), strict=True)
        estimates = [each.mismatch for each in self._looks if each.mismatch]
        mismatch = look.mismatch
        if mismatch and all(each.skew_t is not None for each in estimates):
            mismatch = pool_mismatch(estimates)
        return replace(look, stages=tuple(map(_mean, stages)), mismatch=mismatch)


def _alike(look: Look, last: Look) -> bool:
    return len(look.stages) == len(last.stages) and all(map(_same, look.stages, last.stages))


def _same(stage: Stage, last: Stage) -> bool:
    now, was = stage.spectrum, last.spectrum
    if now.length != was.length or bool(stage.metrics) != bool(last.metrics):
        return False
    if stage.metrics is None or last.metrics is None:
        return True
    moved_bins = abs(stage.metrics.tone_fs - last.metrics.tone_fs) * now.length
    return moved_bins < _SAME_TONE_BINS and abs(now.reference / was.reference - 1) < _SAME_LEVEL


def _mean(stages: tuple[Stage, ...]) -> Stage:
    """Powers are averaged. Averaging lowers the highest bin of noise, and so raises SFDR."""
    latest = stages[0]
    power = np.mean([each.spectrum.power for each in stages], axis=0)
    reference = float(np.mean([each.spectrum.reference for each in stages]))
    spectrum = replace(latest.spectrum, power=power, reference=reference)
    if latest.metrics is None:
        return replace(latest, spectrum=spectrum)
    pooled = pool_metrics([each.metrics for each in stages if each.metrics])
    spurs = by_size([*(s for s in pooled.spurs if s.kind != "other"), largest_bin(spectrum)])
    metrics = replace(pooled, spurs=tuple(spurs), sfdr_db=-spurs[0].dbc)
    return Stage(latest.title, spectrum, metrics)
