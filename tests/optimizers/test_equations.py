"""One step of each algorithm against its equations, written as plain NumPy loops."""

import jax
import numpy as np
import pytest

import optimizers
from optimizers import sampling
from optimizers.algorithms import pairs

pytestmark = pytest.mark.usefixtures("quick_compiles")

SIZE, DIMENSION = SHAPE = 9, 4
KEY = np.array([1, 2], np.uint32)
RNG = np.random.default_rng(0)
X, OTHER = RNG.uniform(size=(2, *SHAPE))
COSTS, OTHER_COSTS = RNG.uniform(size=(2, SIZE))
BEST = X[COSTS.argmin()]
PROGRESS = 0.3


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64():
        yield


def step(algorithm, *, periodic=None, **memory):
    """`move` at iteration 3 of 10, from the points X, with fields of the memory replaced."""

    @jax.jit
    def move(costs):
        bounds = np.zeros(DIMENSION), 1.0
        state = algorithm.init(KEY, bounds, iterations=10, initial=X, periodic=periodic)
        state = state._replace(best=jax.numpy.asarray(BEST), iteration=state.iteration + 3)
        if memory:
            state = state._replace(memory=state.memory._replace(**memory))
        return algorithm.move(KEY, state, costs)

    return jax.device_get(move(COSTS))


def draw(kind, stream, shape, *more):
    def numbers():
        return kind(KEY if stream is None else sampling.fold(KEY, stream), shape, *more)

    return np.asarray(jax.jit(numbers)())


def best_of_both(count):
    costs = np.concatenate([COSTS, OTHER_COSTS[:count]])
    kept = np.argsort(costs)[:count]
    return np.concatenate([X, OTHER[:count]])[kept], costs[kept]


def test_pso():
    velocity = 0.3 * (OTHER[::-1] - 0.5)
    periodic = np.array([True, False, False, False])
    algorithm = optimizers.pso(SIZE, max_speed=(1, 0.1))
    points, swarm = step(
        algorithm, periodic=periodic, velocity=velocity, own_best=OTHER, own_cost=OTHER_COSTS
    )
    own = np.where((COSTS < OTHER_COSTS)[:, None], X, OTHER)
    own_cost = np.minimum(COSTS, OTHER_COSTS)
    chances = draw(sampling.coarse_uniforms, None, SHAPE)
    for i in range(SIZE):
        leader = min(np.arange(i - 2, i + 3) % SIZE, key=lambda j: own_cost[j])
        gaps = np.array([own[i], BEST, own[leader]]) - X[i]
        gaps -= periodic * np.round(gaps)
        v = 0.75 * velocity[i] + np.array([1.9, 1.1, 1.0]) @ (chances[:, i] * gaps)
        np.testing.assert_allclose(swarm.velocity[i], np.clip(v, -0.73, 0.73))
    np.testing.assert_allclose(points, X + swarm.velocity)
    assert np.isclose(abs(swarm.velocity).max(), 0.73)


@pytest.mark.parametrize("normalize", [False, True])
def test_firefly_in_several_tiles(normalize, monkeypatch):
    monkeypatch.setattr(pairs, "TILE", 5)
    periodic = np.array([False, normalize, False, False])
    algorithm = optimizers.firefly(
        SIZE, attraction=0.7, absorption=2.0, randomness=0.1, normalize=normalize
    )
    points, _ = step(algorithm, periodic=periodic)
    jitter = 0.1 * (draw(sampling.uniform, 1, SHAPE) - 0.5)
    for i in range(SIZE):
        gaps = X[COSTS[i] > COSTS] - X[i]
        chords = np.where(periodic, np.sin(np.pi * gaps) / np.pi, gaps)
        gaps = np.where(periodic, np.sin(2 * np.pi * gaps) / (2 * np.pi), gaps)
        weights = np.exp(-2.0 / (DIMENSION if normalize else 1) * np.sum(chords**2, axis=1))
        pull = weights @ gaps / (max(1, weights.sum()) if normalize else 1)
        np.testing.assert_allclose(points[i], X[i] + 0.7 * pull + jitter[i])


def test_firefly_with_sampled_neighbors():
    algorithm = optimizers.firefly(SIZE, attraction=1, randomness=0, normalize=False, neighbors=3)
    expected = X.copy()
    for turn in range(3):
        partners = np.asarray(
            sampling.indices(sampling.fold(sampling.fold(KEY, 0), turn), (SIZE,), SIZE)
        )
        for i, j in enumerate(partners):
            if COSTS[j] < COSTS[i]:
                expected[i] += np.exp(-np.sum((X[j] - X[i]) ** 2)) * (X[j] - X[i])
    np.testing.assert_allclose(step(algorithm)[0], expected)


@pytest.mark.parametrize(
    ("normalize", "shrink_every", "alpha", "beta"),
    [(False, 0, 2, 2), (False, 3, 2, 2), (True, 2, 2, 2), (True, 2, 1.5, 2), (True, 2, 2, 3)],
)
def test_cfo(normalize, shrink_every, alpha, beta):
    settings = {"alpha": alpha, "beta": beta, "shrink_every": shrink_every, "normalize": normalize}
    algorithm = optimizers.cfo(SIZE, gravity=5, follow=False, relaunch=0, **settings)
    low, high = (BEST / 2, (1 + BEST) / 2) if shrink_every == 3 else (0, 1)
    flown = X.copy()
    for i in range(SIZE):
        better = COSTS[i] > COSTS
        gaps = X[better] - X[i]
        weights = (COSTS[i] - COSTS[better]) ** alpha / np.linalg.norm(gaps, axis=1) ** beta
        flown[i] += 2.5 * (weights / weights.sum() if normalize else weights) @ gaps
    before = np.clip(X, low, high)
    expected = np.where(flown < low, low + 0.05 * (before - low), flown)
    expected = np.where(flown > high, high - 0.05 * (high - before), expected)
    assert (expected != flown).any()
    np.testing.assert_allclose(step(algorithm)[0], expected)


def test_spiral():
    n, angle = DIMENSION, np.radians(40)
    rotation = np.eye(n)
    for i in range(1, n):
        for j in range(1, i + 1):
            plane, axes = np.eye(n), [n - i - 1, n - j]
            plane[np.ix_(axes, axes)] = [
                [np.cos(angle), -np.sin(angle)],
                [np.sin(angle), np.cos(angle)],
            ]
            rotation = rotation @ plane
    points, _ = step(optimizers.spiral(SIZE, contraction=0.95, angle=40, shuffle=False))
    expected = [0.95 * rotation @ x - (0.95 * rotation - np.eye(n)) @ BEST for x in X]
    np.testing.assert_allclose(points, expected)


def test_aco_as_in_the_paper():
    points, _ = step(optimizers.aco(SIZE, elite=0, evaporation=1, narrowing=1))
    noise = draw(sampling.normal, None, SHAPE)
    np.testing.assert_allclose(points, BEST + X.std(axis=0, ddof=1) * noise)


def test_aco_with_an_elite():
    points, _ = step(optimizers.aco(SIZE, elite=1 / 3, evaporation=0.2, narrowing=0.5))
    elite = X[np.argsort(COSTS)[:3]]
    deviation = 0.5**0.1 * np.sqrt(0.8 / 12 + 0.2 * np.mean((elite - 0.5) ** 2, axis=0))
    noise = draw(sampling.normal, None, SHAPE)
    np.testing.assert_allclose(points, elite.mean(axis=0) + deviation * noise)


def test_aco_with_a_ranked_archive():
    algorithm = optimizers.aco(SIZE, archive=5, locality=0.4)
    points, _ = step(algorithm, points=OTHER[:5], costs=OTHER_COSTS[:5])
    archive, _ = best_of_both(5)
    weights = np.exp(-(np.arange(5) ** 2) / (2 * 0.4**2 * 5**2))
    noise = draw(sampling.normal, 1, SHAPE)
    for i, spin in enumerate(draw(sampling.uniform, 0, (SIZE,))):
        guide = archive[np.argmax(np.cumsum(weights) / weights.sum() >= spin)]
        deviation = 0.85 * np.abs(archive - guide).sum(axis=0) / 4
        np.testing.assert_allclose(points[i], guide + deviation * noise[i])


def test_ga():
    algorithm = optimizers.ga(SIZE, tournament=3, crossover=0.6, mutations=1, mutation_scale=0.1)
    points, _ = step(algorithm, points=OTHER, costs=OTHER_COSTS)
    parents, _ = best_of_both(SIZE)
    # The chance that all three entrants rank behind r is (1 - r / SIZE)^3.
    all_behind = (1 - np.arange(1, SIZE + 1) / SIZE) ** 3
    ranks = np.argmax(draw(sampling.uniform, 0, (2, SIZE))[..., None] > all_behind, axis=-1)
    a, b = parents[ranks]
    blended = a + (2 * draw(sampling.uniform, 1, SHAPE) - 0.5) * (b - a)
    children = np.where(draw(sampling.uniform, 2, (SIZE, 1)) < 0.6, blended, a)
    children += (draw(sampling.uniform, 3, SHAPE) < 1 / 4) * 0.1 * draw(sampling.normal, 4, SHAPE)
    np.testing.assert_allclose(points, children)


def test_iwo():
    algorithm = optimizers.iwo(SIZE, spread=(0.3, 0.01), modulation=3, min_seeds=1, plants=4)
    points, _ = step(algorithm, points=OTHER[:4], costs=OTHER_COSTS[:4])
    plants, costs = best_of_both(4)
    seeds = np.interp(costs, costs[[0, -1]], [5, 1])
    counts = np.diff(np.round(np.cumsum([0, *seeds]) * SIZE / seeds.sum())).astype(int)
    deviation = 0.01 + 0.29 * (1 - PROGRESS) ** 3
    noise = draw(sampling.normal, None, SHAPE)
    np.testing.assert_allclose(points, np.repeat(plants, counts, axis=0) + deviation * noise)
