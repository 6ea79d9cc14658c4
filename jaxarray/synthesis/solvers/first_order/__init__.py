"""Large arrays, by gradients alone: no matrix is factorised, and the steps run in float32.

1. Each start goes through rounds of `lagrangian.descend`, with norms of low order on a fixed grid.
2. The best goes on with norms of high order. After each round it is verified in float64, its true
   peaks and worst conditions join the grid, and each limit is moved by what the grid missed.
3. For a convex model, `dual` proves a bound.

Reference: Tseng and Bertsekas, "On the convergence of the exponential multiplier method for convex
programming", Mathematical Programming 60, 1993, whose penalty is used here to second order.
"""

from collections.abc import Generator, Iterator

import numpy as np

from jaxarray.synthesis.compilation import is_matrix_free
from jaxarray.synthesis.cost import Cost
from jaxarray.synthesis.goals import PENALTY
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.solvers.base import Budget, Key, Outcome, Solver, host_generator
from jaxarray.synthesis.solvers.convexity import is_convex
from jaxarray.synthesis.solvers.first_order.dual import compile_ahead, prove
from jaxarray.synthesis.solvers.first_order.lagrangian import (
    Coordinates,
    Round,
    aims_of,
    coordinates,
    descend,
    first_round,
)
from jaxarray.synthesis.solvers.first_order.peaks import Grids
from jaxarray.synthesis.solvers.starts import defocused, perturb
from jaxarray.synthesis.verify.evaluation import evaluate

# A norm of order p is within 40 / p dB of the maximum over 10,000 equal lobes.
_ROUGH = (4.0, 16.0, 64.0)
_FINE = 128.0, 2000.0  # the first order after those, and the highest
_RAISE = 3.0  # the most by which the order grows in a round
_ORDER_TIMES_MISS = 25.0  # dB; a norm that is sharper than its grid only teaches lobes to hide
_ROUNDS = 6, 12  # usually, and at most while a limit is missed
_SETTLED = 5e-3  # dB
_SHARE = 0.7  # of the budget, for the usual rounds
_STEPS = 150, 550  # of a round: fewer learn too little curvature, and more gain little
_ROUGH_STEPS = 0.4  # as a share of those, since a low order converges sooner
_MOST_STARTS = 24  # defocused starts differ only in width, so more add little
_MANY = 400  # variables, below which the other solvers are quick enough
_NOISE = 0.002, 0.1  # of each variable's range; the least still breaks a start's symmetry
_TOO_LARGE = "a first-order method ran, which is less exact than the cone programme of small arrays"


class FirstOrder(Solver):
    name = "first order"
    methods = ("auto", "lbfgs")

    def applies(self, model: Model) -> bool:
        variables = model.variables
        is_plain = not (variables.excitation.is_discrete or variables.placement)
        # A convex model gets here only if the cone programme was too large.
        is_large = is_matrix_free(model) or (is_convex(model) and len(model.start) >= _MANY)
        return is_plain and is_large

    def run(self, model: Model, outcome: Outcome, key: Key, budget: Budget) -> Iterator[Outcome]:
        if not is_matrix_free(model):
            outcome = outcome.noting(_TOO_LARGE)
        grids, x = Grids(model), outcome.best.x
        cost, unknowns = grids.cost(), coordinates(model, x)
        if proves := is_convex(model) and is_matrix_free(model):
            compile_ahead(grids, outcome.best)
        steps = max(int(_steps(cost, budget) * _ROUGH_STEPS), 1)
        affordable = budget.work / (cost.work * steps * len(_ROUGH))
        count = int(np.clip(affordable, 2, max(_MOST_STARTS * budget.effort, 2)))
        starts = _starts(model, x, budget.starts or (1 if is_convex(model) else count), key)
        # Each descent fills a CPU, and an accelerator has room for many.
        size = int(np.clip(min(budget.batch // 32, cost.block_size), 1, len(starts)))
        aims, found = aims_of(model), list[tuple[float, Round]]()
        for first in range(0, len(starts), size):
            batch = np.resize(starts[first : first + size], (size, len(x)))
            state = first_round(cost, np.stack([unknowns.encode(model, each) for each in batch]))
            for done, order in enumerate(_ROUGH, 1):
                state = Round(
                    *outcome.journal.step(descend, cost, unknowns, state, order, aims, steps)
                )
                share = (first + size * done / len(_ROUGH)) / max(len(starts), size) / 3
                rounds = [Round(*(part[i : i + 1] for part in state)) for i in range(size)]
                latest = [(_merit(model, each), each) for each in rounds]
                best = min(found + latest, key=lambda pair: pair[0])[1]
                x = unknowns.decode(model, np.asarray(best.y[0]))
                yield (outcome := outcome.advanced(share, x, np.sum(state.evaluations)))
            found = [min(found + latest, key=lambda pair: pair[0])]
        outcome = yield from _sharpen(grids, unknowns, found[0][1], outcome, budget)
        if proves:
            outcome = yield from prove(grids, outcome, budget)
        yield outcome.finished()


def polish(
    model: Model, outcome: Outcome, x: np.ndarray, budget: Budget
) -> Generator[Outcome, None, Outcome]:
    """Step 2 alone, for the continuous variables of a design x that is already good."""
    grids, unknowns = Grids(model), coordinates(model, x)
    state = first_round(grids.cost(), unknowns.encode(model, x)[None])
    return (yield from _sharpen(grids, unknowns, state, outcome, budget))


def _sharpen(
    grids: Grids, unknowns: Coordinates, state: Round, outcome: Outcome, budget: Budget
) -> Generator[Outcome, None, Outcome]:
    model, aims = grids.model, aims_of(grids.model)
    scales = np.array([goal.scale for goal in model.goals])
    trial = evaluate(model, unknowns.decode(model, np.asarray(state.y[0])))
    outcome, order, idle = outcome.including(trial), _FINE[0], 0
    for done in range(1, _ROUNDS[1] + 1):
        grids.learn(trial)
        cost, before = grids.cost(), outcome.best.cost
        steps = _steps(cost, budget) // (1 if done <= 2 else 2) + 1
        state = Round(*outcome.journal.step(descend, cost, unknowns, state, order, aims, steps))
        trial = evaluate(model, unknowns.decode(model, state.y[0]))
        outcome = outcome.including(trial)
        share = 1 / 3 + min(done / _ROUNDS[0], 1) / 2
        yield (outcome := outcome.advanced(share, None, state.evaluations[0]))

        idle = 0 if outcome.best.cost < before - _SETTLED else idle + 1
        has_settled = idle >= (1 if order == _FINE[1] else 3) or not model.objectives
        if outcome.best.feasible and (has_settled or done > _ROUNDS[0]):
            break
        missed = np.nan_to_num(trial.values - state.values[0], posinf=0, neginf=0).clip(0, 0.5)
        aims = aims_of(model) - missed
        worst = (missed * scales * np.where(state.multipliers[0], state.multipliers[0], 1)).max()
        order = float(np.clip(_ORDER_TIMES_MISS / (worst + 1e-9), order, _RAISE * order))
        order = min(order, _FINE[1])
    return outcome


def _steps(cost: Cost, budget: Budget) -> int:
    least, most = (end * budget.effort**0.5 for end in _STEPS)
    return (
        budget.steps or int(np.clip(_SHARE * budget.work / cost.work / _ROUNDS[0], least, most)) + 1
    )


def _merit(model: Model, state: Round) -> float:
    """The objective, with each violation priced at twice its multiplier."""
    values, prices = state.values[0], np.clip(2 * state.multipliers[0], 0.1, PENALTY)
    merit = sum(
        goal.weight * value
        if goal.limit is None
        else price * goal.scale * max(value - goal.limit, 0)
        for goal, value, price in zip(model.goals, values, prices, strict=True)
    )
    return float(np.nan_to_num(merit, nan=np.inf))


def _starts(model: Model, x: np.ndarray, count: int, key: Key) -> np.ndarray:
    if is_convex(model):
        return np.tile(x, (count, 1))
    rng, shaped = host_generator(key), defocused(model, count)
    if len(shaped):
        # A design that a search found, or a table gave, may already have the shape.
        is_given = not np.array_equal(x, model.start) or model.layout.phase is not None
        return perturb(
            model, np.concatenate([x[None][:is_given], shaped])[:count], np.array(_NOISE[0]), rng
        )
    return perturb(model, np.tile(x, (count, 1)), np.geomspace(*_NOISE, count)[:, None], rng)
