"""The registers of tiadc_board, from the processor beside the FPGA. In a bench file:

[board]
model = "gateware"
options = { registers = "pynq_registers.py:open_registers" }

Any object serves that has read(address) and write(address, word), for words of 32 bits.
"""

from pynq import MMIO

BASE_ADDRESS = 0xA000_0000  # of tiadc_board's s_axil port, from Vivado's address editor
WINDOW_BYTES = 2**24


def open_registers() -> MMIO:
    return MMIO(BASE_ADDRESS, WINDOW_BYTES)
