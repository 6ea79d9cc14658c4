"""The matrix-free array factor and radiated power, against plain sums."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from jaxarray import InputError, physics
from jaxarray.physics.directions import sphere_quadrature
from jaxarray.physics.lattices import find_lattice
from jaxarray.physics.radiated import radiated_power
from jaxarray.physics.transform import FromGrid, FromTable, joined, planar_transform

TURN = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()


def thinned(positions, share=0.4):
    return positions[np.random.default_rng(0).random(len(positions)) < share]


LATTICES = {
    "thinned and turned": thinned(physics.rectangular(41, 30, 0.5, 0.7)) @ TURN + 3,
    "triangular": physics.triangular(12, 40, 0.6),
    "hexagon": physics.rings([6 * n for n in range(1, 11)], 0.5 * np.arange(1, 11), sides=6),
    "distant rows": physics.rectangular(100, 3, 0.4, 6.0),
    "rounded": (physics.triangular(30, 30, 0.55) @ TURN).round(5),
    "thinned line": thinned(physics.linear(1500)) @ TURN,
}
IRREGULAR = {
    "sunflower": physics.sunflower(600, 0.6) * [1, 0.4, 1] @ TURN - 2,
    "uneven line": np.random.default_rng(0).uniform(0, 300, (500, 1)) * TURN[0],
}
LAYOUTS = LATTICES | IRREGULAR


def plain(positions, weights, directions):
    return np.exp(2j * np.pi * directions @ positions.T) @ weights


def random_directions(rng, count):
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_lattice_is_found_only_where_there_is_one(name):
    lattice = find_lattice(LAYOUTS[name])
    assert (lattice is not None) == (name in LATTICES)
    if lattice:
        assert np.allclose(lattice.origin + lattice.cells @ lattice.basis, LAYOUTS[name], atol=2e-5)


@pytest.mark.parametrize(("index", "name"), list(enumerate(LAYOUTS)))
def test_every_route_gives_the_plain_sum(index, name):
    rng, positions, half = np.random.default_rng(1), LAYOUTS[name], index % 2 == 0
    weights = rng.random(len(positions)) + (0 if half else 1j * rng.random(len(positions)))
    transform = planar_transform(positions, half=half)
    units = transform.units
    directions = np.concatenate([units, -units, random_directions(rng, 300)])

    last = directions[-(len(units) ** 2) :]
    many, some = transform.towards(directions, has_grid=True), transform.towards(last)
    assert isinstance(many, FromGrid) and isinstance(some, FromTable)

    @jax.jit
    def routes(transform, weights, many, some):
        table = transform.table(weights)
        grid = transform.grid(table)
        return list(map(joined, [grid, many(table, grid), some(table, grid)]))

    grid, scattered, few = map(np.asarray, routes(transform, weights, many, some))
    nodes = transform.directions(np.array([0.0, 0, 1])).reshape(-1, 3)
    some = rng.choice(np.flatnonzero(np.isfinite(nodes[:, 0])), 300)
    assert np.allclose(np.linalg.norm(nodes[some], axis=1), 1)
    for found, towards in (
        (grid.ravel()[some], nodes[some]),
        (scattered, directions),
        (few, last),
    ):
        exact = plain(positions - transform.centre, weights, towards)
        np.testing.assert_allclose(found, exact, rtol=1e-4, atol=1e-5 * np.abs(weights).sum())


@pytest.mark.parametrize("name", ["triangular", "thinned and turned", "sunflower", "uneven line"])
def test_radiated_power_is_the_sum_of_sincs(name):
    positions = LAYOUTS[name] / (8 if name == "uneven line" else 1)
    weights = physics.steering(positions, physics.direction(40.0, 20.0))
    transform = planar_transform(positions)
    power = radiated_power(transform, *sphere_quadrature(physics.shape_of(positions).aperture))
    sincs = np.sinc(2 * np.linalg.norm(positions[:, None] - positions, axis=-1))
    found = jax.jit(lambda weights: power(transform.table(weights)))(weights)
    assert found == pytest.approx((weights.conj() @ sincs @ weights).real, rel=1e-4)


def test_gradient_in_positions_under_vmap_and_for_cuda():
    rng, positions = np.random.default_rng(2), physics.sunflower(200, 0.7)
    transform = planar_transform(positions, half=True, room=physics.rectangular(2, 2, 13, 13))
    directions = random_directions(rng, 50)
    layouts = positions + rng.uniform(-0.4, 0.4, (2, 200, 3)) * [1, 1, 0]

    def power(layout):
        table = transform.moved(layout).table(jnp.ones(200))
        real, imaginary = transform.towards(directions, has_grid=True)(table, transform.grid(table))
        return (real**2 + imaginary**2).sum()

    slopes = jax.jit(jax.vmap(jax.grad(power)))
    for layout, found in zip(layouts, slopes(layouts), strict=True):
        waves = np.exp(2j * np.pi * directions @ layout.T)
        exact = (4j * np.pi * waves.sum(1, keepdims=True).conj() * waves).real.T @ directions
        assert np.abs(found - exact * [1, 1, 0]).max() < 2e-3 * np.abs(exact).max()
    assert jax.export.export(slopes, platforms=["cuda"])(layouts.astype(np.float32))


def test_a_curved_array_is_refused():
    with pytest.raises(InputError, match="in a plane"):
        planar_transform(physics.sphere(2.0, 50))
