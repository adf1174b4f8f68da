import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import tiadc_lab as ti

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "values": set(),
    "dsp": set(),
    "files": set(),
    "drivers": {"files"},
    "sim": {"files"},
    "report": {"dsp", "files"},
    "procedures": {"drivers", "dsp", "files"},
    "connect": {"drivers", "dsp", "files", "sim"},
    "cli": {"connect", "procedures", "drivers", "dsp", "files", "report", "sim"},
}


def sources(layer):
    package = ROOT / "tiadc_lab"
    if layer == "connect":
        return [package / "connect.py"]
    if layer == "values":
        return [p for p in package.glob("[a-z]*.py") if p.stem != "connect"]
    return list((ROOT if layer in ("drivers", "procedures") else package).glob(f"{layer}/**/*.py"))


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(layer):
    package = "tiadc_lab" if layer in ("values", "connect") else f"tiadc_lab.{layer}"
    for path, node in ((each, node) for each in sources(layer) for node in nodes(each)):
        inner = f"{package}.captures" if path.parent.name == "captures" else package
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), inner)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    assert sources(layer)
    used = {name.split(".")[1] for name in imports(layer) if name.startswith("tiadc_lab.")}
    assert used & set(MAY_IMPORT) <= MAY_IMPORT[layer] | {layer}


def test_the_maths_does_no_input_or_output():
    outside = {name.split(".")[0] for name in imports("dsp")}
    assert not outside & {"os", "sys", "pathlib", "socket", "h5py", "pyvisa", "rich", "logging"}
    names = {n.id for path in sources("dsp") for n in nodes(path) if isinstance(n, ast.Name)}
    assert not names & {"print", "open", "input"}


def test_the_command_line_starts_without_numpy():
    code = (
        "import sys, tiadc_lab.cli; tiadc_lab.cli.run(['--help']); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("name", ti.__all__)
def test_public_names_load(name):
    assert getattr(ti, name).__name__ == name
