"""One step of sequential quadratic programming on a cost's terms, which holds limits exactly.

A maximum is not smooth, but each term under it is. So every objective becomes an extra variable
that its terms must stay under, and every term becomes a constraint.

Reference: Kraft, "A software package for sequential quadratic programming", DFVLR-FB 88-28, 1988,
which is SciPy's SLSQP.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.physics.numerics import Array, decibels
from jaxarray.synthesis.cost import Cost
from jaxarray.synthesis.goals import DB_PER_NEPER
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.verify.evaluation import Evaluation
from optimizers.compiling import quick_jit

_UNIT = 0.1  # of each variable's range, so that the solver's first, unscaled step is modest
_NUDGE = 1e-7  # of each variable's range, for a difference in float64
_CHEAP_DIFFERENCES = 4e8  # work for all the slopes; a hundred times this is the work of compiling


def _terms(cost: Cost, x: Array) -> list[list[tuple[Array, ...]]]:
    """Every term in its figure's unit: by goal, condition and group."""
    state = cost.state(x)
    observed = cost.observe(state)
    drawn = cost.expected(state, observed, jnp.array(1000.0))
    return [
        [(value[None],)]
        if goal.statistic
        else jax.tree.map(lambda terms: decibels(terms + 1e-20), conditions)
        if goal.figure.is_ratio
        else conditions
        for goal, conditions, value in zip(
            cost.goals, cost.terms(state, observed), drawn, strict=True
        )
    ]


_nested_terms = quick_jit(_terms)


@quick_jit
def _slopes(cost: Cost, x: Array) -> Array:
    def flat(x: Array) -> Array:
        return jnp.concatenate(jax.tree.leaves(_terms(cost, x)))

    return (jax.jacfwd if len(x) < jax.eval_shape(flat, x).size else jax.jacrev)(flat)(x)


def _flat_terms(cost: Cost, x: np.ndarray) -> np.ndarray:
    return np.concatenate(jax.tree.leaves(_nested_terms(cost, x)))


def _free_slopes(model: Model, cost: Cost, x: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Of every term (terms, free). For a few wires, differences save seconds of compiling."""
    solves_wires = cost.array and (cost.array.wires or cost.array.general)
    if not solves_wires or cost.work * len(free) > _CHEAP_DIFFERENCES:
        return np.asarray(_slopes(cost, x))[:, free]
    lower, upper = model.variables.bounds
    steps = _NUDGE * (upper - lower) * np.where(2 * x < lower + upper, 1, -1)
    nudged = [_flat_terms(cost, x + step) for step in np.diag(steps)[free]]
    return (np.array(nudged) - _flat_terms(cost, x)).T / steps[free]


class _Rows(NamedTuple):
    """Row i asks that term[chosen[i]] <= ceiling[i] + uses[i] . extras."""

    chosen: np.ndarray
    uses: np.ndarray
    ceiling: np.ndarray
    scale: np.ndarray  # to something like decibels
    is_depth: np.ndarray

    def violation(self, terms: np.ndarray, extras: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each row, and its slope against the term. A null's funnel is made a bowl."""
        over = np.nan_to_num(terms[self.chosen] - self.ceiling - self.uses @ extras, nan=1e3)
        power = 10 ** (over.clip(-300, 300) / 10)
        root = np.sqrt(2 * power + 2)
        violation = np.where(self.is_depth, 2 * DB_PER_NEPER * (root - 2), over)
        return self.scale * violation, self.scale * np.where(self.is_depth, 2 * power / root, 1)


def _constraints(
    model: Model, cost: Cost, current: Evaluation
) -> tuple[_Rows, np.ndarray, np.ndarray]:
    """The rows, and the starting values and weights of the extra variables."""
    x, (lower, upper) = current.x, model.variables.bounds
    groups, structure = jax.tree.flatten(_nested_terms(cost, x))
    terms, ends = np.concatenate(groups), np.cumsum([len(group) for group in groups])
    places = jax.tree.unflatten(structure, np.split(np.arange(len(terms)), ends[:-1]))
    nudge = 1e-3 * (upper - lower) * np.random.default_rng(0).random(len(x))
    marks = _flat_terms(cost, x + nudge * model.variables.continuous).round(9)
    blocks: list[tuple[Any, ...]] = []
    extras: list[tuple[float, float]] = []  # the value and the weight of each

    def add_rows(place: np.ndarray, uses: dict[int, float], *settings: float) -> None:
        """Of the highest terms, less those that symmetry makes alike."""
        distinct = place[np.unique(marks[place], return_index=True)[1]]
        blocks.append((distinct[np.argsort(-terms[distinct])][: 4 * len(x) + 200], uses, *settings))

    for index, (goal, conditions) in enumerate(zip(model.goals, places, strict=True)):
        if not conditions:
            continue
        value = max(sum(terms[place].max() for place in groups) for groups in conditions)
        if goal.limit is None:
            uses, ceiling = {len(extras): 1.0}, 0.0
            extras.append((value, goal.weight))
        else:  # what the samples miss of the exact value is taken off the limit
            exact = current.values[index]
            uses, ceiling = {}, goal.limit - goal.margin - (max(exact, -200) - value)
        for first, *others in conditions:
            shared = dict(uses)
            for place in others:  # such as the lowest level of a ripple
                add_rows(place, {len(extras): 1.0}, 0.0, goal.scale, False)
                shared[len(extras)] = -1.0
                extras.append((terms[place].max(), 0.0))
            add_rows(first, shared, ceiling, goal.scale, cost.goals[index].is_depth)

    chosen, uses_of, *settings = zip(*blocks, strict=True)
    matrix = np.array([[uses.get(extra, 0.0) for extra in range(len(extras))] for uses in uses_of])
    counts = list(map(len, chosen))
    columns = (np.repeat(np.array(column), counts, axis=0) for column in (matrix, *settings))
    values, weights = np.reshape(extras, (-1, 2)).T
    return _Rows(np.concatenate(chosen), *columns), values, weights


def sqp_step(
    model: Model,
    cost: Cost,
    current: Evaluation,
    free: np.ndarray,
    trust_radius: float,
    work: float,
) -> tuple[np.ndarray, float, int]:
    """Move the `free` variables by up to `trust_radius` of their range.

    Returns the new variables, the objective that the samples promise, and the evaluations.
    """
    from scipy.optimize import minimize  # slow to import

    origin, (lower, upper), wraps = current.x, model.variables.bounds, model.variables.periodic
    cost, size, unit = jax.device_put(cost), len(free), _UNIT * (upper - lower)[free]
    if not any(any(condition.samplings) for condition in cost.conditions):
        return origin, current.objective, 0
    rows, extras, weights = _constraints(model, cost, current)

    def x_of(y: np.ndarray) -> np.ndarray:
        x = origin.copy()
        x[free] += unit * y[:size]
        return x

    def room(y: np.ndarray) -> np.ndarray:
        return -rows.violation(_flat_terms(cost, x_of(y)), y[size:])[0]

    def jacobian(y: np.ndarray) -> np.ndarray:
        slopes = np.nan_to_num(_free_slopes(model, cost, x_of(y), free)[rows.chosen])
        _, rate = rows.violation(_flat_terms(cost, x_of(y)), y[size:])
        return rate[:, None] * np.hstack([-slopes * unit, rows.uses])

    box = np.where(wraps, [[-np.inf], [np.inf]], [lower - origin, upper - origin])[:, free] / unit
    gradient = np.concatenate([np.zeros(size), weights])
    each_step = cost.work * size + 150 * (len(rows.chosen) + 2 * size) * size**2
    found = minimize(
        lambda y: (gradient @ y, gradient),
        np.concatenate([np.zeros(size), extras]),
        jac=True,
        method="SLSQP",
        bounds=[
            *box.T.clip(-trust_radius / _UNIT, trust_radius / _UNIT),
            *((e - 20, e + 20) for e in extras),
        ],
        constraints={"type": "ineq", "fun": room, "jac": jacobian},
        options={"maxiter": int(np.clip(work / each_step, 4, 150)), "ftol": 1e-6},
    )
    return model.variables.wrap(x_of(np.nan_to_num(found.x))), float(found.fun), found.njev
