"""Phase shifters and attenuators of a large array, rounded a few at a time.

1. `first_order` finds the continuous optimum.
2. Each stage fixes the variables that are nearest to a setting. The others then descend again, and
   so make up for the error of that rounding.
3. This is done several times, from other common phases, with each limit moved by what was missed.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from jaxarray.synthesis.compilation import is_matrix_free
from jaxarray.synthesis.cost import Cost
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.solvers.base import Budget, Key, Outcome, Solver, host_generator
from jaxarray.synthesis.solvers.convexity import is_convex
from jaxarray.synthesis.solvers.discrete.archive import at_full_drive
from jaxarray.synthesis.solvers.discrete.rounding import turned, without_steps
from jaxarray.synthesis.solvers.discrete.steps import to_steps
from jaxarray.synthesis.solvers.first_order import FirstOrder, polish
from jaxarray.synthesis.solvers.first_order.lagrangian import (
    Coordinates,
    Round,
    aims_of,
    descend,
    first_round,
    settled,
)
from jaxarray.synthesis.solvers.first_order.peaks import Grids
from jaxarray.synthesis.verify.evaluation import Evaluation, evaluate
from optimizers.box import make_box

_FIXED, _FEWEST = 0.15, 2  # in a stage: the share of the variables that are still free, and a count
_STEPS = 40  # of a stage, which starts close to its minimum
_ORDER = 24.0  # rounding soon undoes what a sharper norm gains
_PASSES, _SHARE = (1, 6), 0.7  # the usual passes, and their share of the budget
_EXTRA_PASSES = 4  # while a limit is missed
_FIRST_MARGIN, _MOST_MARGIN = 0.3, 3.0  # dB by which a limit is moved
_STARTS = 3  # of a continuous problem that is not convex; rounding costs more than others gain


class StagedRounding(Solver):
    name = "rounding in stages"
    methods = ("auto", "lbfgs")

    def applies(self, model: Model) -> bool:
        variables, excitation = model.variables, model.variables.excitation
        is_stepped = excitation.is_discrete and not (excitation.active or variables.placement)
        return is_stepped and is_matrix_free(model)

    def run(self, model: Model, outcome: Outcome, key: Key, budget: Budget) -> Iterator[Outcome]:
        outcome, ideal = yield from _unrounded(model, outcome, key, budget)
        grids, rng, counts = Grids(model), host_generator(key), _counts(model)
        grids.learn(ideal)
        cost, steps = grids.cost(), budget.steps or _STEPS
        affordable = _SHARE * budget.work / (cost.work * steps * len(counts))
        passes = budget.starts or int(max(min(affordable, _PASSES[1] * budget.effort), _PASSES[0]))
        scales, margins = np.array([goal.scale for goal in model.goals]), _FIRST_MARGIN
        for done in range(passes + _EXTRA_PASSES):
            start = turned(model, ideal.x[None], 1, rng)[0] if done else ideal.x
            stages = _stages(model, cost, start, aims_of(model) - margins / scales, steps, outcome)
            for stage, (x, evaluations) in enumerate(stages, 1):
                share = (1 + 2 * (done + stage / len(counts)) / passes) / 3
                yield (outcome := outcome.advanced(share, None if done else x, evaluations))
            found = at_full_drive(model, x)
            outcome = outcome.including(found)
            if model.variables.continuous.any() or (outcome.best.feasible and done + 1 >= passes):
                break
            # Rounding errs at random, so a limit is approached more slowly than it is left.
            over = np.nan_to_num(found.violations, neginf=0)
            margins = np.clip(margins + np.where(over > 0, 1.5, 0.5) * over, 0, _MOST_MARGIN)
        if model.variables.continuous.any():
            outcome = yield from polish(model, outcome, found.x, budget)
        yield outcome.finished()


def _unrounded(
    model: Model, outcome: Outcome, key: Key, budget: Budget
) -> Generator[Outcome, None, tuple[Outcome, Evaluation]]:
    """Returns the continuous optimum. What is proven of it holds for stepped designs too."""
    continuous = without_steps(model)
    start = Outcome(None, (evaluate(continuous, outcome.best.x),), journal=outcome.journal)
    if not (budget.starts or is_convex(continuous)):
        budget = budget._replace(starts=math.ceil(_STARTS * budget.effort))
    for inner in FirstOrder().run(continuous, start, key, budget):
        x = inner.promising.x if inner.unverified is None else inner.unverified
        outcome = replace(outcome, evaluations=inner.evaluations)
        yield (outcome := outcome.advanced(inner.progress[0] / 300, x))
    outcome = replace(outcome, bound=inner.bound, bound_loss=inner.bound_loss)
    return replace(outcome, bound_kind="relaxation", impossible=inner.impossible), inner.promising


def _counts(model: Model) -> list[int]:
    """How many variables each stage fixes."""
    counts, free = [], int((~model.variables.continuous).sum())
    while free > 0:
        counts.append(max(int(_FIXED * free), _FEWEST))
        free -= counts[-1]
    return counts


def _stages(
    model: Model, cost: Cost, x: np.ndarray, aims: np.ndarray, steps: int, outcome: Outcome
) -> Iterator[tuple[np.ndarray, int]]:
    """The design after each stage, and the evaluations that it took."""
    variables = model.variables
    x, fixed = variables.wrap(x), np.zeros(len(x), bool)
    state = first_round(cost, x[None])
    for count in _counts(model):
        box = make_box(tuple(np.where(fixed, x, variables.bounds)), variables.periodic)
        unknowns, start = Coordinates(box, False, False), state._replace(y=x[None])
        state = Round(*outcome.journal.step(descend, cost, unknowns, start, _ORDER, aims, steps))
        x = np.where(fixed, x, variables.wrap(state.y[0].astype(float)))
        place = to_steps(variables, x)
        distances = np.where(fixed | variables.continuous, np.inf, np.abs(place - place.round()))
        fixed[np.argsort(distances)[: min(count, np.isfinite(distances).sum())]] = True
        x = np.where(fixed, settled(model, x), x)
        yield x, state.evaluations[0]
