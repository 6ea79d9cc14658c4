"""Figures of seeded random designs against brute force that shares no code with them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from jaxarray import physics
from jaxarray.physics import Cut, Pattern, coupling

SPECIES = ["line", "tilted line", "plane", "tilted plane", "volume", "cylinder", "sphere", "wires"]


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def angle(a, b):
    return np.rad2deg(np.arccos(np.clip(a @ b, -1, 1)))


def across(vector):
    return np.linalg.svd(vector[None])[2][1:]


def db(power):
    return 10 * np.log10(power) if power > 0 else -np.inf


class Design(NamedTuple):
    pattern: Pattern
    power: Callable  # the oracle's own, of (M, 3) directions
    kind: str
    axis: np.ndarray

    def distance(self, u):
        """Degrees to the nearest forced copy of the beam."""
        beam = self.pattern.beam
        if self.kind == "line":
            return abs(angle(u, self.axis) - angle(beam, self.axis))
        mirror = beam - 2 * (beam @ self.axis) * self.axis * (self.kind == "plane")
        return np.minimum(angle(u, beam), angle(u, mirror))


def random_element(rng):
    """An element, and its power pattern from the textbook."""
    choice = rng.integers(4)
    if choice < 2:
        return physics.Isotropic(), lambda u: 1.0
    if choice == 2:
        q = rng.choice([0, 0.5, 1, 3])
        return physics.Cosine(q), lambda u: (u[:, 2] > 0) * abs(u[:, 2]) ** (2 * q)
    length, axis = rng.uniform(0.1, 1.2), unit(rng.normal(size=3))
    return (
        physics.Dipole(length, tuple(axis)),
        lambda u: (
            (np.cos(np.pi * length * (u @ axis)) - np.cos(np.pi * length)) ** 2
            / (1 - (u @ axis) ** 2 + 1e-30)
        ),
    )


def design(species, seed):
    rng = np.random.default_rng([SPECIES.index(species), seed])
    count = rng.integers(5, 16)
    beam = physics.direction(rng.choice([0, *rng.uniform(0, 80, 3)]), rng.uniform(0, 360))
    kind = species.split()[-1] if species.endswith(("line", "plane")) else "volume"
    spans = {"line": [2, 0, 0], "plane": [1.3, rng.uniform(0.3, 1.3), 0], "volume": [1, 1, 0.7]}
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0] if "tilted" in species else np.eye(3)
    positions = (rng.uniform(-1, 1, (count, 3)) * spans[kind]) @ turn + rng.normal(size=3)
    if species == "cylinder":
        positions, beam = physics.cylinder(0.8, 9, 2), physics.direction(80, rng.uniform(0, 360))
    elif species == "sphere":
        positions = physics.sphere(0.9, count + 6)
    elif species == "wires":
        positions = physics.rings([0.8], [6]) + rng.uniform(0, 0.2, (6, 3)) + [0, 0, 0.3]
        beam = physics.direction(rng.uniform(60, 90), rng.uniform(0, 360))
    count = len(positions)
    errors = rng.choice([0, 0.3]) * rng.normal(size=count)
    weights = rng.uniform(0.3, 1, count) * np.exp(1j * (errors - 2 * np.pi * positions @ beam))

    def terms(u):
        return weights * np.exp(2j * np.pi * u @ positions.T)

    if species == "wires":  # whose fields have tests of their own, against NEC-2
        antenna = coupling.emf(positions, coupling.make_wires(count, ground=bool(seed % 2)))

        def power(u):
            return antenna.power(weights, u)
    elif species in ("cylinder", "sphere"):
        frames = physics.facing(unit(positions * [1, 1, species == "sphere"]), upright=True)
        antenna = physics.uncoupled(positions, physics.Cosine(1.0), frames)

        def power(u):
            x, z = frames[:, 0], frames[:, 2]
            ahead = np.maximum(u @ z.T, 0)
            bent = terms(u) * ahead * (u @ x.T) / (1 + ahead)  # Ludwig's third, without angles
            return (abs((terms(u) * ahead) @ x - bent @ z - bent.sum(1)[:, None] * u) ** 2).sum(1)
    else:
        element, element_power = random_element(rng)
        antenna = physics.uncoupled(positions, element)

        def power(u):
            return element_power(u) * abs(terms(u).sum(1)) ** 2

    return Design(Pattern(antenna, weights, beam), power, kind, turn[0 if kind == "line" else 2])


def highest(function):
    """The best of many random directions, each then improved by ever smaller random moves."""
    rng = np.random.default_rng(0)
    points = unit(rng.normal(size=(12_000, 3)))
    points = points[np.argsort(-function(points))[:120]]
    for step, size in enumerate(np.geomspace(0.08, 1e-6, 60)):
        moves = size * rng.normal(size=(len(points), 12 if step < 10 else 60, 3))
        moves[:, 0] = 0
        trials = unit(points[:, None] + moves)
        values = function(trials.reshape(-1, 3)).reshape(len(points), -1)
        order = np.argsort(-values.max(1))[: 120 if step < 9 else 6]
        points = trials[order, values[order].argmax(1)]
    return values.max(), points[0]


def first_minimum(power):
    """The index of the first minimum of a profile, or of its last sample."""
    change = np.diff(power) / (power[1:] + 1e-300)
    rises = (change > 1e-10) & np.logical_or.accumulate(change < -1e-10)
    return rises.argmax() if rises.any() else len(power) - 1


def past_dip(power):
    return power[first_minimum(power) + 1 :].max(initial=0)


each_design = pytest.mark.parametrize(
    ("species", "seed"), [(species, seed) for species in SPECIES for seed in range(2)]
)


@each_design
def test_peak(species, seed):
    pattern, power, *_ = design(species, seed)
    value, towards = highest(power)
    assert db(power(pattern.peak[None])[0] / value) > -1e-4
    if species in ("volume", "sphere"):  # the others may tie
        assert angle(towards, pattern.peak) < 0.01


@each_design
def test_directivity(species, seed):
    pattern, power, *_ = design(species, seed)
    nodes, shares = np.polynomial.legendre.leggauss(60)
    theta = np.concatenate([nodes + 1, nodes + 3]) * 45
    u = physics.direction(theta[:, None], np.arange(180) * 2.0)
    rings = power(u.reshape(-1, 3)).reshape(120, -1).mean(1)
    mean = rings * np.sin(np.deg2rad(theta)) @ np.tile(shares, 2) * np.pi / 8
    expected = db(power(pattern.beam[None])[0] / mean)
    assert pattern.directivity() == pytest.approx(
        expected, abs=0.01 if species == "wires" else 0.003
    )


@each_design
def test_sidelobes_beyond_a_cone(species, seed):
    case = design(species, seed)
    beyond = np.random.default_rng(seed).uniform(8, 70)
    value, _ = highest(lambda u: case.power(u) * (case.distance(u) >= beyond))
    expected = db(value / case.power(case.pattern.beam[None])[0])
    assert case.pattern.sidelobe_level(beyond) == pytest.approx(expected, abs=0.01)


@each_design
def test_sidelobes_beyond_a_cone_in_any_cut(species, seed):
    case, rng = design(species, seed), np.random.default_rng(seed)
    theta, phi = physics.angles(case.pattern.beam)
    for cut in Cut("phi", phi), Cut("phi", rng.uniform(0, 180)), Cut("theta", max(theta, 20)):
        beyond, best = rng.uniform(8, 50), 0.0
        for span, count in (180, 30_001), (0.02, 401):
            degrees = best + np.linspace(-span, span, count)
            values = case.power(cut.at(degrees)) * (case.distance(cut.at(degrees)) >= beyond)
            best = degrees[values.argmax()]
        expected = db(values.max() / case.power(case.pattern.beam[None])[0])
        assert case.pattern.sidelobe_level(beyond, cut) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("species", "seed"), [("plane", 1), ("tilted plane", 0), ("volume", 0)])
def test_sidelobes_past_the_first_minimum(species, seed):
    check_first_minimum(*design(species, seed))


@pytest.mark.parametrize("seed", [11, 18])  # whose highest lobes merge into the main one
def test_shoulders_of_a_tapered_cloud(seed):
    rng = np.random.default_rng(seed)
    count, radius = rng.integers(20, 50), rng.uniform(0.8, 2.2)
    positions = rng.normal(size=(count, 3)) * radius / 2 * [1, rng.uniform(0.3, 1), 0]
    beam = physics.direction(rng.choice([0, rng.uniform(0, 70)]), rng.uniform(0, 360))
    amplitudes = np.exp(-(positions**2).sum(1) / radius**2 * rng.uniform(0, 2))
    errors = rng.normal(size=count) * rng.choice([0, 0.3])
    weights = amplitudes * np.exp(1j * (errors - 2 * np.pi * positions @ beam))
    element, element_power = random_element(rng)

    def power(u):
        return element_power(u) * abs(np.exp(2j * np.pi * u @ positions.T) @ weights) ** 2

    pattern = Pattern(physics.uncoupled(positions, element), weights, beam)
    check_first_minimum(pattern, power, "plane", np.array([0, 0, 1.0]))


def check_first_minimum(pattern, power, kind, axis):
    beam, along = pattern.beam, np.linspace(0, 1, 1500)[:, None]

    def on_ray(turn):
        heading = [np.cos(turn), np.sin(turn)] @ across(axis if kind == "plane" else beam)
        if kind == "volume":
            return past_dip(power(np.cos(np.pi * along) * beam + np.sin(np.pi * along) * heading))
        foot = beam - (beam @ axis) * axis
        reach = np.roots([1, 2 * foot @ heading, foot @ foot - 1]).max()
        flat = foot + np.sin(np.pi / 2 * along) * reach * heading
        up = np.sqrt(np.maximum(1 - (flat**2).sum(1, keepdims=True), 0)) * axis
        return past_dip(np.maximum(power(flat + up), power(flat - up)))

    best = 0.0
    for span, count in (np.pi, 121), (0.06, 13), (0.01, 13), (0.0016, 13), (0.0003, 7):
        turns = best + np.linspace(-span, span, count)
        values = [on_ray(turn) for turn in turns]
        best = turns[np.argmax(values)]
    expected = db(max(values) / power(beam[None])[0])
    assert pattern.sidelobe_level() == pytest.approx(expected, abs=0.01)


@each_design
def test_widths(species, seed):
    pattern, power, *_ = design(species, seed)
    theta, phi = physics.angles(pattern.beam)
    cut, step = Cut("phi", phi), 0.005
    up, down = (power(cut.at(theta + way * np.arange(0, 200, step))) for way in (1, -1))
    # A shadow's first sample is where the minimum begins.
    up, down = (side[: first_minimum(side) + 1] for side in (up, down))
    nulls = [len(np.trim_zeros(side, "b")) - 0.5 - 0.5 * (side[-1] > 0) for side in (up, down)]
    if max(nulls) * step < 180:
        assert pattern.fnbw(cut) == pytest.approx(sum(nulls) * step, abs=0.01)
    lobe = np.concatenate([down[:0:-1], up])
    if max(lobe[0], lobe[-1]) < lobe.max() / 2:
        assert pattern.hpbw(cut) == pytest.approx((lobe > lobe.max() / 2).sum() * step, abs=0.01)
