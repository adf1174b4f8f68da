"""Times as ratios to a peer's, on two channels of 12 bits in int16."""

import multiprocessing
import os
import socket
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pyvisa
import scipy.fft
from adctoolbox import analyze_spectrum, calibrate_foreground, extract_mismatch_sine

import tiadc_lab as ti
from tiadc_lab.drivers.link import Link

from . import peers
from .common import FS, SKEW, race, row, table, tone

BLOCK = 32 * 2**20


def compare(work, peer, ours_s, theirs_s, target):
    ratio = theirs_s / ours_s
    verdict = "" if target is None else f"{target:g}: {'met' if ratio >= target else 'MISSED'}"
    row(work, peer, f"{1e3 * ours_s:.3g}", f"{1e3 * theirs_s:.3g}", f"{ratio:.3g}", verdict)


def run():
    table("work", "beside", "ours (ms)", "theirs (ms)", "times as fast", "target")
    analysis()
    other_records()
    long_record()
    filtering()
    loop()
    transfer()
    text()
    start_up()


def analysis():
    f = 389_161 / 2**20
    codes = tone(f, 2**20)

    def capture():
        return ti.Capture(codes, FS, 2, 12)

    peer = "adctoolbox `extract_mismatch_sine`"
    for name, fin, target in (("unknown", None, 13), ("given", f * FS, 1.5)):
        times = race(
            lambda fin=fin: ti.estimate(capture(), fin=fin),
            lambda fin=fin: extract_mismatch_sine(codes, 2, FS, fin),
        )
        compare(f"`estimate`, frequency {name}, 2^20", peer, *times, target)
    ours, theirs, genalyzer = race(
        lambda: ti.measure(capture()),
        lambda: analyze_spectrum(codes, FS, create_plot=False),
        lambda: peers.genalyzer_figures(codes),
    )
    compare("`measure`, 2^20", "adctoolbox `analyze_spectrum`", ours, theirs, 3)
    compare("`measure`, 2^20", "genalyzer", ours, genalyzer, 0.8)

    correction, found = ti.design(ti.estimate(capture())), extract_mismatch_sine(codes, 2, FS)
    held = capture()
    times = race(lambda: correction.apply(held), lambda: calibrate_foreground(codes, 2, found, FS))
    compare(
        f"`apply`, default design ({correction.taps} taps), 2^20",
        "adctoolbox `calibrate_foreground`",
        *times,
        8,
    )


def other_records():
    """Some frequencies need a further pass, and a short record is mostly fixed cost.

    All tones are in one race, or the worst would be whichever met the machine's worst moment.
    """

    def given(f, length):
        codes = tone(f, length)
        return (
            lambda: ti.estimate(ti.Capture(codes, FS, 2, 12), fin=f * FS),
            lambda: extract_mismatch_sine(codes, 2, FS, f * FS),
        )

    peer = "adctoolbox `extract_mismatch_sine`"
    tones = np.random.default_rng(1).uniform(0.02, 0.48, 25)
    targets = {(20, "worst"): 1.5, (16, "median"): 0.4}
    for power in (20, 16, 12):
        best = race(*(work for f in tones for work in given(f, 2**power)))
        times = sorted(np.reshape(best, (-1, 2)), key=lambda pair: pair[1] / pair[0])
        for name, pair in (("median", times[12]), ("worst", times[0])):
            work = f"`estimate`, given, {name} of 25 tones, 2^{power}"
            compare(work, peer, *pair, targets.get((power, name)))


def long_record():
    codes = tone(6_226_577 / 2**24, 2**24)
    single = codes.astype(np.float32)
    times = race(
        lambda: ti.measure(ti.Capture(codes, FS, 2, 12)), lambda: scipy.fft.rfft(single), rounds=4
    )
    compare("`measure`, 2^24", "one single-precision `scipy.fft.rfft`", *times, 0.5)


def filtering():
    correction = ti.design(ti.Mismatch([0, 0], [1, 1], [0, SKEW]), taps=29, filter="hann")
    for power in (20, 24):
        capture = ti.Capture(tone(0.3711, 2**power))
        codes = capture.samples
        for peer in (peers.h_by_scipy, peers.h_by_polyphase):
            expected = peer(codes, correction.h)
            np.testing.assert_allclose(correction.apply(capture).samples, expected, atol=0.01)
        # BLAS's threads spin on after a product, so the peer that needs one core comes next.
        ours, polyphase, stuffed, copy = race(
            lambda capture=capture: correction.apply(capture),
            lambda codes=codes: peers.h_by_polyphase(codes, correction.h),
            lambda codes=codes: peers.h_by_scipy(codes, correction.h),
            lambda codes=codes: codes.astype(np.float32),
            rounds=25 if power == 20 else 5,
        )
        work = f"`apply`, 29-tap H, 2^{power}"
        compare(work, "zero-stuffing and `oaconvolve`", ours, stuffed, 15)
        compare(work, "a single-precision polyphase filter in NumPy", ours, polyphase, None)
        compare(work, "a bare cast and copy", ours, copy, 0.5)


def loop():
    x = tone(0.3711, 2**16) / 2048
    assert abs(ti.SkewLoop(2**-12).process(x).skew_t[-1] - peers.loop_by_numpy(x, 2**-12)) < 1e-7
    times = race(
        lambda: ti.SkewLoop(2**-12).process(x), lambda: peers.loop_by_numpy(x, 2**-12), rounds=4
    )
    compare("`SkewLoop`, 2^16", "the same loop in NumPy", *times, 150)


def serve_blocks(listener):
    data = np.random.default_rng(0).integers(-2048, 2048, BLOCK // 2, dtype="<i2").tobytes()
    block = b"#8%d" % BLOCK + data + b"\n"
    while True:
        with listener.accept()[0] as peer:
            for line in peer.makefile("rb"):
                peer.sendall(b"tiadc-lab,blocks\n" if b"IDN" in line else block)


def transfer():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = multiprocessing.Process(target=serve_blocks, args=(listener,), daemon=True)
        server.start()
        resource = f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"

        def ours():
            with closing(Link("board", resource, 60)) as link:
                return np.frombuffer(link.block("DATA?", BLOCK), "<i2")

        def session():
            manager = pyvisa.ResourceManager("@py")
            return manager.open_resource(resource, write_termination="\n", timeout=60_000)

        def by_values():
            with session() as board:
                board.read_termination = "\n"
                return board.query_binary_values("DATA?", "h", container=np.array)

        def by_bytes(chunk=BLOCK):
            with session() as board:
                board.write("DATA?")
                digits = int(board.read_bytes(2)[1:])
                length = int(board.read_bytes(digits))
                data = board.read_bytes(length + 1, chunk_size=chunk)
                return np.frombuffer(data, "<i2", length // 2)

        assert np.array_equal(ours(), by_values())
        assert np.array_equal(ours(), by_bytes())
        chunked = (partial(by_bytes, chunk) for chunk in (2**16, 2**20, BLOCK))
        mine, values, *plain = race(ours, by_values, *chunked, rounds=4)
        work = "a block of 32 MiB on loopback"
        compare(work, "PyVISA `query_binary_values`", mine, values, 5)
        compare(work, "PyVISA `read_bytes`, at its best chunk size", mine, min(plain), None)
        server.terminate()


def text():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "codes.txt")
        path.write_text("\n".join(map(str, tone(0.3711, 10**7).tolist())), encoding="ascii")
        times = race(lambda: ti.read_capture(path), lambda: np.loadtxt(path), rounds=2)
        compare("`read_capture`, 10^7 lines of codes", "`numpy.loadtxt`", *times, 0.8)

        volts = tone(0.3711, 3 * 10**6) / 4096
        np.savetxt(path, np.c_[np.arange(len(volts)) / FS, volts], ["%.9e", "%.6f"], ",")
        times = race(
            lambda: ti.read_capture(path), lambda: np.loadtxt(path, delimiter=","), rounds=3
        )
        compare("`read_capture`, 3 × 10^6 rows of time and volts", "`numpy.loadtxt`", *times, None)


def start_up():
    """Whole processes. Each has its bytecode cached, as after an installation."""
    with tempfile.TemporaryDirectory() as folder:
        cached = {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}

        def python(*arguments):
            command, settings = [sys.executable, *arguments], os.environ | cached
            return lambda: subprocess.run(command, env=settings, capture_output=True, check=True)

        times = race(
            python("-m", "tiadc_lab", "--help"), python("-c", "import typer, rich.console")
        )
        compare("`tiadc --help`", "importing typer and rich", *times, 0.5)

        path = Path(folder, "codes.txt")
        np.savetxt(path, tone(0.3711, 8192), "%d")
        times = race(
            python("-m", "tiadc_lab", "analyze", path, "--fs", "1e9", "--bits", "12"),
            python("-c", "import numpy, scipy.fft, typer, rich.console"),
            rounds=8,
        )
        compare(
            "`tiadc analyze`, 8192 samples", "importing those, NumPy and `scipy.fft`", *times, 0.5
        )
