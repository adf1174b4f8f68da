"""The test signal, the stopwatch and the tables."""

import time

import numpy as np

FS = 1e9
AMPLITUDE = 2048 * 10 ** (-1 / 20)
SKEW = 0.01


def tone(f, n, seed=0, mismatch=True):
    """12-bit codes of a tone at -1 dBFS; odd samples are 5 LSB high, 1 % strong and 0.01 T late."""
    rng, odd = np.random.default_rng(seed), np.arange(n) % 2 * mismatch
    x = AMPLITUDE * np.cos(2 * np.pi * f * (np.arange(n) + SKEW * odd) + rng.uniform(0, 7))
    return np.rint(x * (1 + 0.01 * odd) + 5 * odd + rng.normal(0, 0.3, n)).astype(np.int16)


def race(*contenders, rounds=15):
    """Each one's best time. They take turns, so that the machine's moods fall on all alike.

    Each is timed on its second call in a row, when it no longer pays for what the other left.
    """
    best = [np.inf] * len(contenders)
    for _ in range(rounds):
        for index, work in enumerate(contenders):
            work()
            began = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def table(*titles):
    print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
