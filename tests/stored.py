"""The tone that the tests of capture files store, and a way to print it."""

import numpy as np

from support import scattered, tone

X = tone(0.1234, 4000, **scattered(4)).samples.astype(int)
N = np.arange(len(X))


def rows(pattern, x=X):
    return "".join(pattern.format(n=n, v=v, u=v % 4096, t=n * 1e-9, w=-v) for n, v in enumerate(x))
