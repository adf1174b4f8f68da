"""The manual's examples run as they are written."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import tiadc_lab as ti
from tiadc_lab import cli
from tiadc_lab.config.bench import read_bench
from tiadc_lab.config.profile import BoardProfile, GeneratorProfile

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS = {"run-format.md": "characterization.md"}
SIMULATOR = ("iverilog", "vvp")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def steps(page):
    """Each block, with the output shown for it: a text block that follows with no words between."""
    block = r"^```(sh|python|toml)\n((?:(?!```).*\n)*)```\n(?:\n```text\n((?:(?!```).*\n)*)```)?"
    return re.findall(block, text_of(page), re.MULTILINE)


def follow(page, tiadc):
    """Do as the page says, and give what was printed beside what the page shows.

    A block that starts with a file's name is saved. Commands that install things are left to CI.
    """
    for language, code, shown in steps(page):
        if name := re.match(r"# (\S+\.(py|toml))\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), {})
        elif language == "sh":
            printed = "".join(run(line, tiadc) for line in code.splitlines())
            if shown:
                yield printed, shown


def run(line, tiadc):
    program, *words = shlex.split(line)
    if program == "tiadc":
        done = tiadc(*words)
        assert done.status == 0, (line, done.err)
        return done.out
    if program not in SIMULATOR:
        return ""
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    return subprocess.run([program, *words], check=True, capture_output=True, text=True).stdout


def outline(text):
    """The words in order. Figures near the noise differ a little from one machine to the next."""
    return re.sub(r"[-+]?[\d.]+", "#", text.replace("─", "")).split()


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("^tiadc |^```python", text_of(p), re.MULTILINE)],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_examples_run_and_print_what_is_shown(page, tiadc):
    shutil.copytree(ROOT / "data" / "captures", "data/captures")
    first = [page.with_name(NEEDS[page.name])] if page.name in NEEDS else []
    for printed, shown in (pair for part in (*first, page) for pair in follow(part, tiadc)):
        assert outline(printed) == outline(shown)
        assert re.findall("^PASS.*", printed, re.MULTILINE) == re.findall(
            "^PASS.*", shown, re.MULTILINE
        )


def test_the_readme_leads_to_every_page_and_each_tutorial_shows_output():
    linked = set(re.findall(r"\]\((docs/[\w-]+\.md)", text_of(ROOT / "README.md")))
    assert linked == {f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md")}
    tutorials = [page for page in PAGES if page.name.startswith("tutorial-")]
    assert [sum(bool(shown) for *_, shown in steps(page)) >= 3 for page in tutorials] == [True] * 4


def test_toml_examples_load():
    pages = (ROOT / "docs" / name for name in ("bench.md", "simulator.md", "tutorial-board.md"))
    for _, code in (block for page in pages for block in blocks(page, "toml")):
        Path("x.toml").write_text(code.replace("<address>", "127.0.0.1"), encoding="utf-8")
        settings = read_bench("x.toml")[0]
        assert settings.simulate or settings.board.resource
    ((_, code),) = blocks(ROOT / "docs" / "profiles.md", "toml")
    Path("x.toml").write_text(code, encoding="utf-8")
    assert GeneratorProfile.load("x.toml", Path()).level.lowest == -30


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        other = page.parent / target if target else page
        assert other.exists()
        if anchor:
            titles = re.findall("^#+ (.*)", text_of(other).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_every_command_public_name_and_profile_is_in_the_manual():
    manual = " ".join(map(text_of, PAGES))
    commands = [f"tiadc {command.callback.__name__}" for command in cli.app.registered_commands]
    names = [f"`{name}" for name in (*ti.__all__, *GeneratorProfile.names(), *BoardProfile.names())]
    assert [each for each in (*commands, *names) if each not in manual] == []
