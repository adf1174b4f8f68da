"""Using more than one core, for work that releases the interpreter's lock."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from functools import cache
from itertools import pairwise

from threadpoolctl import LibController, ThreadpoolController

_MOST_CORES = 8  # more would only wait for memory
CORES = min(os.cpu_count() or 1, _MOST_CORES)
_WORTH_A_THREAD = 2**17  # samples


def in_parallel(work: Callable[[int, int], object], length: int, samples_each: int = 1) -> None:
    """Call work(start, stop) on pieces of a range, one for each core that is worth using."""
    count = max(min(CORES, length * samples_each // _WORTH_A_THREAD), 1)
    first, *others = pairwise(length * k // count for k in range(count + 1))
    futures = [_pool(os.getpid()).submit(work, *piece) for piece in others]
    work(*first)
    for future in futures:
        future.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork does not copy threads."""
    return ThreadPoolExecutor(CORES)


class _OneBlasThread(ContextDecorator):
    """Keeps NumPy's matrix products on one thread for as long as any caller is inside.

    A fit makes many small products. BLAS's own threads wait for each other at every one, which
    makes it four times as slow whenever another program is using a core.
    """

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._earlier: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._earlier = [library.num_threads for library in _libraries()]
                _set_threads([1] * len(self._earlier))
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                _set_threads(self._earlier)


@cache
def _libraries() -> list[LibController]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_threads(counts: list[int]) -> None:
    for library, count in zip(_libraries(), counts, strict=True):
        library.set_num_threads(count)


one_blas_thread = _OneBlasThread()
