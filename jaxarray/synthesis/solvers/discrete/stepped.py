"""Phase shifters and attenuators: from the continuous optimum to the best settings near it.

1. The continuous optimum comes from the cone programme, or else from descents.
2. Batches are annealed from it. Which schedule suits depends on the steps and the goals, so each is
   tried, and the best goes on. Limits are aimed at with a margin that is learnt from the designs
   of earlier batches.
3. The work ends once a verified design is as good as the continuous one. If all stay far from it,
   `swaps` walks from the best.
"""

import itertools
from collections.abc import Generator, Iterator

import jax
import numpy as np

from jaxarray.synthesis.compilation import compile_cost
from jaxarray.synthesis.cost import Cost
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.solvers.base import Budget, Key, Outcome, Solver, host_generator
from jaxarray.synthesis.solvers.cone import relaxation
from jaxarray.synthesis.solvers.convexity import convex_goals
from jaxarray.synthesis.solvers.discrete.annealing import DENSITIES, STEPS, Schedule, anneal
from jaxarray.synthesis.solvers.discrete.archive import HIDDEN, SteppedArchive, at_full_drive
from jaxarray.synthesis.solvers.discrete.rounding import judge, tightened, turned, without_steps
from jaxarray.synthesis.solvers.discrete.swaps import full_walks, walk_from
from jaxarray.synthesis.solvers.multistart import descend
from jaxarray.synthesis.solvers.starts import affordable
from jaxarray.synthesis.verify.evaluation import Evaluation, evaluate

# Each with its share of the steps: the gentle ones have less far to go.
_SCHEDULES = (
    (Schedule(sharpness=(32.0, 64.0), stride=0.1, noise=0.05), 1 / 3),
    (Schedule(sharpness=(12.0, 40.0), stride=0.22, noise=0.1), 1 / 2),
    (Schedule(sharpness=(3.0, 10.0), stride=0.5, noise=0.12), 2 / 3),
)
_UNROUNDED_SHARE, _ANNEALING_SHARE = 1 / 10, 1 / 5  # of the budget
_WALKING_SHARES = 1 / 3, 1 / 10, 1 / 10, 1 / 10  # the later ones only while a limit is just missed
_WALKS = 3, 24  # the fewest and the most
_CLOSE, _FAR = 0.1, 0.5  # dB from the continuous optimum: the work ends; walks are worth it
_MOST_MARGIN = 1.0  # dB by which a limit is moved


class Stepped(Solver):
    name = "annealing to steps"
    methods = ("auto", "lbfgs", "adam")

    def applies(self, model: Model) -> bool:
        excitation = model.variables.excitation
        return excitation.is_discrete and not excitation.active

    def run(self, model: Model, outcome: Outcome, key: Key, budget: Budget) -> Iterator[Outcome]:
        rng, given = host_generator(key), outcome.best.x
        outcome, centres = yield from self._unrounded(model, outcome, rng, budget)
        ideal = evaluate(without_steps(model), centres[0])
        coarse, fine = (jax.device_put(compile_cost(model, density=each)) for each in DENSITIES)
        share = budget._replace(work=budget.work * _ANNEALING_SHARE)
        count = affordable(model, coarse.work * STEPS[1], share)
        steps = budget.steps or int(np.clip(share.work / coarse.work / count, *STEPS))
        size = min(budget.batch // 2, -(-count // len(_SCHEDULES)))

        archive, margins = SteppedArchive(model), np.zeros((len(_SCHEDULES), len(model.goals)))
        merits, spent = np.full(len(_SCHEDULES), -np.inf), 0.0
        for batch in itertools.count():
            if spent >= count and not np.isneginf(merits).any():
                break
            chosen = int(merits.argmin()) if batch > 1 else 0  # the first only finds the margins
            schedule, length = _SCHEDULES[chosen]
            starts, iterations = turned(model, centres, size, rng), max(int(length * steps), 1)
            aimed, seed = tightened(coarse, margins[chosen] / archive.scales), rng.integers(2**31)
            designs, costs, values = outcome.journal.step(
                _annealed, aimed, fine, starts, seed, iterations, schedule
            )
            outcome = archive.add(outcome, designs, costs, values)
            merit = archive.merit(values)
            merits[chosen] = merit if np.isneginf(merits[chosen]) else min(merit, merits[chosen])
            margins[chosen] += np.nan_to_num(np.median(archive.violations(values), axis=0))
            margins = margins.clip(-_MOST_MARGIN, _MOST_MARGIN)
            spent += size * length
            yield (outcome := outcome.advanced(spent / count, None, size * iterations))
            if _is_within(_CLOSE / max(budget.effort, 1), model, outcome.best, ideal):
                return
        if _is_within(_FAR, model, outcome.best, ideal):
            return
        for part in _WALKING_SHARES:
            share = budget._replace(work=budget.work * part)
            walkers = [*archive.best(int(np.clip(full_walks(fine, share.work), *_WALKS))), given]
            aimed = tightened(fine, archive.hidden / archive.scales)
            outcome, walked = yield from walk_from(aimed, walkers, outcome, rng, share)
            for ends in np.resize(walked, (-(-len(walked) // size), size, len(given))):
                yield (outcome := archive.add(outcome, ends, *map(np.asarray, judge(fine, ends))))
            if outcome.best.feasible or outcome.best.violations.max() > _MOST_MARGIN:
                return

    def _unrounded(
        self, model: Model, outcome: Outcome, rng: np.random.Generator, budget: Budget
    ) -> Generator[Outcome, None, tuple[Outcome, np.ndarray]]:
        """Returns the best continuous designs (S, D), the best of all first."""
        if self.optimizer is None and (x := _convex_optimum(model)) is not None:
            return outcome, x[None]
        share = budget._replace(work=budget.work * _UNROUNDED_SHARE)
        archive = yield from descend(model, outcome, rng, share, self.optimizer)
        best = archive.designs[:4]
        return archive.outcome.including(at_full_drive(model, best[0])), best


def round_gently(model: Model, x: np.ndarray, seed: int, budget: Budget) -> tuple[np.ndarray]:
    """The best design (D,) of one gentle batch from a continuous x, judged on the grid alone."""
    coarse, fine = (compile_cost(model, density=each) for each in DENSITIES)
    margins = HIDDEN / np.array([goal.scale for goal in model.goals])
    starts = turned(model, x[None], budget.batch // 2, np.random.default_rng(seed))
    aimed = tightened(coarse, 2 * margins), tightened(fine, margins)
    designs, costs, _ = _annealed(*aimed, starts, seed, STEPS[0], _SCHEDULES[0][0])
    return (np.asarray(designs, float)[np.asarray(costs).argmin()],)


def _convex_optimum(model: Model) -> np.ndarray | None:
    """None unless the relaxation leaves out nothing but the steps."""
    is_convex = len(convex_goals(model, model.goals)) == len(model.goals)
    if not is_convex or not (optimum := relaxation(model)) or optimum.impossible:
        return None
    x = model.variables.encode(optimum.coefficients)
    wanted = optimum.coefficients / np.abs(optimum.coefficients).max()
    reached = model.variables.excitation.coefficients(x, relaxed=True)
    lost = np.abs(reached / np.abs(reached).max() - wanted)  # to the ranges of the variables
    return x if np.sqrt((lost**2).mean()) < 0.02 else None


def _is_within(decibels: float, model: Model, found: Evaluation, ideal: Evaluation) -> bool:
    """Whether a design meets the limits, and comes so near to the continuous one's objectives."""
    pairs = zip(model.goals, ideal.values, strict=True)
    # A figure that is not in dB is held to 0.3 % for each 0.1 dB.
    units = [
        goal.weight * (1 if goal.figure.is_ratio else 0.03 * abs(value))
        for goal, value in pairs
        if goal.limit is None
    ]
    return found.feasible and found.objective <= ideal.objective + decibels * sum(units)


def _annealed(
    coarse: Cost, fine: Cost, starts: np.ndarray, seed: int, iterations: int, schedule: Schedule
) -> tuple:
    designs = anneal(coarse, starts, jax.random.key(seed), iterations, 0, schedule)
    return designs, *judge(fine, designs)
