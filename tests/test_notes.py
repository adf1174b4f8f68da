"""Warnings and errors carry stable codes, and name options as their reader would type them."""

import ast
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from sources import MODULES, ROOT, nodes
from support import FS, plan, scattered, tone


def literals(path):
    return [
        n.value for n in nodes(path) if isinstance(n, ast.Constant) and isinstance(n.value, str)
    ]


def codes_in(path):
    for node in nodes(path):
        given = []
        if isinstance(node, ast.Call):
            given = [each.value for each in node.keywords if each.arg == "code"]
            if getattr(node.func, "id", "") == "Note":
                assert given or len(node.args) == 2, f"{path}:{node.lineno} has no code"
                given += node.args[1:]
        elif isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "code":
            given = [node.value]
        yield from (each.value for each in given if isinstance(each, ast.Constant))


def troubleshooting():
    """The codes in each row of its tables, and the row's other cells."""
    page = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    rows = [line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith("| `")]
    return [(re.findall(r"`(\w+)`", first), others) for first, *others in rows]


def test_troubleshooting_lists_every_code_once_with_its_cause_and_cure():
    raised = {code for path in MODULES.values() for code in codes_in(path)}
    listed = [code for codes, _ in troubleshooting() for code in codes]
    assert len(raised) > 50
    assert sorted(raised - set(listed)) == []
    assert len(listed) == len(set(listed))
    assert [codes for codes, cells in troubleshooting() if len(cells) != 2] == []


def test_troubleshooting_lists_no_code_that_is_gone():
    texts = {text for path in MODULES.values() for text in literals(path)}
    assert [code for codes, _ in troubleshooting() for code in codes if code not in texts] == []


def test_no_message_outside_the_command_line_spells_out_a_flag():
    may = ("tiadc_lab.cli", "tiadc_lab.notes", "tiadc_lab.gateware.simulators")  # Verilator's own
    flags = [
        (name, text)
        for name, path in MODULES.items()
        if not name.startswith(may)
        for text in literals(path)
        if re.search(r"--[a-z]", text)
    ]
    assert flags == []


def test_notes_and_errors_keep_their_codes_through_a_pickle():
    note, error = pickle.loads(pickle.dumps((ti.Note("a", "b"), ti.InputError("c", code="d"))))
    assert (note, note.code) == ("a", "b")
    assert (str(error), error.code) == ("c", "d")


def test_a_callers_own_warning_becomes_a_note():
    (note,) = ti.Capture([1, 2], warnings=("mine",)).warnings
    assert (note, note.code) == ("mine", "uncoded")


def test_the_same_refusal_names_a_keyword_in_python_and_a_flag_in_a_command(tiadc):
    stored = tone(0.1184, **scattered(4)).samples.reshape(-1, 4)[:, [0, 2, 1, 3]].ravel()
    with pytest.raises(ti.InputError, match=r"order=\[0, 2, 1, 3\]") as caught:
        ti.estimate(ti.Capture(stored, FS, 4))
    np.save("x.npy", stored)
    found = tiadc("analyze", "x.npy", "--channels", 4, "--json").json
    assert "--order 0,2,1,3" in found["error"]
    assert found["error_code"] == caught.value.code == "out_of_order"
    (each,) = tiadc("analyze", "x.npy", "--channels", 4, "--each", "--json").json["files"]
    assert "--order 0,2,1,3" in each["error"]
    assert each["error_code"] == "out_of_order"


def test_a_command_offers_only_its_own_flags(tiadc):
    said = tiadc("calibrate", "--fin", "700 MHz", "--zone", 1).err
    assert "--zone" in said
    assert "fs" not in said


def test_codes_are_given_in_json_and_kept_in_the_run(tiadc):
    np.save("x.npy", tone(5.2 / 16384).samples)
    found = tiadc("analyze", "x.npy", "-o", "run.h5", "--json").json
    kept = ti.load_run("run.h5").warnings
    assert {"skew_unmeasured", "full_scale_unknown"} <= set(found["warning_codes"])
    assert list(kept) == found["warnings"]
    assert [note.code for note in kept] == found["warning_codes"]


def test_a_point_of_a_sweep_has_the_codes_of_its_warnings(tiadc):
    Path("bench.toml").write_text("[simulate]\nnoise_lsb = 3", encoding="utf-8")
    line = ["characterize", plan(frequency="2e6"), "--bench", "bench.toml", "-o", "run.h5"]
    (point,) = tiadc(*line, "--json").json["points"]
    assert "skew_unmeasured" in point["warning_codes"]


def test_a_warning_is_not_dropped_for_its_wording():
    gap = ti.Note("detector.time has a gap", "time_gap")
    slow = ti.Capture(tone(5.2 / 16384).samples, FS, warnings=(gap,))
    assert gap in ti.estimate(slow).warnings


def test_a_frequency_without_its_unit_is_named():
    with pytest.raises(ti.InputError, match=r"1\.397 kHz; check that frequency and its unit"):
        ti.estimate(tone(0.3137, 4096), fin=1397)


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_shows_the_codes(tiadc, monkeypatch, terminal):
    np.save("tone.npy", tone(0.3137, 4096).samples)
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: terminal)
    assert ("[full_scale_unknown]" in tiadc("measure", "tone.npy").out) == terminal
    assert ("[not_a_run]" in tiadc("report", "tone.npy").err) == terminal
