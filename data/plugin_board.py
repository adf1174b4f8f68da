"""A board behind a vendor's library. In a bench file:

[board]
model = "plugin_board.py:VendorBoard"
options = { library = "vendor_sdk", device = 0 }
"""

import importlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


class VendorBoard:
    channels = 2
    bits = 12
    depth = 2**18

    def __init__(self, library: str, device: int = 0) -> None:
        self._handle = importlib.import_module(library).open(device)
        self.identity = f"Vendor,Eval board,{self._handle.serial},1"
        self.fs = self._handle.sample_rate

    def capture(self, samples: int) -> NDArray[Any]:
        """Signed codes in time order, starting on channel 0."""
        words = np.frombuffer(self._handle.read(2 * samples), "<u2")
        return words.astype(np.int32) - 2048  # the library gives offset binary

    def close(self) -> None:
        self._handle.close()
