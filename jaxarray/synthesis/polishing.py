"""Picks and runs the polish that suits a problem.

Effort is set by counting operations, never by the clock, so that a seed fixes the result.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np

import optimizers
from jaxarray.synthesis.assessment import Assessment, assess
from jaxarray.synthesis.convex.weights import (
    best_weights,
    is_convex,
    relaxation,
    weights_are_convex,
)
from jaxarray.synthesis.finishing import finish
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.search import Monitor

BUDGET = 3e11  # multiply-adds of forward passes for the descent
MOST_STARTS = 256
FINALISTS = 4


def polish_design(
    problem: Problem,
    x: np.ndarray,
    seed: int,
    monitor: Monitor,
    found: Callable[[np.ndarray], None],
) -> Assessment:
    """Improve on `x` as [polish] says; never worse by the exact figures. `found` hears of each gain."""
    method, best = problem.spec.polish.method, assess(problem, x)

    def consider(*candidates: Assessment) -> None:
        nonlocal best
        best = min(best, *candidates, key=lambda each: each.rank)
        assert best.x is not None
        found(best.x)

    if method == "none":
        return best
    monitor.progress("polish", 0, 3)
    if method == "hill_climb":
        steps = {"sweeps": problem.spec.polish.steps} if problem.spec.polish.steps else {}
        consider(assess(problem, optimizers.hill_climb(problem.cost, x, problem.bounds, **steps).x))
        return best
    if method == "auto" and is_convex(problem) and (exact := best_weights(problem, x)) is not None:
        consider(assess(problem, exact))
        return best

    rng = np.random.default_rng(seed)
    finalists = _descend(problem, x, rng)
    monitor.progress("polish", 1, 3)
    consider(*(assess(problem, each) for each in finalists))
    monitor.progress("polish", 2, 3)
    if (
        method == "auto"
        and weights_are_convex(problem)
        and (exact := best_weights(problem, best.x)) is not None
    ):
        consider(assess(problem, exact))
    consider(finish(problem, best))
    return best


@cache
def _adam() -> Any:
    import optax  # slow to import

    return optax.adam(0.01)


def _starts(problem: Problem, x: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`x`, then designs scattered ever more widely about the array as it stands."""
    (lower, upper), space = problem.bounds, problem.space
    centres = [problem.start]
    if space.feed.phase is not None and (relaxed := relaxation(problem)):
        centres.append(space.encode(relaxed.coefficients))
    spread = np.geomspace(0.02, 0.6, count)[:, None]
    scattered = np.resize(centres, (count, len(x))) + spread * (upper - lower) * rng.normal(
        size=(count, len(x))
    )
    # Fold back into the box, so that no variable starts on a bound or wraps twice.
    share = (scattered - lower) / np.where(upper > lower, upper - lower, 1)
    share = np.where(space.periodic, share % 1, 1 - np.abs(share % 2 - 1))
    return np.concatenate([x[None], lower + (upper - lower) * share])[:count]


def _descend(problem: Problem, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    settings, cost = problem.spec.polish, jax.device_put(problem.cost)
    steps = settings.steps or 100
    count = settings.starts or int(np.clip(BUDGET / (cost.work * 5 * steps * 3), 2, MOST_STARTS))
    optimizer = _adam() if settings.method == "adam" else None
    found = optimizers.polish_each(
        cost,
        _starts(problem, x, count, rng),
        problem.bounds,
        optimizer,
        steps=steps,
        periodic=problem.space.periodic,
    )
    return np.asarray(found.x, float)[np.argsort(found.cost)[:FINALISTS]]
