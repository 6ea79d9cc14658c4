"""The figures of `scripts/reproduce.py` that need no search.

Expected values were computed apart from this toolkit, with NumPy and NEC-2.
"""

import csv
import json
import sys
from pathlib import Path

import pytest

from jaxarray.io.problems import examples

sys.path.insert(0, str(Path(__file__).parents[1] / "scripts"))

import reproduce
from papers import coupled, sources, table, tummala, zare


@pytest.mark.parametrize(
    ("paper", "key", "nec_dbi"),
    [
        ("mahmoud", "uca", 12.29),
        ("mahmoud", "puca", 12.08),
        ("mahmoud", "uha", 13.15),
        ("mahmoud", "puha", 12.84),
        ("montaser", "circle", -10.2),
        ("montaser", "hexagon", -6.4),
        ("montaser", "octagon", -2.5),
    ],
)
def test_printed_voltages(paper, key, nec_dbi):
    (layout,) = (each for each in coupled.LAYOUTS[paper] if each.key == key)
    figures = coupled.recomputed(paper, layout)
    assert figures["user_dbi"] == pytest.approx(nec_dbi, abs=0.06)
    assert (figures["interferer_dbi"] < -20) == (paper == "mahmoud")


@pytest.mark.parametrize(("case", "level"), [("taper", -17.4), ("thinned", -19.7)])
def test_printed_amplitudes(case, level):
    assert tummala.recomputed(case)["sidelobes_db"] == pytest.approx(level, abs=0.05)


@pytest.mark.parametrize(
    ("count", "phi", "level", "null"),
    [(10, 90, -21.06, 44.4), (10, 0, -21.69, 42.7), (12, 90, -20.46, 34.0), (12, 0, -19.61, 33.5)],
)
def test_printed_positions(count, phi, level, null):
    figures = zare.Case(count, phi).recomputed("aco")
    assert figures["sidelobes_db"] == pytest.approx(level, abs=0.01)
    assert figures["first_null_deg"] == pytest.approx(null, abs=0.06)
    assert 0.035 < figures["closest_wl"] < 0.145
    assert figures["any_azimuth_db"] > -1.35


def test_every_reference_value_names_an_example():
    """A misspelt name would only leave a cell empty."""
    references = sources.data("best_known")
    del references["source"]
    assert set(references) <= set(examples())
    assert {key for figures in references.values() for key in figures} <= set(table.FIGURES)


def test_a_broken_limit_is_marked():
    rows = table.rows(
        "A", "b", method={"sidelobes_db": -30, "met": False}, polished={"sidelobes_db": -20}
    )
    assert r"| -30.00\* | -20.00 |" in table.rows_markdown(list(rows))


def test_uniform_feed_is_written_and_kept(tmp_path):
    arguments = ["--out", str(tmp_path), "--only", "uniform"]
    reproduce.main(arguments)
    with open(tmp_path / "papers.csv") as file:
        found = {
            (row["paper"], row["case"], row["figure"]): float(row["recomputed"])
            for row in csv.DictReader(file)
        }
    for place, expected, tolerance in [
        (("Recioui", "uniform", "sidelobes, dB"), -17.685, 0.002),
        (("Recioui", "uniform", "directivity, dBi"), 17.448, 0.002),
        (("Recioui", "uniform", "first null, degrees"), 41.62 / 2, 0.01),
        (("Tummala", "uniform, isotropic", "sidelobes, dB"), -16.55, 0.01),
        (("Zare", "12 elements, phi 0, uniform", "sidelobes, dB"), -7.9, 0.05),
    ]:
        assert found[place] == pytest.approx(expected, abs=tolerance)
    assert (tmp_path / "uniform.png").read_bytes().startswith(b"\x89PNG")

    part = tmp_path / "parts" / "uniform.json"
    part.write_text(json.dumps(json.loads(part.read_text()) | {"seconds": 9876}))
    reproduce.main([*arguments, "--resume"])
    assert "9876 s" in (tmp_path / "papers.md").read_text()
