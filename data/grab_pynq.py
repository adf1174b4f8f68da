"""Take one capture from an RFSoC that runs PYNQ: python grab_pynq.py SAMPLES FILE.npy

Not tried on hardware. It logs in with ssh, which must not ask for a password. Change the program
below to suit your overlay; as it stands, it reads real samples from an AXI DMA.
"""

import subprocess
import sys
from pathlib import Path

BOARD = "root@<address>"
ON_THE_BOARD = """
import sys
import numpy as np
from pynq import Overlay, allocate

overlay = Overlay("my_design.bit", download=False)
with allocate(int(sys.argv[1]), np.int16) as buffer:
    overlay.axi_dma_0.recvchannel.transfer(buffer)
    overlay.axi_dma_0.recvchannel.wait()
    np.save("/tmp/capture.npy", np.array(buffer))
sys.stdout.buffer.write(open("/tmp/capture.npy", "rb").read())
"""

if __name__ == "__main__":
    # A login shell, since PYNQ sets its Python up in the profile.
    remote = f"bash -lc 'python3 - {int(sys.argv[1])}'"
    done = subprocess.run(
        ["ssh", "-o", "BatchMode=yes", BOARD, remote],
        input=ON_THE_BOARD.encode(),
        stdout=subprocess.PIPE,
    )
    if done.returncode:
        sys.exit(done.returncode)
    Path(sys.argv[2]).write_bytes(done.stdout)
