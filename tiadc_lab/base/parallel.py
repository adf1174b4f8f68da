"""Using more than one core, for work that releases the interpreter's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

_MOST_CORES = 8  # more would only wait for memory
CORES = min(os.cpu_count() or 1, _MOST_CORES)
_WORTH_A_THREAD = 2**17  # samples


def in_parallel(work: Callable[[int, int], object], length: int) -> None:
    """Call work(start, stop) on pieces of a record, one for each core that is worth using."""
    count = max(min(CORES, length // _WORTH_A_THREAD), 1)
    first, *others = pairwise(length * k // count for k in range(count + 1))
    futures = [_pool(os.getpid()).submit(work, *piece) for piece in others]
    work(*first)
    for future in futures:
        future.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork does not copy threads."""
    return ThreadPoolExecutor(CORES)
