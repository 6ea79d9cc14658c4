"""Picks and runs the polish that suits a problem."""

from collections.abc import Callable

import numpy as np

import optimizers
from jaxarray.synthesis.assessment import Assessment, assess
from jaxarray.synthesis.autocorrelation import shaped_line
from jaxarray.synthesis.convex.weights import best_weights, is_convex, weights_are_convex
from jaxarray.synthesis.descent import descend, descend_to_steps
from jaxarray.synthesis.finishing import finish
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.search import Monitor


def polish_design(
    problem: Problem,
    x: np.ndarray,
    seed: int,
    monitor: Monitor,
    found: Callable[[np.ndarray], None],
) -> Assessment:
    """Improve on `x` as [polish] says, telling `found` of each gain.

    By its exact figures, the outcome is never worse than `x`.
    """
    settings, best = problem.spec.polish, assess(problem, x)

    def consider(candidate: Assessment) -> None:
        nonlocal best
        best = min(best, candidate, key=lambda each: each.rank)
        found(best.x)

    def report(done: float) -> None:
        monitor.progress("polish", int(80 * done), 100)

    if settings.method == "none":
        return best
    report(0)
    if settings.method == "hill_climb":
        sweeps = {"sweeps": settings.steps} if settings.steps else {}
        consider(
            assess(problem, optimizers.hill_climb(problem.cost, x, problem.bounds, **sweeps).x)
        )
        return best
    use_convexity = settings.method == "auto" and weights_are_convex(problem)
    if use_convexity and is_convex(problem) and (exact := best_weights(problem, x)) is not None:
        consider(assess(problem, exact))
        return best
    if settings.method == "auto" and (shaped := shaped_line(problem)) is not None:
        consider(finish(problem, assess(problem, shaped)))
        if best.feasible:
            return best

    search = descend_to_steps if problem.space.feed.is_discrete else descend
    finalists = [
        assess(problem, each) for each in search(problem, x, np.random.default_rng(seed), report)
    ]
    for finalist in finalists:
        consider(finalist)
    # A design just outside a limit may well become the best once it is brought inside.
    hopeful = min(best, *finalists, key=lambda each: each.hope)
    if use_convexity and (exact := best_weights(problem, hopeful.x)) is not None:
        consider(hopeful := min(hopeful, assess(problem, exact), key=lambda each: each.rank))
        if not problem.space.motion:
            return best
    consider(finish(problem, hopeful))
    return best
