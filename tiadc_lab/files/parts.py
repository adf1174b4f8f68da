"""Finding the files that make up a run.

A sweep in progress is a folder of fragments beside its run file: a header, and a file for each
calibration and each point. An earlier, interrupted attempt may have left a merged file too. A run
is the union of those that share its `run_id`.
"""

from pathlib import Path

import h5py

from .hdf import FORMAT

HEADER = "header.h5"


def is_run(path: Path) -> bool:
    """Whether a file claims to be a run, of any version."""
    try:
        with fragments(path)[0].open("rb") as stream, h5py.File(stream, "r") as file:
            return str(file.attrs.get("format")) == FORMAT
    except OSError:
        return False


def parts_folder(path: Path) -> Path:
    return path.with_name(f"{path.name}.parts")


def fragments(path: Path) -> list[Path]:
    """The files that may hold parts of a run, the one that describes it first."""
    folder = parts_folder(path)
    if not (folder / HEADER).exists():
        return [path]
    merged = [path] if path.exists() else []
    return [folder / HEADER, *merged, *sorted(folder.glob("[cp]*.h5"))]
