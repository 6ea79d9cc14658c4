"""Thinning of large arrays, by gradients through the FFT.

1. `continuation` goes from the best continuous taper to elements that are on or off.
2. `swaps` then lowers the highest lobes on a finer grid.
3. `first_order.polish` refines any amplitudes and phases.
"""

from collections.abc import Iterator

import jax
import numpy as np

from jaxarray.synthesis.compilation import compile_cost, is_matrix_free
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.solvers.base import Budget, Key, Outcome, Solver, host_generator
from jaxarray.synthesis.solvers.first_order import polish
from jaxarray.synthesis.solvers.thinning.continuation import STAGES, Stage, first_stage, next_stage
from jaxarray.synthesis.solvers.thinning.swaps import swap_walk
from jaxarray.synthesis.verify.evaluation import evaluate

_SHARES = 1.5, 0.4  # of the budget: for the continuation, and for the swaps
_STEPS, _MOVES = (25, 120), (20, 100)  # in one stage, and in one walk
_SHARPNESS = 32.0, 48.0, 64.0, 128.0, 250.0  # of each walk
_FINE = 3.0  # density of the swaps' grid: 7 samples per lobe miss a peak by some 0.1 dB
_NOISE = 0.03  # on the first gates: the gradient cannot tell like elements apart
# Switches, up to which annealing from many starts may do better, if nothing else varies.
_MOST_FOR_ANNEALING = 2000


class Thinning(Solver):
    name = "continuation"
    methods = ("auto", "lbfgs")

    def applies(self, model: Model) -> bool:
        variables, excitation = model.variables, model.variables.excitation
        has_steps = excitation.phase_step or excitation.attenuator
        is_thinned = excitation.active and not (has_steps or variables.placement)
        return bool(is_thinned and is_matrix_free(model))

    def run(self, model: Model, outcome: Outcome, key: Key, budget: Budget) -> Iterator[Outcome]:
        excitation, rng, x = model.variables.excitation, host_generator(key), outcome.best.x.copy()
        assert excitation.active
        switches, cost = excitation.slices["active"], jax.device_put(compile_cost(model))
        steps = budget.steps or _count(budget, _SHARES[0] / STAGES / cost.work, *_STEPS)
        fill = np.mean(excitation.active) / excitation.groups
        x[switches] = fill + _NOISE * rng.normal(size=excitation.groups)
        stage, thresholds = first_stage(x), rng.random(excitation.groups)
        for done in np.linspace(0, 1, STAGES, dtype=np.float32):
            *fields, evaluations = outcome.journal.step(next_stage, cost, stage, done, steps)
            stage = Stage(*fields)
            # Until the gates have settled, each is on with its value as the chance.
            x = np.array(stage.x, float)
            x[switches] = (1 + x[switches] - thresholds) / 2
            yield (outcome := outcome.advanced(0.75 * float(done), x, evaluations))

        x, cost = np.asarray(stage.x), jax.device_put(compile_cost(model, density=_FINE))
        outcome = outcome.including(evaluate(model, x))
        moves = _count(budget, _SHARES[1] / len(_SHARPNESS) / cost.work, *_MOVES)
        for walks, sharpness in enumerate(_SHARPNESS, 1):
            key = jax.random.key(rng.integers(2**31))
            (x,) = outcome.journal.step(swap_walk, cost, x, key, moves, sharpness)
            outcome = outcome.including(evaluate(model, x))
            yield (outcome := outcome.advanced(0.75 + walks / len(_SHARPNESS) / 4, None, moves))
        if model.variables.continuous.any():
            outcome = yield from polish(model, outcome, outcome.promising.x, budget)
        if excitation.groups > _MOST_FOR_ANNEALING or model.variables.continuous.any():
            yield outcome.finished()


def _count(budget: Budget, per_work: float, fewest: int, most: int) -> int:
    return int(np.clip(budget.work * per_work, fewest, max(most * budget.effort, fewest)))
