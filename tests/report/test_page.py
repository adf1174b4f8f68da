import csv
import dataclasses
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from support import tone
from tiadc_lab.report.page import page

FIXTURE = Path(__file__).parents[1] / "files" / "version-1.h5"
NASTY = '<script>alert("$\\bad{$")</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links = [], "", []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("line", "headings"),
    [
        ("calibrate", ["Spectra", "Mismatch", "Filter response", "Simulated board"]),
        ("calibrate --wideband --samples 4096", ["Against frequency"]),
        ("track --captures 3", ["Convergence", "predicted"]),
        ("analyze x.npy", ["Spectra", "Filter response"]),
    ],
)
@pytest.mark.slow
def test_any_kind_of_run_makes_a_self_contained_page(tiadc, line, headings):
    np.save("x.npy", tone(0.1234).samples)
    tiadc(*line.split(), "-o", "run.h5")
    assert tiadc("report", "run.h5", "-o", "out.html").status == 0
    shown = Page("out.html")
    assert shown.text.index("PASS") < shown.text.index("Spectra")
    assert all(heading in shown.text for heading in headings)
    assert shown.links
    assert all(link.startswith("data:image/png") for link in shown.links)
    assert tiadc("analyze", "run.h5").status == 0


@pytest.mark.slow
def test_runs_overlay_and_users_text_stays_text(tiadc):
    Path("plan.toml").write_text(
        "[sweep]\nfrequency = [1e8, 2e8]\nsamples = 1024", encoding="utf-8"
    )
    tiadc("characterize", "plan.toml", "-o", "run.h5", "--serial", NASTY, "--notes", "=1+1")
    assert tiadc("report", "run.h5", FIXTURE, "-o", "out.html", "--csv", "out.csv").status == 0
    shown = Page("out.html")
    assert "script" not in shown.tags
    assert NASTY in shown.text
    assert "Against level" in shown.text
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8").splitlines()))
    assert len(rows) == 6
    assert rows[0]["device_notes"] == "'=1+1"
    assert rows[0]["device_serial"] == NASTY
    assert (
        float(rows[0]["image_before_dbc"]) == ti.load_run("run.h5").results["image_before_dbc"][0]
    )


def headings(html):
    return re.findall("<h2>(.*?)</h2>", html)


@pytest.mark.slow
def test_each_condition_has_its_section_and_failures_come_first_with_theirs(sweep):
    run = sweep(temperature=[-40, 85], mode=["slow", NASTY], failing=[6])
    html = page([run])
    assert headings(html)[0] == "Points that did not pass"
    assert {"Against frequency", "Against temperature", "Against mode"} <= set(headings(html))
    assert "Against level" not in headings(html)
    assert "<script" not in html
    Path("out.html").write_text(html, encoding="utf-8")
    assert f"temperature 85, mode {NASTY}, 100 MHz, -1 dBFS" in Page("out.html").text
    assert html.count('<tr class="marked">') == 1


@pytest.mark.slow
def test_several_devices_show_their_spread(sweep):
    assert "Spread between devices" in headings(page([sweep(device=["a", "b", "c"])]))
    assert "Spread between runs" in headings(page([sweep(), sweep()]))


def test_a_run_with_no_points_makes_a_page(sweep):
    empty = dataclasses.replace(sweep(), results={}, calibrations={})
    assert headings(page([empty])) == ["Instruments and settings"]


@pytest.mark.slow
def test_a_long_table_is_cut_but_keeps_its_failures(sweep):
    html = page([sweep(tones=np.linspace(1e7, 4e8, 250), failing=[249])])
    assert "200 of 250 points" in html
    assert html.count('<tr class="marked">') == 1


MEASURE = """<script>onload = () => {
  const edge = document.body.getBoundingClientRect().right;
  const parts = [...document.querySelectorAll("table, img, pre")];
  document.title = JSON.stringify(parts.map(part => part.getBoundingClientRect().right - edge));
}</script>"""
ON_A4 = "<style>body { width: 180mm }</style>"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_everything_fits_a_laptop_and_a_sheet_of_paper(sweep, tmp_path):
    wordy = {"x" * 60: [1.5], "mode": ["a long name " * 9], "supply": [1.7], "clock": ["outside"]}
    runs = [sweep(**wordy, failing=[0]), sweep(temperature=[-40], supply=[1.7], unmeasured=[1])]
    screen = page(runs) + MEASURE
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update --window-size=1366,768"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"  # without which it will not start as root
    for html in (screen, screen.replace("@media print", "@media all") + ON_A4):
        (path := tmp_path / "out.html").write_text(html, encoding="utf-8")
        command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'own'}", path.as_uri()]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
        assert max(json.loads(re.search("<title>(.*?)</title>", dom)[1])) < 1
