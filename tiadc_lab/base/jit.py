"""Compiling kernels with numba, once for each installation.

The cache is beside the source, or in the user's cache folder where that is read-only.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_PACKAGE = "tiadc_lab"
_Kernel = TypeVar("_Kernel", bound=Callable[..., object])


def compiled(kernel: _Kernel) -> _Kernel:
    """Multiplies and adds may be fused, but sums are never reordered."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(_Kernel, numba.njit(cache=True, **options)(kernel))
    except RuntimeError:  # nowhere to keep the cache
        return cast(_Kernel, numba.njit(**options)(kernel))


class _Notice(event.Listener):  # type: ignore[misc]
    """Says why the first run pauses. A kernel that comes from the cache raises no event."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith(_PACKAGE):
            self.given = True
            logging.getLogger(_PACKAGE).info("Compiling for this machine; later runs skip this.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
