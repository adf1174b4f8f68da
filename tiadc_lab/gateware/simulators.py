"""Building Verilog with whichever simulator is installed."""

import hashlib
import logging
import os
import shutil
import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

_log = logging.getLogger(__name__)
_SOURCE = "design.v"
_QUOTED = 400  # characters at the end of a tool's complaint
_INSTALL = (
    "install Verilator 5 with make and a C++ compiler, or Icarus Verilog, which is twenty times "
    "slower. On Debian or Ubuntu: apt install verilator make g++, or apt install iverilog. On "
    "macOS: brew install verilator. On Windows, Icarus is in MSYS2 and in the OSS CAD Suite"
)


def build(source: str, top: str, folder: Path, simulator: str | None = None) -> list[str]:
    """Compile in `folder`, with the named simulator or the fastest, and give the command to run."""
    (folder / _SOURCE).write_text(source, encoding="ascii")
    failure = "none is installed" if simulator is None else f"{simulator} is not installed"
    for name, (tools, compile_with) in _SIMULATORS.items():
        if simulator in (None, name) and all(map(shutil.which, tools)):
            try:
                return compile_with(top, folder)
            except subprocess.CalledProcessError as error:
                failure = f"{name} fails with {error.stderr.strip()[-_QUOTED:]!r}"
                _log.info("%s", failure)
    raise InputError(
        f"the simulated gateware needs a Verilog simulator, and {failure}; {_INSTALL}",
        code="no_simulator",
    )


def _with_verilator(top: str, folder: Path) -> list[str]:
    """The program is kept, since it takes far longer to build than to run."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tiadc-lab"
    kept = cache / f"{top}-{hashlib.sha256((folder / _SOURCE).read_bytes()).hexdigest()[:16]}"
    if os.access(kept, os.X_OK):
        return [str(kept)]
    _log.info("Compiling the Verilog with Verilator, once for each set of sizes.")
    _run(folder, "verilator", "--binary", "-j", "0", "-Wno-fatal", "--top-module", top, _SOURCE)
    program = folder / "obj_dir" / f"V{top}"
    with suppress(OSError):  # it will be built again next time
        cache.mkdir(parents=True, exist_ok=True)
        Path(shutil.copy(program, kept.with_suffix(f".{os.getpid()}"))).replace(kept)
    return [str(program)]


def _with_icarus(top: str, folder: Path) -> list[str]:
    _log.info("Running the Verilog in Icarus. Verilator would be twenty times as fast.")
    _run(folder, "iverilog", "-s", top, "-o", "design.vvp", _SOURCE)
    return ["vvp", "-n", str(folder / "design.vvp")]


def _run(folder: Path, *command: str) -> None:
    subprocess.run(
        command, cwd=folder, check=True, capture_output=True, encoding="utf-8", errors="replace"
    )


_SIMULATORS: dict[str, tuple[tuple[str, ...], Callable[[str, Path], list[str]]]] = {
    "verilator": (("verilator", "make"), _with_verilator),
    "icarus": (("iverilog", "vvp"), _with_icarus),
}
