"""Using more than one core, for work that releases the interpreter's lock."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from functools import cache

from threadpoolctl import LibController, ThreadpoolController

_MOST_CORES = 8  # more would only wait for memory
CORES = min(os.cpu_count() or 1, _MOST_CORES)
_PIECE = 2**17  # samples: they stay in the cache, and are worth handing to a thread


def in_parallel(work: Callable[[slice], object], length: int, at_once: int = _PIECE) -> None:
    """Call `work` on each slice of a range. The cores take them as they come free.

    So a core that another program is using does not hold up the rest.
    """
    if length <= at_once:
        work(slice(0, length))
        return
    pieces = [slice(first, min(first + at_once, length)) for first in range(0, length, at_once)]
    waiting = iter(pieces)

    def take_pieces() -> None:
        for piece in waiting:
            work(piece)

    helpers = [_pool(os.getpid()).submit(take_pieces) for _ in pieces[1:CORES]]
    take_pieces()
    for helper in helpers:
        if not helper.cancel():
            helper.result()


def rows_at_once(width: int) -> int:
    """How many rows of so many samples make one piece for `in_parallel`."""
    return max(_PIECE // max(width, 1), 1)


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
