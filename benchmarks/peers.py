"""What tiadc-lab is measured against. genalyzer is GPL, and is used here only."""

import genalyzer as gn
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import oaconvolve

from .common import FS


def genalyzer_figures(codes):
    """SINAD, SNR and SFDR of a coherent record, with harmonics 2 to 10 and the image named."""
    spectrum = gn.rfft(
        codes,
        12,
        1,
        len(codes),
        gn.Window.NO_WINDOW,
        gn.CodeFormat.TWOS_COMPLEMENT,
        gn.RfftScale.DBFS_SIN,
    )
    gn.mgr_remove("peer")
    gn.fa_create("peer")
    gn.fa_max_tone("peer", "A", gn.FaCompTag.SIGNAL, 0)
    gn.fa_hd("peer", 10)
    gn.fa_ilv("peer", [2])
    gn.fa_ssb("peer", gn.FaSsb.DEFAULT, 0)
    gn.fa_fsample("peer", FS)
    found = gn.fft_analysis("peer", spectrum, len(codes))
    return found["sinad"], found["snr"], found["sfdr"]


def h_by_scipy(codes, h):
    odd = codes.astype(float)
    odd[::2] = 0
    out = oaconvolve(odd, h, "same")
    out[::2] += codes[::2]
    return out


def h_by_polyphase(codes, h, block=32):
    """In single precision, with no stuffed zeros, and a block of outputs to each matrix row.

    That is several times as fast as `numpy.convolve` on each phase.
    """
    centre = len(h) // 2
    reach = centre // 2 + 1  # odd samples to each side
    odd = np.pad(codes[1::2], reach).astype(np.float32)
    rows = sliding_window_view(odd, block + 2 * reach)[::block].copy()
    lags = np.arange(2 * block) + centre - 2 * np.arange(-reach, block + reach)[:, None] - 1
    weights = np.where((lags >= 0) & (lags < len(h)), h[lags % len(h)], 0).astype(np.float32)
    out = (rows @ weights).ravel()
    out[::2] += codes[::2]
    return out


def loop_by_numpy(x, mu):
    """Fig. 7 of the paper, a sample at a time."""
    n, lags = np.arange(14, -15, -1), np.arange(10, -11, -1)
    window = np.hanning(31)[1:-1]
    hilbert = (
        np.divide(2 / np.pi, lags, out=np.zeros(21), where=lags % 2 == 1) * np.hanning(23)[1:-1]
    )
    odd = np.r_[np.zeros(28), x * (np.arange(len(x)) % 2)]
    y, notched, chopped = np.zeros((3, len(x) + 20))
    d = 1e-9
    for i in range(len(x)):
        h = -np.sin(np.pi * d) / (np.pi * (n - d)) * window
        y[i + 20] = h @ odd[i : i + 29] + (x[i - 14] if i >= 14 and i % 2 == 0 else 0)
        notched[i + 20] = y[i + 20] + y[i + 18]
        chopped[i + 20] = notched[i + 20] * (-1) ** i
        d -= mu * (hilbert @ chopped[i : i + 21]) * notched[i + 10] * (i >= 53)
    return d
