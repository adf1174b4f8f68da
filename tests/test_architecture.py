"""The layout and the rules of docs/architecture.md."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import tiadc_lab as ti
from sources import MODULES, ROOT, nodes

VALUES = {"capture", "mismatch", "correction", "fixed", "look", "metrics", "point", "result"}
GROUND = {"errors", "notes", "units", "base", "__version__"}
MAY_IMPORT = {
    "dsp": set(),
    "gateware": set(),
    "files": {"gateware"},
    "config": {"files"},
    "drivers": {"config", "files", "gateware"},
    "sim": {"config", "gateware"},
    "report": {"config", "dsp", "files"},
    "paper": {"dsp", "report"},
    "procedures": {"config", "drivers", "dsp", "files", "gateware"},
    "connect": {"config", "drivers", "dsp", "files", "procedures", "sim"},
    "viewer": {"drivers", "dsp", "procedures", "report"},
    "cli": {
        "config",
        "connect",
        "dsp",
        "files",
        "gateware",
        "paper",
        "procedures",
        "report",
        "sim",
        "viewer",
    },
}
DSP_ROOMS = {
    "spectra": set(),
    "loop": {"filters"},
    "records": {"spectra"},
    "tone": {"filters", "spectra"},
    "filters": {"spectra"},
    "blind": {"spectra", "tone"},
    "merit": {"spectra", "tone"},
    "tracking": {"blind", "loop", "records", "spectra"},
}
FULL_FOLDER = 14  # modules: about a dozen


def inside(folder):
    return {name: path for name, path in MODULES.items() if f"{name}.".startswith(f"{folder}.")}


def imports(folder):
    for name, path in inside(folder).items():
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        for node in nodes(path):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)


def parts_used(folder, parent):
    """The children of `parent` that a folder imports from."""
    assert inside(folder)
    names = (name for name in imports(folder) if name.startswith(f"{parent}."))
    return {name.removeprefix(f"{parent}.").split(".")[0] for name in names}


def test_the_root_holds_the_values_and_the_layers_and_nothing_else():
    children = {name.split(".")[1] for name in MODULES if "." in name} | {"__version__"}
    assert children == VALUES | GROUND | set(MAY_IMPORT) | {"__main__"}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    allowed = MAY_IMPORT[layer] | VALUES | GROUND | {layer}
    assert parts_used(f"tiadc_lab.{layer}", "tiadc_lab") <= allowed


@pytest.mark.parametrize("value", sorted(VALUES))
def test_the_values_import_no_layer(value):
    assert parts_used(f"tiadc_lab.{value}", "tiadc_lab") <= VALUES | GROUND


def test_the_base_imports_no_value():
    assert parts_used("tiadc_lab.base", "tiadc_lab") <= {"base", "errors", "notes"}


def test_the_maths_has_its_front_doors_and_its_rooms():
    children = {name.split(".")[2] for name in inside("tiadc_lab.dsp") if name.count(".") > 1}
    assert children == {"estimate", "measure", "design", "wideband", "quantize", *DSP_ROOMS}


@pytest.mark.parametrize("room", DSP_ROOMS)
def test_the_rooms_of_the_maths_import_one_way(room):
    assert parts_used(f"tiadc_lab.dsp.{room}", "tiadc_lab.dsp") <= DSP_ROOMS[room] | {room}


def test_the_maths_does_no_input_or_output():
    outside = {name.split(".")[0] for name in imports("tiadc_lab.dsp")}
    assert not outside & {"os", "sys", "pathlib", "socket", "h5py", "pyvisa", "rich", "logging"}
    paths = inside("tiadc_lab.dsp").values()
    names = {n.id for path in paths for n in nodes(path) if isinstance(n, ast.Name)}
    assert not names & {"print", "open", "input"}


def test_no_folder_is_overfull():
    sizes = Counter(name.rpartition(".")[0] for name, p in MODULES.items() if p.stem != "__init__")
    del sizes["tiadc_lab.cli"]  # a module for each command
    assert [folder for folder, size in sizes.items() if size > FULL_FOLDER] == []


def test_every_folder_says_what_it_holds_and_is_installed():
    folders = {name: path for name, path in MODULES.items() if path.stem == "__init__"}
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(folders) <= set(settings["tool"]["setuptools"]["packages"])
    del folders["tiadc_lab"]
    for name, path in folders.items():
        assert re.search(r"\bimports?\b", ast.get_docstring(next(nodes(path)))), name


def test_no_two_classes_share_a_name():
    classes = Counter(
        node.name
        for path in MODULES.values()
        for node in next(nodes(path)).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in classes.items() if count > 1] == []


def test_the_tests_mirror_the_layout():
    tests = Path(__file__).parent
    folders = {".".join(path.parent.relative_to(tests).parts) for path in tests.rglob("test_*.py")}
    assert {f"tiadc_lab.{folder}" for folder in folders if folder} <= set(MODULES)


def test_the_command_line_starts_without_numpy():
    code = (
        "import sys, tiadc_lab.cli; tiadc_lab.cli.run(['--help']); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_short_file_is_analyzed_without_the_slow_imports():
    line = ["analyze", str(ROOT / "data" / "captures" / "two-channel.txt")]
    code = f"import sys, tiadc_lab.cli; tiadc_lab.cli.run({line}); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True).stdout.split()
    assert b"PASS:" in printed
    assert not {b"numba", b"matplotlib", b"pyvisa", b"scipy.ndimage"} & set(printed)


@pytest.mark.parametrize("name", ti.__all__)
def test_public_names_load(name):
    assert getattr(ti, name).__name__ == name
