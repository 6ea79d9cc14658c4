import dataclasses
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
import scipy.optimize
import scipy.special
from test_lowering import lower_for_cuda

import optimizers

pytestmark = pytest.mark.usefixtures("quick_compiles")

D = 12
BOUNDS = np.linspace(-1, -0.05, D), np.linspace(0.05, 2, D)
STARTS = np.random.default_rng(1).uniform(*BOUNDS, (5, D))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Minimax:
    """The largest of some planes, with a stand-in that can be made to mislead or to fail."""

    slopes: np.ndarray
    heights: np.ndarray
    bias: float = 0.0
    fails_above: float = np.inf
    jump: float = np.nan
    block_size: ClassVar[int] = 3
    traces: ClassVar[list] = []

    def planes(self, x):
        heights = jnp.matmul(self.slopes, x, precision="highest") + self.heights
        return heights + jnp.where(x[-1] > self.fails_above, self.jump, 0)

    def __call__(self, x):
        return self.planes(x).max()

    def smooth(self, x, sharpness):
        self.traces.append(x)
        return jax.nn.logsumexp(sharpness * self.planes(x)) / sharpness + self.bias * x.sum()


def minimax(**fields):
    rng = np.random.default_rng(0)
    slopes = rng.normal(size=(60, D)) * np.logspace(0, -1.5, D)
    slopes[:, -1] -= 0.05  # The last variable wants to be large.
    return Minimax(slopes, rng.normal(size=60), **fields)


def true_costs(cost, designs):
    return (np.asarray(designs) @ cost.slopes.T + cost.heights).max(axis=-1)


def least_possible(cost):
    rows = np.column_stack([cost.slopes, -np.ones(60)])
    limits = [*zip(*BOUNDS, strict=True), (None, None)]
    return scipy.optimize.linprog(np.eye(D + 1)[-1], rows, -cost.heights, bounds=limits).fun


def each(cost, starts=STARTS, bounds=BOUNDS, **options):
    return jax.device_get(optimizers.polish_each(cost, starts, bounds, **options))


def test_every_start_reaches_the_linear_programmes_optimum():
    cost = minimax()
    found = each(cost)
    assert (found.cost - least_possible(cost) < 2e-3).all()
    np.testing.assert_allclose(found.cost, true_costs(cost, found.x), atol=1e-5)
    assert ((found.x >= BOUNDS[0]) & (found.x <= BOUNDS[1])).all()
    np.testing.assert_allclose(found.history[:, 0], true_costs(cost, STARTS), atol=1e-5)


def test_float32_matches_scipys_float64_lbfgsb_on_an_active_bound():
    cost = minimax()

    def smooth(x):
        planes = 30 * (cost.slopes @ x + cost.heights)
        return scipy.special.logsumexp(planes) / 30, scipy.special.softmax(planes) @ cost.slopes

    limits = scipy.optimize.Bounds(*BOUNDS)
    reference = scipy.optimize.minimize(smooth, STARTS[0], jac=True, bounds=limits, tol=1e-13)
    assert np.isin(reference.x, BOUNDS).any()
    found = each(cost, sharpness=[30] * 5, steps=[2000, 0, 0, 0, 0])
    assert max(smooth(x)[0] for x in found.x) < reference.fun + 2e-5
    assert found.evaluations.max() < 2 * reference.nfev


def test_the_smooth_cost_is_traced_once_whatever_the_stages():
    before = len(Minimax.traces)
    each(minimax(), STARTS[:4])
    each(minimax(bias=0.1), STARTS[:4], steps=7, sharpness=(1, 2, 3, 4, 5))
    assert len(Minimax.traces) == before + 1


def test_polish_returns_the_best_start():
    found = each(minimax(), steps=3)
    best = optimizers.polish(minimax(), STARTS, BOUNDS, steps=3)
    np.testing.assert_array_equal(best.x, found.x[found.cost.argmin()])
    assert best.cost == found.cost.min() == np.asarray(best.history)[-1]
    assert best.evaluations == 5 * (5 * 3 + 6)


def test_a_misleading_smooth_cost_leaves_the_design_untouched():
    good = each(minimax())
    found = each(minimax(bias=50.0), good.x)
    np.testing.assert_array_equal(found.x, good.x)


@pytest.mark.parametrize("jump", [np.nan, -np.inf, 10.0])
def test_failures_and_cliffs_are_survived(jump):
    starts = STARTS.copy()
    starts[:, -1] = [0, 0, 0, 0, 1.9]
    cost = minimax(fails_above=0.5, jump=jump)
    found = each(cost, starts)
    assert (found.x[:4, -1] <= 0.5).all()
    assert (found.cost[:4] < true_costs(cost, starts[:4]) - 0.1).all()
    assert found.cost[4] > 10 or found.x[4, -1] <= 0.5


@pytest.mark.parametrize("optimizer", [optax.adam(0.02), optax.lbfgs()], ids=["adam", "lbfgs"])
def test_optax_optimisers(optimizer):
    cost = minimax()
    found = optimizers.polish(cost, STARTS[0], BOUNDS, optimizer)
    assert -1e-5 < float(found.cost) - least_possible(cost) < 0.02


def test_rosenbrock_in_float64():
    def cost(x):
        return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    with jax.enable_x64():
        found = optimizers.polish(cost, np.zeros(10), (np.full(10, -2.0), 3.0))
    np.testing.assert_allclose(found.x, 1, atol=1e-8)
    assert found.evaluations < 200


@pytest.mark.parametrize(
    "improve",
    [
        optimizers.polish,
        lambda *arguments, **options: optimizers.polish(*arguments, optax.sgd(0.01), **options),
        optimizers.hill_climb,
    ],
    ids=["lbfgs", "optax", "hill_climb"],
)
def test_a_phase_crosses_the_seam_while_others_stop_at_a_bound_or_stay_fixed(improve):
    bounds = np.array([-np.pi, -np.pi, 0.5]), np.array([np.pi, np.pi, 0.5])

    def cost(x):
        return jnp.sum(1 - jnp.cos(x - 2.9))

    found = improve(cost, [-2.8, -2.8, 0.5], bounds, periodic=[True, False, True])
    np.testing.assert_allclose(found.x, [2.9, -np.pi, 0.5], atol=2e-3)


def test_hill_climbing_follows_the_plain_loop_on_a_staircase():
    def cost(x, xp=jnp):
        return xp.sum(xp.floor(40 * abs(x - 0.337 * xp.roll(x, 1) - 0.21)))

    x, step, history = np.array([0.9, 0.1, 0.7]), 0.13, []
    for _ in range(8):
        history.append(cost(x, np))
        for move in step * np.eye(3):
            x = min(x, np.clip(x + move, 0, 1), np.clip(x - move, 0, 1), key=lambda x: cost(x, np))
        step *= 1 if cost(x, np) < history[-1] else 0.5
    found = optimizers.hill_climb(cost, [0.9, 0.1, 0.7], (np.zeros(3), 1), sweeps=8, step=0.13)
    np.testing.assert_allclose(found.x, x, atol=1e-6)
    np.testing.assert_array_equal(found.history, [*history, cost(x, np)])
    assert found.evaluations == 1 + 8 * 6


@pytest.mark.parametrize(
    "improve",
    [
        optimizers.polish,
        lambda *arguments: optimizers.polish(*arguments, optax.lbfgs()),
        optimizers.hill_climb,
    ],
    ids=["lbfgs", "optax", "hill_climb"],
)
def test_lowers_for_cuda(improve):
    assert "dot_general" in lower_for_cuda(improve, minimax(), STARTS, BOUNDS)


@pytest.mark.parametrize(
    "options", [{"steps": -1}, {"steps": [1, 2]}, {"sharpness": [0]}, {"optimizer": "adam"}]
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        each(minimax(), **options)
