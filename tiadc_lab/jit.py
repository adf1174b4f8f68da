"""Compiling kernels with numba, once for each installation."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Kernel = TypeVar("_Kernel", bound=Callable[..., object])


def compiled(kernel: _Kernel) -> _Kernel:
    """Multiplies and adds may be fused, but sums are never reordered."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(_Kernel, numba.njit(cache=True, **options)(kernel))
    except RuntimeError:  # nowhere to keep the cache
        return cast(_Kernel, numba.njit(**options)(kernel))
