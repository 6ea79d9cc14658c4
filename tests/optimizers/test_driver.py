import dataclasses
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import optimizers
from optimizers.objective import in_blocks

pytestmark = pytest.mark.usefixtures("quick_compiles")

BOUNDS = np.full(6, -4.1), np.full(6, 5.3)
KEY = np.array([0, 3], np.uint32)


def search(cost, **options):
    defaults = {"bounds": BOUNDS, "algorithm": optimizers.pso(20), "key": KEY, "iterations": 60}
    return jax.device_get(optimizers.minimize(cost, **defaults | options))


def test_stops_at_the_target(bowl):
    full = search(bowl())
    reached = int(np.argmax(full.history <= 1.0)) + 1
    found = search(bowl(), target=1.0)
    assert 1 < reached < 60
    assert found.evaluations == 20 * reached
    np.testing.assert_array_equal(
        found.history, np.maximum(full.history, full.history[reached - 1])
    )


def test_stops_when_patience_runs_out(bowl):
    assert search(bowl(matrix=np.zeros((6, 6))), patience=4).evaluations == 20 * 5


def test_initial_designs_join_the_first_population(bowl):
    cost = bowl()
    found = search(cost, initial=[np.full(6, 99.0), cost.center])
    assert found.history[0] < 1e-10


def test_blocks_cover_every_row_and_are_never_too_large():
    sizes = []

    def double(rows):
        sizes.append(len(rows))
        return 2 * rows

    doubled = jax.jit(lambda rows: in_blocks(double, rows, 5))(np.arange(23))
    np.testing.assert_array_equal(doubled, 2 * np.arange(23))
    assert sizes == [5]


def test_many_runs_equal_single_runs(bowl):
    keys = jax.random.split(jax.random.key(0), 3)
    options = {"iterations": 60, "target": 5.0}
    many = optimizers.minimize_many(
        bowl(block_size=40), BOUNDS, optimizers.pso(20), keys=keys, **options
    )
    singles = [search(bowl(), key=key, **options) for key in np.asarray(jax.random.key_data(keys))]
    np.testing.assert_allclose(many.history, [one.history for one in singles], rtol=1e-3)
    np.testing.assert_array_equal(many.evaluations, [one.evaluations for one in singles])


def test_a_callable_without_a_hash_is_traced_once():
    @dataclasses.dataclass
    class Cost:
        traces: int = 0

        def __call__(self, x):
            self.traces += 1
            return jnp.sum(x**2)

    cost = Cost()
    assert search(cost).cost == search(cost).cost < 0.1
    assert cost.traces == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (BOUNDS[1], BOUNDS[0])}, "reversed"),
        ({"bounds": (BOUNDS[0], np.inf)}, "bounds must be finite"),
        ({"bounds": (BOUNDS[0], np.ones(5))}, "shape (D,)"),
        ({"bounds": np.zeros((6, 2))}, "(lower, upper)"),
        ({"iterations": 0}, "iterations"),
        ({"patience": 0}, "patience"),
        ({"target": np.nan}, "target"),
        ({"key": 0}, "key"),
        ({"initial": np.zeros((21, 6))}, "population_size"),
        ({"initial": np.zeros(5)}, "initial"),
        ({"initial": np.full(6, np.nan)}, "initial must be finite"),
        ({"periodic": [True]}, "periodic"),
        ({"algorithm": optimizers.pso}, "algorithm"),
        ({"devices": []}, "devices"),
    ],
)
def test_bad_arguments_are_named(bowl, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        search(bowl(), **options)


def test_a_cost_must_be_scalar():
    with pytest.raises(ValueError, match="real scalar"):
        search(lambda x: x)
