import csv
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from support import tone
from tiadc_lab.report.run_plots import figures_against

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
def test_any_kind_of_run_makes_a_self_contained_page(tiadc, line, headings):
    np.save("x.npy", tone(0.1234).samples)
    tiadc(*line.split(), "-o", "run.h5")
    assert tiadc("report", "run.h5", "-o", "out.html").status == 0
    page = Page("out.html")
    assert page.text.index("PASS") < page.text.index("Spectra")
    assert all(heading in page.text for heading in headings)
    assert page.links
    assert all(link.startswith("data:image/png") for link in page.links)
    assert tiadc("analyze", "run.h5").status == 0


def test_runs_overlay_and_users_text_stays_text(tiadc):
    Path("plan.toml").write_text(
        "[sweep]\nfrequency = [1e8, 2e8]\nsamples = 1024", encoding="utf-8"
    )
    tiadc("characterize", "plan.toml", "-o", "run.h5", "--serial", NASTY, "--notes", "=1+1")
    assert tiadc("report", "run.h5", FIXTURE, "-o", "out.html", "--csv", "out.csv").status == 0
    page = Page("out.html")
    assert "script" not in page.tags
    assert NASTY in page.text
    assert "Against level" in page.text
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8").splitlines()))
    assert len(rows) == 6
    assert rows[0]["device_notes"] == "'=1+1"
    assert rows[0]["device_serial"] == NASTY
    assert (
        float(rows[0]["image_before_dbc"]) == ti.load_run("run.h5").results["image_before_dbc"][0]
    )


def test_the_curves_are_the_results_and_the_limit_is_drawn():
    run = ti.load_run(FIXTURE)
    sinad = figures_against([run], "fin_hz").axes[0]
    assert sinad.lines[1].get_ydata().tolist() == run.results["sinad_after_db"][::2].tolist()
    assert list(sinad.lines[-1].get_ydata()) == [66, 66]
