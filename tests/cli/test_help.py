import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer

from tiadc_lab import cli

COMMANDS = typer.main.get_command(cli.app).commands
CAPTURE = Path(__file__).parents[2] / "data" / "captures" / "two-channel.txt"
ENDLESS = ("simulate", "view")
LONGEST_GROUP = 12


def examples(text):
    return re.split(r"^Examples?:\n", text, flags=re.MULTILINE)[1].splitlines()


def test_every_command_is_listed_once(tiadc):
    listed = re.findall(r"^  ([a-z]+)  ", tiadc("--help").out, re.MULTILINE)
    assert sorted(listed) == sorted(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_each_option_once_in_short_groups(tiadc, name):
    sections = tiadc(name, "--help").out.split("\n\n")
    groups = [re.findall(r"^  (?:-\w, )?(--[\w-]+)", each, re.MULTILINE) for each in sections]
    groups = [flags for flags, text in zip(groups, sections, strict=True) if text[0] != " "]
    flags = [flag for each in COMMANDS[name].params for flag in each.opts if flag[:2] == "--"]
    assert sorted(flag for group in groups for flag in group) == sorted([*flags, "--help"])
    assert max(map(len, groups)) <= LONGEST_GROUP


@pytest.mark.parametrize("name", COMMANDS)
def test_each_parameter_is_explained_in_a_sentence(name):
    for parameter in COMMANDS[name].params:
        assert re.match(r"[A-Z].+\.", parameter.help), parameter.name


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_examples_that_parse(tiadc, name):
    lines = examples(tiadc(name, "--help").out)
    assert lines
    for line in lines:
        program, command, *words = shlex.split(line)
        assert (program, command) == ("tiadc", name)
        COMMANDS[name].make_context(name, words)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in COMMANDS if name not in ENDLESS])
def test_the_examples_run(tiadc, name):
    shutil.copy(CAPTURE, "capture.txt")
    tiadc("init")
    tiadc("calibrate", "--samples", 8192, "-o", "run.h5")
    for line in examples(tiadc(name, "--help").out):
        done = tiadc(*shlex.split(line)[1:])
        assert done.status == 0, (line, done.out, done.err)


def test_defaults_and_ranges_share_one_bracket(tiadc):
    assert "calibration's; 2 to 20]" in " ".join(tiadc("design", "--help").out.split())
    assert ".  [" not in tiadc("paper", "--help").out


def test_a_misspelt_command_gets_a_suggestion_that_reads_well(tiadc):
    assert "?;" not in tiadc("analyse").err


def test_a_terminal_gets_an_error_broken_between_words(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    path = "a-folder-with-a-long-name/and-a-file-with-another.txt"
    assert cli.run(["inspect", path]) == 2
    assert capsys.readouterr().err.splitlines()[:2] == ["tiadc: cannot read", f"    {path}:"]
