"""One round of the method of multipliers on a smoothed cost, whose inner loop is compiled.

Each goal's maximum is replaced by a norm of order p, and L-BFGS minimises

    sum_objectives weight * f(x) + sum_limits lambda * max(1 + k v(x), 0)^2 / (2 k)

where v is the violation of a limit in dB. Then lambda <- lambda * (1 + k v). The stiffness of a
limit is thus in proportion to its multiplier, which is what a dB of it costs the objective. One
fixed penalty would make a deep null, which costs little, stall the descent.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.physics.numerics import Array, pytree, static
from jaxarray.synthesis.cost import Cost, State
from jaxarray.synthesis.goals import PENALTY
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.solvers.base import on_host
from optimizers import lbfgs
from optimizers.box import Box, make_box
from optimizers.compiling import quick_jit

_LEAST_MULTIPLIER = 1e-4  # from which a limit that starts to bind recovers in a round or two
_STIFFNESS = 0.1  # k over p: the penalty is then less stiff than the norm itself
_LEAST_ORDER, _LEAST_STIFFNESS = 4.0, 0.5  # a limit then starts to act 2 dB away
_MOST_DECAY = 0.25  # of a multiplier in one round, so that a limit that is met is not forgotten


@pytree
class Coordinates:
    """The unknowns y of the descent.

    They are the variables x, unless amplitudes and phases are both free. The real and imaginary
    parts then take their place: the field is linear in those, and they have no singular point at 0.
    """

    box: Box
    cartesian: bool = static()
    scale_free: bool = static()  # a common factor on the amplitudes changes no goal

    def state(self, cost: Cost, y: Array) -> State:
        state = cost.state(y, relaxed=True)
        if not self.cartesian:
            return state
        real, imaginary = y[: 2 * len(state.gates)].reshape(2, -1)
        return state._replace(coefficients=jax.lax.complex(real, imaginary))

    def encode(self, model: Model, x: np.ndarray) -> np.ndarray:
        excitation, y = model.variables.excitation, settled(model, x)
        if self.cartesian:
            coefficients = excitation.coefficients(x) / excitation.amplitudes(x).max()
            y[: excitation.size] = np.concatenate([coefficients.real, coefficients.imag]) / 2
        elif self.scale_free and not np.asarray(self.box.lower)[0]:
            y[excitation.slices["amplitude"]] /= 2  # room to grow
        return y

    def decode(self, model: Model, y: np.ndarray) -> np.ndarray:
        excitation, x = model.variables.excitation, np.array(y, float)
        if self.cartesian:
            real, imaginary = x[: excitation.size].reshape(2, -1)
            x[: excitation.size] = excitation.encode(real + 1j * imaginary)
        elif self.scale_free:
            amplitudes = x[excitation.slices["amplitude"]]
            amplitudes *= model.variables.bounds[1][0] / max(amplitudes.max(), 1e-300)
        return model.variables.wrap(x)


def settled(model: Model, x: np.ndarray) -> np.ndarray:
    """`x` with its discrete variables on their steps, so that they need no rounding."""
    excitation, x = model.variables.excitation, np.array(x, float)
    steps = {"amplitude": excitation.amplitudes, "active": excitation.gates}
    for kind, place in excitation.slices.items():
        x[place] = steps[kind](x) if kind in steps else excitation.settable(x[place])
    return x


def coordinates(model: Model, x: np.ndarray) -> Coordinates:
    """Discrete variables are held as they are in `x`."""
    variables, excitation = model.variables, model.variables.excitation
    amplitude, ratios = excitation.amplitude, all(goal.figure.is_ratio for goal in model.goals)
    scale_free = ratios and amplitude is not None and not excitation.attenuator
    cartesian = bool(
        scale_free
        and excitation.wraps
        and not excitation.is_discrete
        and not variables.bounds[0][0]
    )
    lower, upper = np.where(variables.continuous, variables.bounds, settled(model, x))
    periodic = variables.periodic & variables.continuous
    if cartesian:
        lower[: excitation.size], upper[: excitation.size] = -1, 1
        periodic[: excitation.size] = False
    return Coordinates(make_box((lower, upper), periodic), cartesian, scale_free)


class Round(NamedTuple):
    """The state between rounds. Each field has a leading axis over a batch of starts."""

    y: np.ndarray  # (D,)
    multipliers: np.ndarray  # (goals,) 0 for an objective
    values: np.ndarray  # (goals,) sign * value of each goal on the grid
    evaluations: np.ndarray


def first_round(cost: Cost, y: np.ndarray) -> Round:
    """The state from which starts y (S, D) begin."""
    # A null costs about its field over that of a usual sidelobe, of -25 dB; any other limit, 1.
    prices = [
        0.0
        if goal.limit is None
        else min(10 ** ((goal.limit + 25) / 20) if goal.is_depth else 1, 1)
        for goal in cost.goals
    ]
    multipliers = np.tile(np.array(prices, float), (len(y), 1))
    return Round(y, multipliers, 0 * multipliers, np.zeros(len(y), np.int32))


def aims_of(model: Model) -> np.ndarray:
    """(goals,) a little inside each limit."""
    return np.array(
        [0.0 if goal.limit is None else goal.limit - goal.margin for goal in model.goals]
    )


def descend(
    cost: Cost, coordinates: Coordinates, start: Round, order: float, aims: np.ndarray, steps: int
) -> Round:
    """Take a batch of starts through one round.

    Args:
        cost: On the directions of this round.
        coordinates: Of `start.y`.
        start: The outcome of the last round.
        order: p.
        aims: (goals,) the value that each limited goal is to have on the grid.
        steps: The most gradients to take.
    """
    is_limit = np.array([goal.limit is not None for goal in cost.goals])
    scales, multipliers = np.array([goal.scale for goal in cost.goals]), start.multipliers
    # With no limits of its own, a cost puts no floor under the levels in a null.
    cost = jax.device_put(replace(cost, goals=tuple(replace(g, limit=None) for g in cost.goals)))
    # A limit that costs little can be held loosely, which keeps the problem well conditioned.
    orders = np.where(is_limit, np.clip(order * np.sqrt(multipliers), _LEAST_ORDER, order), order)
    stiffness = np.maximum(_STIFFNESS * orders, _LEAST_STIFFNESS)

    # A norm stands above its maximum, by about as much after the round as before it.
    smooth, sharp = map(np.asarray, _values(cost, coordinates, start.y, orders))
    targets = np.where(is_limit, aims - 1 / (orders * scales) + smooth - sharp, smooth)
    terms = orders, targets, multipliers, stiffness
    y, evaluations = on_host(_minimize(cost, coordinates, start.y, terms, steps))
    smooth, sharp = map(np.asarray, _values(cost, coordinates, y, orders))
    growth = np.maximum(1 + stiffness * scales * np.nan_to_num(smooth - targets), _MOST_DECAY)
    multipliers = is_limit * np.clip(multipliers * growth, _LEAST_MULTIPLIER, PENALTY)
    return Round(y, multipliers, sharp, evaluations)


@quick_jit
def _values(cost: Cost, coordinates: Coordinates, y: Array, orders: Array) -> tuple[Array, Array]:
    """Each start's goals (S, goals) as norms, and as maxima."""

    def both(y: Array, orders: Array) -> tuple[Array, Array]:
        state = coordinates.state(cost, y)
        observed = cost.observe(state)
        smooth, sharp = (cost.expected(state, observed, each) for each in (orders, None))
        return jnp.stack(smooth), jnp.stack(sharp)

    return jax.vmap(both)(y, orders)


@quick_jit
def _minimize(
    cost: Cost, coordinates: Coordinates, y: jax.Array, terms: tuple[Array, ...], steps: int
) -> tuple[Array, Array]:
    scales, box = jnp.stack([goal.scale for goal in cost.goals]), coordinates.box

    def one(y: jax.Array, terms: tuple[Array, ...]) -> tuple[Array, Array]:
        orders, targets, multipliers, stiffness = terms

        def lagrangian(y: Array) -> jax.Array:
            state = coordinates.state(cost, y)
            over = scales * (jnp.stack(cost.expected(state, cost.observe(state), orders)) - targets)
            penalty = multipliers * jnp.maximum(1 + stiffness * over, 0) ** 2 / (2 * stiffness)
            return jnp.where(multipliers > 0, penalty, over).sum()

        points, evaluations = lbfgs.descend(
            lagrangian, box, box.to_points(y)[None], jnp.asarray(steps)
        )
        return box.to_designs(points), evaluations

    if len(y) == 1:  # a mapped loop copies its whole state in each pass
        return one(*jax.tree.map(lambda each: each[0], (y, terms)))
    return jax.tree.map(lambda each: each[:, 0], jax.vmap(one)(y, terms))
