import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from plot_fixtures import analysis_of, assert_levels, curve, level, unit

from jaxarray import plots
from jaxarray.plots.sampling import levels, pooled


def pixels(image):
    """The coordinates of each pixel's centre, and its value."""
    left, right, bottom, top = image.get_extent()
    rows, columns = image.get_array().shape
    x = np.linspace(left, right, 2 * columns + 1)[1::2]
    y = np.linspace(bottom, top, 2 * rows + 1)[1::2]
    return *np.meshgrid(x, y), np.asarray(image.get_array())


def test_uv_map(steered):
    u, v, drawn = pixels(plots.uv_map(steered, floor=-40).images[0])
    directions = np.stack([u, v, 0 * u], -1)
    seen = np.hypot(u, v) < 0.999
    assert_levels(drawn[seen], level(steered, directions[seen], (30, 40)), floor=-40)


def test_sphere_map(steered):
    phi, theta, drawn = pixels(plots.sphere_map(steered, floor=-40).images[0])
    assert_levels(drawn, level(steered, unit(theta, phi), (30, 40)), floor=-40)


def test_a_large_tilted_plane_is_tabulated_faithfully():
    rng = np.random.default_rng(0)
    tilted = rng.uniform(-6, 6, (300, 2)) @ np.array([[0.8, 0, 0.6], [0, 1, 0]])
    analysis = analysis_of(array={"kind": "table", "positions": tilted}, beam={"theta": 0})
    directions = unit(rng.uniform(0, 180, 12_000), rng.uniform(0, 360, 12_000))
    assert_levels(levels(analysis.pattern, directions), level(analysis, directions), -40, 0.01)


def test_pooling_keeps_a_lobe_one_sample_wide():
    values = np.zeros((1000, 7))
    values[503, 2] = 1
    assert np.argwhere(pooled(values, (100, 100))).tolist() == [[50, 2]]


def test_the_solid_is_longest_towards_the_beam(steered, monkeypatch):
    ax, solids = Figure().add_subplot(projection="3d"), []
    real = plots.surface.Poly3DCollection
    monkeypatch.setattr(
        plots.surface, "Poly3DCollection", lambda f, **look: solids.append(f) or real(f, **look)
    )
    assert plots.pattern_3d(steered, ax, floor=-40) is ax
    points = solids[0].reshape(-1, 3)
    radii = np.linalg.norm(points, axis=1)
    points, radii = points[radii > 0], radii[radii > 0]
    assert_levels(40 * radii - 40, level(steered, points / radii[:, None], (30, 40)))
    assert points[radii.argmax()] == pytest.approx(unit(30, 40), abs=0.03)


def test_layout_shows_amplitude_phase_and_unfed_elements():
    amplitude, phase = [2, 0, 1, 4, 3, 4], [10, 0, -170, 90, 0, 45]
    array = {"kind": "rings", "radii": [1], "counts": [6], "dead": [4]}
    analysis = analysis_of(array=array | {"amplitude": amplitude, "phase": phase})
    places = unit(90, 60 * np.arange(6))[:, :2]
    on, off, dead = plots.layout(analysis).collections
    np.testing.assert_allclose(on.get_offsets(), places[[0, 2, 3, 5]], atol=1e-12)
    np.testing.assert_allclose(on.get_array(), [0.5, 0.25, 1, 1])
    for marks, state, index in ((off, "off", 1), (dead, "dead", 4)):
        assert marks.get_label() == state
        np.testing.assert_allclose(marks.get_offsets(), places[[index]])
    phases = plots.layout(analysis, color="phase").collections[0].get_array()
    np.testing.assert_allclose(phases, [10, -170, 90, 45])


@pytest.mark.parametrize(
    "array",
    [
        {"kind": "cylinder", "radius": 0.5, "counts": [6, 3]},
        {"kind": "table", "positions": [[0, 0, z / 2] for z in range(4)]},
        {"kind": "table", "positions": [[0, y / 2, z / 2] for y in range(3) for z in range(2)]},
        {"kind": "table", "positions": np.argwhere(np.ones((3, 3, 3))) / 2},
    ],
    ids=["cylinder", "upright line", "upright plane", "cube"],
)
def test_no_element_hides_another(array):
    points = np.asarray(plots.layout(analysis_of(array=array)).collections[-1].get_offsets())
    assert len(np.unique(points.round(2), axis=0)) == len(points) > 3


def test_moved_elements_show_where_they_were(ring):
    moved = dataclasses.replace(ring, positions=1.2 * ring.positions)
    now, before = plots.layout(moved).collections
    np.testing.assert_allclose(now.get_offsets(), 1.2 * ring.positions[:, :2])
    np.testing.assert_allclose(before.get_offsets(), ring.positions[:, :2])


def test_convergence(ring):
    result = dataclasses.replace(ring, history=np.array([np.inf, 5000, -3, -20]))
    ax = plots.convergence(result)
    np.testing.assert_array_equal(curve(ax, "search"), [[1, 2, 3, 4], [np.nan, 5000, -3, -20]])
    assert ax.get_yscale() == "symlog"
    assert ax.get_ylim()[0] < ring.cost and ax.get_ylim()[1] > 5000


@pytest.mark.parametrize(
    ("tables", "second"),
    [
        ({"array": {"kind": "linear", "count": 1}}, "whole sphere"),
        ({"array": {"kind": "linear", "count": 2}}, "against θ"),
        ({"array": {"kind": "rectangular", "counts": 3}}, "upper half"),
        ({"array": {"kind": "rings", "radii": 0.5, "counts": 6}, "beam": {"theta": 90}}, "φ, at"),
    ],
)
def test_overview_suits_the_array(tables, second):
    analysis = analysis_of(**tables, goal=[{"figure": "sidelobe_level"}])
    assert second in plots.overview(analysis).axes[1].get_title()


def test_documented_examples(tmp_path, monkeypatch):
    text = (Path(__file__).parents[2] / "docs" / "plots.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert {"cut.png", "sheet.pdf", "taylor.png"} <= {path.name for path in tmp_path.iterdir()}
