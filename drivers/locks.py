"""Keeping two procedures on this machine off the same instrument.

The system holds each lock for its process, and gives it up if the process dies.
"""

import getpass
import hashlib
import logging
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import filelock
from pyvisa import rname

from ..errors import InstrumentError

# The temporary folder differs from user to user and from shell to shell, so it would not do.
_SHARED = os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp"
FOLDER = Path(_SHARED) / "tiadc-lab-locks"
_ANYONE = 0o666


@contextmanager
def locked(role: str, place: str, job: str) -> Iterator[None]:
    """Hold the instrument at `place` for a `job`, or say who has it."""
    name = hashlib.sha256(_canonical(place).encode()).hexdigest()[:24]
    lock = filelock.FileLock(FOLDER / f"{name}.lock", timeout=0, mode=_ANYONE)
    holder = FOLDER / f"{name}.holder"
    try:
        _make_folder()
        lock.acquire()
    except filelock.Timeout:
        raise InstrumentError(
            f"the {role} at {place} is in use by {_who_holds(holder)}; "
            "wait for it to end, or stop it",
            code="instrument_busy",
        ) from None
    except OSError as error:  # a bench that cannot be locked can still be used
        logging.getLogger("tiadc_lab").warning("The %s could not be locked: %s", role, error)
    if not lock.is_locked:
        yield
        return
    try:
        _sign(holder, job)
        yield
    finally:
        with suppress(OSError):
            holder.unlink()
        lock.release()


def _canonical(place: str) -> str:
    """One spelling for each instrument: TCPIP is TCPIP0, and a host's name is its address."""
    try:
        parts = rname.parse_resource_name(place)
    except rname.InvalidResourceName:
        return place
    text = str(parts)
    if isinstance(parts, rname.TCPIPSocket | rname.TCPIPInstr):
        with suppress(OSError, UnicodeError):
            text = text.replace(parts.host_address, socket.gethostbyname(parts.host_address), 1)
    return text.lower()


def _make_folder() -> None:
    with suppress(FileExistsError):
        FOLDER.mkdir()
        FOLDER.chmod(0o777)  # for every user of the bench


def _sign(holder: Path, job: str) -> None:
    try:
        user = getpass.getuser()
    except (OSError, KeyError, ImportError):
        user = "unknown"
    text = f"{job} (process {os.getpid()} of user {user}, since {datetime.now():%Y-%m-%d %H:%M:%S})"
    with suppress(OSError):
        holder.unlink(missing_ok=True)  # that of a process that was killed
        with holder.open("x", encoding="utf-8") as file:
            file.write(text)


def _who_holds(holder: Path) -> str:
    with suppress(OSError), holder.open(encoding="utf-8", errors="replace") as file:
        if text := file.readline(200):
            return text
    return "another procedure"
