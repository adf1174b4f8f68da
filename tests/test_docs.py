"""The manual's examples run as they are written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import tiadc_lab as ti
from tiadc_lab import cli
from tiadc_lab.config.bench import read_bench
from tiadc_lab.config.profile import BoardProfile, GeneratorProfile

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS = {"run-format.md": "characterization.md"}


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def examples(page):
    """Commands that install things are left to CI."""
    for language, code in blocks(page, "sh", "python"):
        if language == "python":
            yield compile(code, page.name, "exec")
        else:
            yield from (
                shlex.split(line)[1:] for line in code.splitlines() if line.startswith("tiadc ")
            )


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if any(examples(p)) and p.name not in NEEDS.values()],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_examples_run(page, tiadc):
    shutil.copytree(ROOT / "data" / "captures", "data/captures")
    first = [page.with_name(NEEDS[page.name])] if page.name in NEEDS else []
    for example in (each for part in (*first, page) for each in examples(part)):
        if isinstance(example, list):
            done = tiadc(*example)
            assert done.status == 0, (example, done.err)
        else:
            exec(example, {})


def test_the_readme_shows_real_output(tiadc):
    def words(text):
        return re.sub(r"[-+]?[\d.]+", "#", text.replace("─", "")).split()

    ((_, shown),) = blocks(ROOT / "README.md", "text")
    printed = tiadc("calibrate", "-o", "run.h5").out
    assert words(printed) == words(shown)
    assert re.search("PASS.*", shown)[0] in printed


def test_toml_examples_load():
    for _, code in blocks(ROOT / "docs" / "bench.md", "toml"):
        Path("x.toml").write_text(code.replace("<address>", "127.0.0.1"), encoding="utf-8")
        settings = read_bench("x.toml")[0]
        assert settings.simulate or settings.board.resource
    ((_, code),) = blocks(ROOT / "docs" / "instruments.md", "toml")
    Path("x.toml").write_text(code, encoding="utf-8")
    assert GeneratorProfile.load("x.toml", Path()).level.lowest == -30


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text_of(page)):
        assert (page.parent / target).exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in text_of(page.parent / target).lower()


def test_every_command_public_name_and_profile_is_in_the_manual():
    manual = " ".join(map(text_of, PAGES))
    commands = [f"tiadc {command.callback.__name__}" for command in cli.app.registered_commands]
    names = [f"`{name}" for name in (*ti.__all__, *GeneratorProfile.names(), *BoardProfile.names())]
    assert [each for each in (*commands, *names) if each not in manual] == []
