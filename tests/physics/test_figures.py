"""Figures against closed forms, in the places where a search is most easily fooled."""

import tracemalloc
from math import comb

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special

from jaxarray.physics import (
    Cosine,
    Cut,
    Dipole,
    Pattern,
    cylinder,
    direction,
    facing,
    linear,
    rectangular,
    rings,
    steering,
    taper,
    uncoupled,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

XZ = Cut("phi", 0)
RING37 = rings([0.5, 1, 1.5], [6, 12, 18], center=True)


def fed(positions, amplitudes=1.0, theta=0.0, phi=0.0, element=None):
    beam = direction(theta, phi)
    return Pattern(uncoupled(positions, element), amplitudes * steering(positions, beam), beam)


def db(power):
    return 10 * np.log10(power)


def degrees_apart(a, b):
    return np.rad2deg(np.linalg.norm(a - b))


def test_uniform_ring37():
    pattern = fed(RING37)
    assert pattern.sidelobe_level(cut=XZ) == approx(-17.685, abs=1e-3)
    assert pattern.fnbw(XZ) == approx(41.62, abs=5e-3)
    assert pattern.directivity() == approx(17.448, abs=1e-3)


@pytest.mark.parametrize(
    ("count", "level"),
    [(count, level) for count in (3, 4, 5, 20, 201) for level in (-20, -60, -120)] + [(2000, -120)],
)
def test_chebyshev_line(count, level):
    pattern = fed(linear(count), taper("chebyshev", count, level))
    edge = np.cosh(np.arccosh(10 ** (-level / 20)) / (count - 1))
    half = np.cosh(np.arccosh(10 ** (-level / 20) / 2**0.5) / (count - 1))

    def width(x):
        return 2 * np.rad2deg(np.arcsin(2 / np.pi * np.arccos(x / edge)))

    assert pattern.sidelobe_level() == approx(level, abs=0.005)
    assert pattern.sidelobe_level(cut=XZ) == approx(level, abs=0.005)
    assert pattern.fnbw(XZ) == approx(width(np.cos(np.pi / 2 / (count - 1))), abs=1e-3)
    assert pattern.hpbw(XZ) == approx(width(half), abs=1e-3)


@pytest.mark.parametrize(("count", "level"), [(3, -80), (4, -100), (9, -30), (16, -120)])
def test_separable_chebyshev_lattice(count, level):
    amplitudes = np.outer(*[taper("chebyshev", count, level)] * 2).ravel()
    assert fed(rectangular(count, count), amplitudes).sidelobe_level() == approx(level, abs=0.01)


@pytest.mark.parametrize("gap", [0.004, 0.01, 0.03])
def test_a_narrow_first_lobe_that_is_the_highest(gap):
    zeros = np.array([0.8, 0.8 + gap, 0.8 + 1.6 * gap])
    amplitudes = np.poly(np.exp(1j * np.pi * np.concatenate([zeros, -zeros]))).real
    u = np.linspace(0, zeros[2], 200_001)
    power = abs(np.polyval(amplitudes, np.exp(1j * np.pi * u))) ** 2
    # The spacing puts the last zero on the horizon, so that only the two narrow lobes are seen.
    lattice = rectangular(7, 2, zeros[2] / 2, 0.3)
    expected = approx(db(power[u > 0.8].max() / power[0]), abs=0.01)
    assert fed(lattice[:7], amplitudes).sidelobe_level() == expected
    assert fed(lattice, np.tile(amplitudes, 2)).sidelobe_level() == expected


def test_a_shoulder_counts_from_the_last_ray_with_a_dip():
    positions = np.array([[0, 0, 0], [0.3, 0, 0], [-0.3, 0, 0], [0.1, 1.6, 0], [-0.1, -1.6, 0]])
    amplitudes = np.array([2, 1, 1, 0.06, 0.06])
    turn, sine = np.linspace(0, np.pi, 2001)[:, None], np.linspace(0, 1, 1001)
    u, v = sine * np.cos(turn), sine * np.sin(turn)
    field = 2 + 2 * np.cos(0.6 * np.pi * u) + 0.12 * np.cos(2 * np.pi * (0.1 * u + 1.6 * v))
    expected = 2 * db(field[:, 1:][np.diff(field) > 0].max() / 4.12)
    assert fed(positions, amplitudes).sidelobe_level() == approx(expected, abs=0.01)


@pytest.mark.parametrize("count", [2, 3, 10, 60, 600])
def test_binomial_line_has_no_sidelobe(count):
    pattern = fed(linear(count), taper("binomial", count))
    assert pattern.sidelobe_level() == -np.inf
    assert pattern.fnbw(XZ) == approx(180, abs=0.01)


def test_binomial_lattice_has_no_sidelobe():
    amplitudes = np.outer(*[taper("binomial", 9)] * 2).ravel()
    assert fed(rectangular(9, 9), amplitudes).sidelobe_level() == -np.inf


@pytest.mark.parametrize("rows", [1, 5])
@pytest.mark.parametrize(("spacing", "theta"), [(1.0, 0), (1.4, 0), (2 / 3, 30), (0.5, 90)])
def test_grating_lobes_count_but_do_not_take_the_peak(rows, spacing, theta):
    pattern = fed(rectangular(8, rows, spacing), theta=theta)
    assert pattern.sidelobe_level() == approx(0, abs=1e-3)
    assert pattern.sidelobe_level(20, XZ) == approx(0, abs=1e-3)
    askew = Pattern(pattern.antenna, pattern.weights, direction(theta - 3, 0))
    assert degrees_apart(askew.peak, pattern.beam) < 0.005


@pytest.mark.parametrize(
    ("theta", "phi"), [(0, 0), (0.02, 70), (40, 0), (40, 359.99), (89.7, 200), (90, 0), (90, 33)]
)
@pytest.mark.parametrize(
    "positions", [RING37, rectangular(40, 2, 0.4, 0.3), cylinder(0.6, 8, 3, 0.4)]
)
def test_peak_is_found_without_a_hint(positions, theta, phi):
    beam = direction(theta, phi)
    assert (
        degrees_apart(Pattern(uncoupled(positions), steering(positions, beam)).peak, beam) < 0.005
    )


def test_endfire_line():
    pattern = fed(linear(10, 0.25), theta=90)
    assert degrees_apart(Pattern(pattern.antenna, pattern.weights).peak, pattern.beam) < 0.005
    assert pattern.directivity() == approx(10, abs=1e-6)
    assert pattern.fnbw(Cut("theta", 90)) == approx(2 * np.rad2deg(np.arccos(0.6)), abs=1e-3)
    assert pattern.sidelobe_level() == approx(-12.966, abs=1e-3)


def test_forced_copies_are_not_sidelobes():
    line = fed(linear(10))
    for cut in None, XZ, Cut("phi", 40), Cut("theta", 90), Cut("theta", 60):
        assert line.sidelobe_level(cut=cut) == approx(-12.966, abs=1e-3)
        assert line.sidelobe_level(12, cut) == approx(-12.966, abs=1e-3)
    assert line.sidelobe_level(12, Cut("phi", 90)) == -np.inf
    assert fed(rectangular(10, 10), theta=10).sidelobe_level() == approx(-12.966, abs=1e-3)


def test_a_cut_that_misses_the_main_lobe_is_all_sidelobe():
    pattern, cut = fed(rectangular(10, 10), theta=17, phi=90), XZ
    expected = approx(pattern.level(cut.at(np.linspace(-90, 90, 18001))).max(), abs=1e-3)
    assert pattern.sidelobe_level(cut=cut) == expected
    assert pattern.sidelobe_level(12, cut) == expected


@pytest.mark.parametrize(
    ("positions", "beyond"), [(linear(5), 91), (RING37, 91), (cylinder(1, 5, 2), 181)]
)
def test_a_cone_may_leave_nothing(positions, beyond):
    assert fed(positions).sidelobe_level(beyond) == -np.inf
    assert fed(positions).sidelobe_level(beyond, XZ) == -np.inf


def test_a_region_in_shadow_has_no_sidelobe():
    assert fed(cylinder(1, 5, 2), element=Cosine(1.0)).sidelobe_level(95) == -np.inf


@pytest.mark.parametrize("count", [1, 3])
def test_elements_in_one_place_are_isotropic(count):
    pattern = fed(np.ones((count, 3)), theta=20)
    assert pattern.directivity() == approx(0, abs=1e-9)
    assert (pattern.sidelobe_level(), pattern.fnbw(XZ), pattern.hpbw(XZ)) == (-np.inf, 360, 360)
    assert degrees_apart(pattern.peak, pattern.beam) < 1e-9


@pytest.mark.parametrize("exponent", [0, 0.5, 1, 20])
def test_cosine_element(exponent):
    alone = fed(linear(1), element=Cosine(exponent))
    assert alone.directivity() == approx(db(4 * exponent + 2), abs=1e-3)
    assert alone.sidelobe_level() == -np.inf
    half = np.rad2deg(np.arccos(0.5 ** (0.5 / exponent))) if exponent else 90
    assert alone.hpbw(XZ) == approx(2 * half, abs=1e-3)


@pytest.mark.parametrize("exponent", [0, 0.5, 1, 20])
@pytest.mark.parametrize("positions", [RING37, linear(300)])
def test_cosine_array_directivity_from_sonines_integral(positions, exponent):
    pattern = fed(positions, theta=15, element=Cosine(exponent))
    kd = 2 * np.pi * np.linalg.norm(positions[:, None] - positions, axis=-1)
    mutual = special.hyp0f1(exponent + 1.5, -(kd**2) / 4) / (4 * exponent + 2)
    mean = (pattern.weights.conj() @ mutual @ pattern.weights).real
    peak = len(positions) ** 2 * pattern.beam[2] ** (2 * exponent)
    assert pattern.directivity() == approx(db(peak / mean), abs=1e-3)


@pytest.mark.parametrize("length", [0.01, 0.5, 1, 1.5, 2.5])
def test_dipole_directivity(length):
    def power(c):
        return (np.cos(np.pi * length * c) - np.cos(np.pi * length)) ** 2 / (1 - c**2)

    peak = power(np.linspace(0, 0.999, 20_000)).max()
    expected = db(peak / integrate.quad(power, 0, 1, epsabs=0)[0])
    pattern = Pattern(uncoupled(linear(1), Dipole(length, (1, 2, 2))), [1])
    assert pattern.directivity() == approx(expected, abs=1e-3)


@pytest.mark.parametrize("exponent", [0, 0.5, 1, 20])
@pytest.mark.parametrize("theta", [0, 37, 90])
def test_turning_an_array_keeps_its_directivity(exponent, theta):
    flat = fed(rectangular(3, 2), element=Cosine(exponent))
    frames = facing(np.tile(direction(theta, 20), (6, 1)))
    antenna = uncoupled(flat.antenna.positions @ frames[0], Cosine(exponent), frames)
    turned = Pattern(antenna, flat.weights, frames[0, 2])
    assert turned.directivity() == approx(flat.directivity(), abs=0.01)


@pytest.mark.parametrize("exponent", [0, 0.5])
def test_elements_facing_apart_radiate_separately(exponent):
    frames = facing(np.array([[1.0, 0, 0], [-1, 0, 0]]), upright=True)
    antenna = uncoupled(linear(2), Cosine(exponent), frames)
    for weights in [1, 0], [0, 1]:
        directivity = Pattern(antenna, weights).directivity(frames[:, 2]).max()
        assert directivity == approx(db(4 * exponent + 2), abs=0.005)


@pytest.mark.parametrize(("order", "spacing"), [(1, 1e-3), (4, 3e-3), (6, 5e-3)])
def test_superdirective_difference_pattern(order, spacing):
    weights = [(-1) ** k * comb(order, k) for k in range(order + 1)]
    pattern = Pattern(uncoupled(linear(order + 1, spacing)), weights, direction(90, 0))
    assert pattern.directivity() == approx(db(2 * order + 1), abs=0.005)


@pytest.mark.parametrize("element", [None, Cosine(1.0), Dipole(0.5, (0, 1, 0))])
def test_line_of_2000(element):
    pattern = fed(linear(2000), element=element)
    assert pattern.sidelobe_level() == approx(-13.2615, abs=1e-3)
    assert pattern.fnbw(XZ) == approx(2 * np.rad2deg(np.arcsin(1e-3)), abs=1e-5)


def test_lattice_of_4096_needs_little_memory():
    pattern = fed(rectangular(64, 64))
    tracemalloc.start()
    level, directivity = pattern.sidelobe_level(), pattern.directivity()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert level == approx(-13.254, abs=1e-3)
    lag = np.arange(-63, 64)
    mean = (64 - abs(lag)) @ np.sinc(np.hypot(lag, lag[:, None])) @ (64 - abs(lag))
    assert directivity == approx(db(4096**2 / mean), abs=1e-6)
    assert most < 4096**2 * 8 / 2  # half of one N x N array


def test_sparse_layout():
    xy = np.random.default_rng(0).uniform(-10, 10, (96, 2))
    u = np.linspace(-1, 1, 1501)
    power = (
        abs(np.exp(2j * np.pi * u[:, None] * xy[:, 0]) @ np.exp(2j * np.pi * xy[:, 1:] * u)) ** 2
    )
    sine = np.hypot(u, u[:, None])
    expected = db(power[(sine > np.sin(np.deg2rad(5))) & (sine <= 1)].max() / 96**2)
    assert fed(np.c_[xy, np.zeros(96)]).sidelobe_level(5) == approx(expected, abs=0.01)


def test_a_line_follows_the_higher_of_two_close_summits_round_its_cone():
    from jaxarray.physics.regions import around_beam
    from jaxarray.physics.shape import Shape

    def two_summits(u):
        roll = np.rad2deg(np.arctan2(u[..., 1], u[..., 2]))
        return np.maximum(1 - (roll / 30) ** 2, 1 + u[..., 0] / 50 - ((roll - 24) / 30) ** 2)

    region = around_beam(Shape("line", (1.0, 0.0, 0.0), 4.0), np.array([0.0, 0, 1]))
    ray = region.locate(np.array(0.0), np.linspace(0, 0.9, 50))
    found = two_summits(region.strongest(two_summits, ray))
    np.testing.assert_allclose(found, 1 + ray[:, 0] / 50, atol=1e-6)
