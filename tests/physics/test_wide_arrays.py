"""Figures of arrays with thousands of elements or lobes, against closed forms and plain sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from jaxarray import physics
from jaxarray.errors import InputError
from jaxarray.physics import figures, nufft, tiles
from jaxarray.physics.directions import sphere_quadrature
from jaxarray.physics.extrema import climb
from jaxarray.physics.factor import HostFactor, host_adjoint
from jaxarray.physics.regions import UvRadius

ZENITH = physics.direction(0, 0)
TILT = Rotation.from_rotvec([0.5, -0.8, 0.3])


def plain_sum(positions, weights, directions):
    return np.exp(2j * np.pi * directions @ positions.T) @ weights


def complex_normal(rng, count):
    return rng.normal(size=(count, 2)) @ [1, 1j]


def steered(positions, amplitudes=1.0, beam=ZENITH, element=None, orientations=None):
    antenna = physics.uncoupled(positions, element, orientations)
    return physics.Pattern(antenna, amplitudes * physics.steering(positions, beam), beam)


def separable(kind, columns, rows, level=-30):
    return np.outer(physics.taper(kind, rows, level), physics.taper(kind, columns, level)).ravel()


def warped(positions, depth):
    return positions + np.outer(depth * np.cos(positions[:, 0] / 3), [0, 0, 1])


LAYOUTS = {
    "lattice": physics.triangular(70, 50),
    "sunflower": physics.sunflower(900, 0.9),
    "tilted and moved": TILT.apply(physics.sunflower(900)) + np.array([30, -4, 7]),
    "rounded": TILT.apply(physics.sunflower(900)).round(4),
    "warped": warped(physics.sunflower(2000), 0.05),
    "line": np.outer(np.random.default_rng(0).uniform(0, 2000, 4000), [0.6, 0, 0.8]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_table_and_its_adjoint_are_the_plain_sums(layout):
    positions, rng = LAYOUTS[layout], np.random.default_rng(1)
    directions = np.vstack([physics.sphere(1, 6000), np.eye(3), -np.eye(3)])
    weights, coefficients = complex_normal(rng, len(positions)), complex_normal(rng, 6006)
    factor = HostFactor(positions, weights)
    assert factor.has_table
    table = factor.transform(directions @ factor.axes.T)
    error = table[::-40] - plain_sum(positions, weights, directions[::-40])
    assert np.abs(error).max() < 1e-12 * np.abs(weights).sum()
    adjoint = host_adjoint(positions, coefficients, directions)
    error = adjoint[::-40] - plain_sum(directions, coefficients, positions[::-40])
    assert np.abs(error).max() < 1e-12 * np.abs(coefficients).sum()


@pytest.mark.parametrize("half", [(3, 3, 0), (60, 25, 0), (5000, 1, 0), (8, 8, 0.2)])
def test_the_stated_error_holds_for_each_term_alone_and_so_for_any_sum(half):
    rng = np.random.default_rng(2)
    targets = np.vstack([rng.uniform(-1, 1, (2000, 3)), np.ones(3), -np.ones(3)])
    for source in np.array([[1, 1, 1], [-0.99, 0.98, 0.3], [0.4, 0, -1]]) * half:
        sources, weights = np.array([source, half, np.negative(half)]), np.array([1.0, 0, 0])
        found = nufft.Transform(sources, weights, np.ones(3))(targets)
        assert np.abs(found - plain_sum(sources, weights, targets)).max() < nufft.ERROR / 3


def test_the_adjoint_of_a_curved_array_is_the_plain_sum():
    positions, directions = physics.sphere(9, 700), physics.sphere(1, 3000)
    coefficients = complex_normal(np.random.default_rng(3), 3000)
    found = host_adjoint(positions, coefficients, directions)
    assert_allclose(found[::9], plain_sum(directions, coefficients, positions[::9]), atol=1e-10)


def test_a_uniform_panel_of_65536_has_the_figures_of_its_closed_form():
    def line(u):
        return (np.sinc(128 * u) / np.sinc(u / 2)) ** 2

    pattern, cut = steered(physics.rectangular(256, 256)), physics.Cut("phi", 0)
    top = minimize_scalar(lambda u: -line(u), bracket=(1 / 128, 1.4 / 128, 2 / 128))
    assert pattern.sidelobe_level() == pytest.approx(10 * np.log10(-top.fun), abs=1e-4)
    assert pattern.fnbw(cut) == pytest.approx(2 * np.rad2deg(np.arcsin(1 / 128)), abs=1e-5)
    assert line(np.sin(np.deg2rad(pattern.hpbw(cut) / 2))) == pytest.approx(0.5, abs=1e-5)
    lags = np.arange(-255, 256)
    pairs = np.outer(256 - abs(lags), 256 - abs(lags))
    mean = (pairs * np.sinc(np.hypot(lags[:, None], lags))).sum()
    assert pattern.directivity() == pytest.approx(10 * np.log10(256**4 / mean), abs=1e-6)


def test_every_lobe_of_a_chebyshev_panel_is_found_once_at_its_true_direction():
    """The tops of T_63(x0 cos(pi u / 2)) lie where its argument is cos(k pi / 63)."""
    pattern = steered(physics.rectangular(64, 64), separable("chebyshev", 64, 64, -45))
    x0 = np.cosh(np.arccosh(10 ** (45 / 20)) / 63)
    tops = 2 / np.pi * np.arccos(np.cos(np.arange(1, 32) * np.pi / 63) / x0)
    for beyond, left in ((None, tops), (np.rad2deg(np.arcsin(tops[3:5].mean())), tops[4:])):
        expected = np.vstack([np.outer(left, way) for way in ((1, 0), (-1, 0), (0, 1), (0, -1))])
        lobes = pattern.sidelobes(beyond)
        assert_allclose(10 * np.log10(lobes.values), -45, atol=1e-3)
        distance, which = KDTree(expected).query(lobes.directions[:, :2])
        assert sorted(which) == list(range(len(expected)))
        assert distance.max() < 1e-4


def test_dozens_of_nearly_equal_lobes_against_a_fine_fft():
    """Clipping the pattern again and again leaves irregular lobes of nearly one height."""
    weights = 1 + 1.5 * complex_normal(np.random.default_rng(0), 1024).reshape(32, 32)
    u = 2 * np.fft.fftfreq(256)
    for _ in range(100):
        field = np.fft.fft2(weights, (256, 256))
        excess = np.maximum(1 - 0.016 * abs(field[0, 0]) / abs(field), 0)
        field *= 1 - 1.9 * excess * (np.hypot(u[:, None], u) > 0.19)
        weights = np.fft.ifft2(field)[:32, :32]
    u, fine = 2 * np.fft.fftfreq(1536), abs(np.fft.ifft2(weights, (1536, 1536))) ** 2
    radius, fine = np.hypot(u[:, None], u), fine / fine[0, 0]
    lobes = steered(physics.rectangular(32, 32), weights.ravel()).sidelobes(30, within=0.8)
    assert 1 <= lobes.highest / fine[(radius >= 0.5) & (radius <= 1)].max() < 1.003
    tops = (fine == maximum_filter(fine, 9, mode="wrap")) & (fine > 0.85 * lobes.highest)
    row, column = np.nonzero(tops & (radius > 0.5) & (radius < 1))
    nearest = KDTree(lobes.directions[:, :2]).query(np.stack([u[column], u[row]], 1))[1]
    assert len(row) > 48
    assert (fine[row, column] < 1.002 * lobes.values[nearest]).all()


def test_rounding_in_the_table_is_no_sidelobe():
    positions = physics.rectangular(48, 48) + np.array([0.1, 0, 0])
    assert steered(positions, separable("binomial", 48, 48)).sidelobe_level() == -np.inf


@pytest.mark.parametrize("seed", range(3))
def test_the_top_of_a_rippled_ridge_is_found(seed):
    """A ring's sidelobes are circles, whose height these errors change by a tenth of a decibel."""
    positions, rng = physics.rings([9.0], [120]), np.random.default_rng(seed)
    weights = 1 + 0.01 * complex_normal(rng, 120)
    pattern = steered(positions, weights)
    theta = np.rad2deg(np.arcsin(22.76 / (2 * np.pi * 9)))  # the seventh top of J0 squared
    grid = physics.direction(theta + np.linspace(-0.2, 0.2, 21)[:, None], np.arange(0, 360, 0.5))
    highest = np.abs(plain_sum(positions, weights, grid)).max() / abs(weights.sum())
    assert pattern.sidelobe_level(theta - 1.2) == pytest.approx(20 * np.log10(highest), abs=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_tiles_and_rays_agree(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    positions = [
        physics.rectangular(34, 4, 0.5, 0.7),
        rng.uniform(-7, 7, (30, 3)) * [1, 1, 0],
        TILT.apply(physics.sunflower(100, 1.4)),
        rng.uniform(-6, 6, (30, 3)),
    ][seed % 4]
    element = [None, physics.Cosine(0.0), physics.Dipole(0.5, (1, 0, 0))][seed % 3]
    beyond = [None, rng.uniform(4, 60), UvRadius(0.2)][seed // 4]
    beam = physics.direction(rng.uniform(0, 88), rng.uniform(0, 360))
    amplitudes = 1 + 0.2 * complex_normal(rng, len(positions))
    found = []
    for wide in (0, np.inf):
        monkeypatch.setattr(figures, "WIDE", wide)
        pattern = steered(positions, amplitudes, beam, element)
        found.append([pattern.sidelobe_level(beyond), pattern.level(pattern.peak)])
    assert_allclose(*found, atol=3e-3)


@pytest.mark.parametrize("layout", ["tilted and moved", "warped", "line"])
def test_radiated_power_is_the_sum_over_pairs(layout, monkeypatch):
    monkeypatch.setattr("jaxarray.physics.element_array._MANY", 0)
    monkeypatch.setattr("jaxarray.physics.pair_power.ISOTROPIC_PAIR_COST", np.inf)
    positions = LAYOUTS[layout][:1200]
    weights = complex_normal(np.random.default_rng(4), len(positions))
    expected = weights.conj() @ np.sinc(2 * cdist(positions, positions)) @ weights
    assert physics.uncoupled(positions).radiated_power(weights) == pytest.approx(expected.real)


@pytest.mark.parametrize("element", [physics.Cosine(0.0), physics.Cosine(1.0), physics.Dipole()])
def test_radiated_power_of_sparse_clusters_is_the_integral(element):
    rng = np.random.default_rng(6)
    centres = np.repeat([[0, 0, 0], [101, 20, 0], [30, -9, 4]], 4, axis=0)
    positions, weights = centres + rng.uniform(-1, 1, (12, 3)), complex_normal(rng, 12)
    directions, shares = sphere_quadrature(108)
    power = element.power(directions) * abs(HostFactor(positions, weights)(directions)) ** 2
    found = physics.uncoupled(positions, element).radiated_power(weights)
    assert found == pytest.approx(shares @ power, rel=1e-3)
    positions = positions + 1000 * centres
    assert 0.5 < physics.uncoupled(positions, element).radiated_power(weights) / found < 2


def test_a_panel_has_the_same_figures_whichever_way_it_faces():
    positions, beam = physics.sunflower(1500), physics.direction(50, 10)
    flat = steered(positions, 1.0, beam, physics.Cosine())
    axes = np.broadcast_to(TILT.apply(np.eye(3)), (1500, 3, 3))
    turned = steered(TILT.apply(positions), 1.0, TILT.apply(beam), physics.Cosine(), axes)
    # The mean of cos^2 times a plane wave over the front is j1(kd) / 2kd.
    phase = 2 * np.pi * cdist(positions, positions) + 1e-3 * np.eye(1500)
    mutual = (np.sin(phase) - phase * np.cos(phase)) / phase**3 / 2
    mean = (flat.weights.conj() @ mutual @ flat.weights).real
    for pattern in (flat, turned):
        assert pattern.directivity() == pytest.approx(10 * np.log10((1500 * beam[2]) ** 2 / mean))
    assert turned.sidelobe_level() == pytest.approx(flat.sidelobe_level(), abs=1e-3)
    assert_allclose(turned.peak, TILT.apply(flat.peak), atol=1e-6)


def planted(thickness):
    """A sparse array 240 wavelengths across, with a second beam at theta = 50 degrees."""
    positions = np.random.default_rng(5).uniform(-1, 1, (200, 3)) * [85, 85, thickness]
    start = np.array([50.0, 123.0])
    second = physics.direction(*start)
    weights = physics.steering(positions, ZENITH) + 0.8 * physics.steering(positions, second)
    top = minimize(
        lambda move: -abs(plain_sum(positions, weights, physics.direction(*(move + start)))),
        np.zeros(2),
        method="Nelder-Mead",
    )
    level = 20 * np.log10(-top.fun / abs(plain_sum(positions, weights, ZENITH)))
    return physics.Pattern(physics.uncoupled(positions), weights, ZENITH), level


@pytest.mark.parametrize("thickness", [0, 20])
def test_one_lobe_among_a_hundred_thousand_is_found(thickness):
    pattern, level = planted(thickness)
    assert pattern.field_of_view is None
    assert pattern.sidelobe_level() == pytest.approx(level, abs=1e-3)


@pytest.mark.parametrize("thickness", [0, 20])
def test_too_many_lobes_are_searched_over_a_stated_part_of_the_sky(thickness, monkeypatch):
    monkeypatch.setattr(tiles, "MAX_TERMS", 4e7)
    pattern, level = planted(thickness)
    lobes = pattern.sidelobes()
    assert 10 < pattern.field_of_view < 45
    assert 0.8 < physics.angles(lobes.directions)[0].max() / pattern.field_of_view <= 1
    assert pattern.sidelobe_level() < level - 3
    monkeypatch.setattr(tiles, "MAX_TERMS", 1e4)
    with pytest.raises(InputError, match="check `unit` and `frequency`"):
        pattern.sidelobes()


def test_a_climb_runs_along_a_narrow_crest_that_curves_upward():
    calls = []

    def ridge(a, b):
        calls.append(a)
        return 2 + 0.01 * np.cos(a) - 30 * (b - 0.37 * a) ** 2

    box = np.array([[-9, -9], [9, 9]])
    top, value = climb(ridge, np.array([[3, 1.11]]), np.full(2, 0.05), box, 0.001)
    assert_allclose(top, [[0, 0]], atol=1e-3)
    assert value[0] == pytest.approx(2.01) and len(calls) < 100
