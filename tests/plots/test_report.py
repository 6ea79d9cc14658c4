import base64
import os
import subprocess
import sys
import tomllib
from html.parser import HTMLParser

import numpy as np
import pytest
from plot_fixtures import analysis_of

from jaxarray.io.report import write_pictures

HOSTILE = '<script>"$\\frac{$ {{ 7*7 }} 天\n'


class Page(HTMLParser):
    """A written report, read back."""

    def __init__(self, analysis, folder):
        super().__init__()
        self.tags, self.rows, self.texts, self._open = [], [], {}, None
        write_pictures(analysis, folder)
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._open = tag
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        self.texts[self._open] = self.texts.get(self._open, "") + data
        if self._open in ("th", "td"):
            self.rows[-1].append(data)


@pytest.fixture(scope="module")
def written(ring, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return Page(ring, folder), folder


def test_report_needs_no_other_file(written):
    page, folder = written
    assert not {"script", "link", "iframe", "object"} & {tag for tag, _ in page.tags}
    assert "url(" not in page.texts["style"] and "@import" not in page.texts["style"]
    links = [given[key] for _, given in page.tags for key in ("src", "href") if key in given]
    assert len(links) == 3 and all(link.startswith("data:image/png;base64,") for link in links)
    images = [base64.b64decode(link.partition(",")[2]) for link in links]
    assert all(image.startswith(b"\x89PNG") for image in images)
    assert images[0] == (folder / "pattern.png").read_bytes()


def test_report_holds_the_figures_the_design_and_the_problem(ring, written):
    page, _ = written
    levels = [f"{each.goals[0].value:.2f} dB" for each in (ring.before, ring)]
    assert page.rows[1][1:3] == levels
    table = np.array(page.rows[-37:], float)
    np.testing.assert_allclose(table[:, 1:4], ring.positions, atol=1e-4)
    np.testing.assert_allclose(table[:, 4], np.abs(ring.weights), atol=1e-4)
    assert tomllib.loads(page.texts["pre"]) == ring.problem.source
    assert "Seed 0" in page.texts["footer"] and np.__version__ in page.texts["footer"]


@pytest.mark.filterwarnings("error")
def test_users_text_stays_text(tmp_path):
    source = {"array": {"path": "</pre><img src=x>", "select": {"a <b>": "&amp;"}}}
    analysis = analysis_of(name=HOSTILE, source=source, array={"kind": "linear", "count": 2})
    page = Page(analysis, tmp_path)  # as mathtext, the name would not parse
    assert page.texts["h1"] == HOSTILE
    assert tomllib.loads(page.texts["pre"]) == source
    assert not {"script", "b"} & {tag for tag, _ in page.tags}


def test_ports_tolerance_and_a_missed_limit(tmp_path):
    analysis = analysis_of(
        array={"kind": "linear", "count": 2},
        element={"kind": "dipole", "coupling": "emf"},
        beam={"theta": 90, "phi": 90},
        goal=[{"figure": "gain", "min": 20}],
        tolerance={"phase_deg": 5, "trials": 10},
    )
    page = Page(analysis, tmp_path)
    assert page.texts["span"] == "Not every limit is met."
    (spread,) = (row for row in page.rows if row[0] == "1: gain (dBi)")
    assert float(spread[1]) == pytest.approx(6, abs=0.1) and spread[-1] == "0.0 %"
    port = page.rows[[row[-1] for row in page.rows].index("VSWR") + 1]
    # Self and mutual impedance of half-wave dipoles half a wavelength apart.
    assert float(port[1]) == pytest.approx(73.1 - 12.5, abs=0.3)
    assert float(port[2]) == pytest.approx(42.5 - 29.9, abs=0.5)


def test_needs_no_screen_and_changes_no_setting(tmp_path):
    script = """
import sys, matplotlib, jaxarray
before = dict.copy(matplotlib.rcParams)
from jaxarray.io.report import write_pictures
write_pictures(jaxarray.analyze(jaxarray.Problem(array={"kind": "linear", "count": 4})), ".")
assert "matplotlib.pyplot" not in sys.modules
assert dict.copy(matplotlib.rcParams) == before
"""
    environment = os.environ | {"MPLBACKEND": "TkAgg", "DISPLAY": ""}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
