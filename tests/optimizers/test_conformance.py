"""What every algorithm must do. A new line in the catalogue is tested here without further ado."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from test_lowering import lower_for_cuda

import optimizers
from optimizers import catalog

pytestmark = pytest.mark.usefixtures("quick_compiles")

BOUNDS = np.full(6, -4.1), np.full(6, 5.3)
SIZE, ITERATIONS = 32, 120
FORMS = {name: (name, {}) for name in catalog.SETTINGS} | {
    "aco-archive": ("aco", {"archive": 12}),
    "firefly-sampled": ("firefly", {"neighbors": 8}),
}


@pytest.fixture(scope="module", params=FORMS)
def make(request):
    name, settings = FORMS[request.param]
    if name in ("cmaes", "de"):
        pytest.importorskip("evosax")
    return lambda size=SIZE: catalog.create(name, size, **settings)


def begin(cost, algorithm, bounds=BOUNDS, seed=0):
    return optimizers.start(
        cost, bounds, algorithm, key=jax.random.key(seed), iterations=ITERATIONS
    )


def search(cost, algorithm, bounds=BOUNDS, seed=0):
    key = jax.random.key(seed)
    found = optimizers.minimize(cost, bounds, algorithm, key=key, iterations=ITERATIONS)
    return jax.device_get(found)


def test_finds_the_bottom_of_a_shifted_rotated_bowl(make, bowl):
    cost = bowl()
    found = search(cost, make())
    assert found.cost < 1e-3 * found.history[0]
    assert found.cost == pytest.approx(
        np.sum((cost.matrix @ (found.x - cost.center)) ** 2), abs=1e-5
    )
    assert found.history.shape == (ITERATIONS,)
    assert found.history[-1] == found.cost
    assert (np.diff(found.history) <= 0).all()
    assert found.evaluations == SIZE * ITERATIONS


def test_beats_random_search_among_local_minima(make, bowl):
    cost = bowl(ripple=3.0)
    tries = np.random.default_rng(0).uniform(*BOUNDS, (SIZE * ITERATIONS, 6))
    z = (tries - cost.center) @ cost.matrix.T
    by_chance = np.sum(z**2 + 3 * (1 - np.cos(2 * np.pi * z)), axis=1).min()
    assert np.median([search(cost, make(), seed=seed).cost for seed in range(5)]) < 0.6 * by_chance


def test_keeps_to_the_bounds_and_reaches_them(make, bowl):
    cost = bowl(center=np.array([9.0, -9, 0, 0, 0, 0]), matrix=np.eye(6))
    lower, upper = BOUNDS[0].copy(), BOUNDS[1].copy()
    lower[2] = upper[2] = 1.25
    run = begin(cost, make(), (lower, upper))
    while not run.done:
        designs = np.asarray(run.algorithm.ask(run.state), np.float64)
        assert designs.shape == (SIZE, 6)
        assert ((designs >= lower) & (designs <= upper)).all()
        run = optimizers.advance(cost, run, 7)
    np.testing.assert_allclose(np.asarray(run.x)[:3], [5.3, -4.1, 1.25], atol=0.05)


@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_a_failure_never_becomes_the_best(make, bowl, failure):
    cost = bowl(center=np.full(6, -1.0), fails_above=0.0, failure=failure)
    found = search(cost, make())
    assert found.x[0] <= 0
    assert 0 <= found.cost < 1e-2 * found.history[0] < np.inf


def test_recovers_after_every_design_has_failed(make, bowl):
    run = optimizers.advance(bowl(fails_above=-np.inf), begin(bowl(), make()), 3)
    assert run.result().cost == np.inf
    assert np.isfinite(run.state.points).all()
    found = jax.device_get(optimizers.advance(bowl(), run, ITERATIONS).result())
    assert found.cost < 0.1 * found.history[3]


def test_the_key_decides_the_result(make, bowl):
    first, again, other = (search(bowl(), make(), seed=seed).history for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    deterministic = type(make()) is type(optimizers.cfo())
    assert np.array_equal(first, other) == deterministic


def test_resumes_from_a_file_to_the_bit(make, bowl, tmp_path):
    cost = bowl(ripple=1.0)
    whole = optimizers.advance(cost, begin(cost, make()), ITERATIONS)
    traces = len(cost.traces)
    run = begin(cost, make())
    for steps in (1, 0, 17, 50, 1000):
        leaves, structure = jax.tree.flatten(optimizers.advance(cost, run, steps))
        np.savez(tmp_path / "run.npz", *leaves)
        with np.load(tmp_path / "run.npz", allow_pickle=False) as stored:
            run = jax.tree.unflatten(structure, list(stored.values()))
    jax.tree.map(np.testing.assert_array_equal, run, whole)
    assert len(cost.traces) == traces


def test_new_settings_and_new_data_are_not_traced_again(make, bowl):
    cost = bowl()
    usual = search(cost, make())
    traces = len(cost.traces)
    changed = jax.tree.map(lambda leaf: 0.9 * leaf if isinstance(leaf, float) else leaf, make())
    assert not np.array_equal(search(cost, changed).history, usual.history)
    search(bowl(ripple=2.0), make(), (BOUNDS[0] - 1, BOUNDS[1]), seed=5)
    assert len(cost.traces) == traces


def test_phases_wrap_in_a_float64_batch_of_runs(make):
    # Each optimum is just inside one end, and every start is near the other.
    goal = np.array([3.0, -3.0, 2.9])
    initial = -goal + np.random.default_rng(0).uniform(-0.1, 0.1, (SIZE, 3))
    bounds = np.full(3, -np.pi), np.full(3, np.pi)

    def cost(x):
        return jnp.sum(1 - jnp.cos(x - goal))

    cost.periodic = np.ones(3, bool)

    def one(key):
        return optimizers.minimize(cost, bounds, make(), key=key, iterations=100, initial=initial)

    with jax.enable_x64():
        found = jax.device_get(jax.jit(jax.vmap(one))(jax.random.split(jax.random.key(0), 2)))
    assert found.x.dtype == found.cost.dtype == np.float64
    np.testing.assert_allclose(found.x, [goal, goal], atol=0.05)


def test_lowers_for_cuda(make, bowl):
    def run(cost, key):
        periodic = np.arange(6) < 2
        return optimizers.minimize(cost, BOUNDS, make(), key=key, iterations=9, periodic=periodic)

    assert "stablehlo.while" in lower_for_cuda(run, bowl(), jax.random.key(0))
