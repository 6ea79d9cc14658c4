"""Search, polish, verify."""

import dataclasses
import time
from dataclasses import dataclass

import numpy as np

import optimizers
from jaxarray.errors import InputError
from jaxarray.synthesis.analysis import Analysis, GoalResult, analyze, describe
from jaxarray.synthesis.assessment import Assessment, assess
from jaxarray.synthesis.convex.weights import is_convex, relaxation
from jaxarray.synthesis.polishing import polish_design
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.search import Monitor, run_search


@dataclass(frozen=True, kw_only=True)
class Result(Analysis):
    """The design that `solve` found, its figures, and how it came about."""

    x: np.ndarray  # the variables
    cost: float  # as `problem.cost` weighs the exact figures
    before: Analysis  # of the array as it stood
    history: np.ndarray  # the search's best cost after each iteration; empty if there was none
    evaluations: int  # of the search
    seed: int
    seconds: float
    impossible: bool  # proven: no design meets every limit
    interrupted: bool = False


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` is the best design so far, verified."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@dataclass
class Progress:
    """What a solve has to show so far."""

    x: np.ndarray
    history: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0))
    evaluations: int = 0

    def searched(self, run: "optimizers.Run") -> None:
        if int(run.iteration):
            self.x, self.evaluations = np.asarray(run.x, float), int(run.result().evaluations)
            self.history = np.asarray(run.history, float)[: int(run.iteration)]

    def polished(self, x: np.ndarray) -> None:
        self.x = x


def solve(problem: Problem, *, seed: int | None = None, monitor: Monitor | None = None) -> Result:
    """Find the best design of a problem, and verify it.

    Args:
        problem: From `load_problem`, or a `Problem`.
        seed: Overrides the one in [search]. The same seed gives the same result.
        monitor: Is told of progress, and may save and restore the search.

    Raises:
        InputError: If the problem has nothing to vary, no goal, or cannot fit in memory.
        Interrupted: On Ctrl-C; a `KeyboardInterrupt` that holds the best design so far.
    """
    spec, monitor, began = problem.spec, monitor or Monitor(), time.perf_counter()
    problem.require_solvable()
    seed = spec.search.seed if seed is None else seed
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise InputError(f"the seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}")
    before, progress = analyze(problem), Progress(problem.start)
    try:
        if spec.search.runs_before(spec.polish.method):
            run_search(problem, seed, monitor, progress.searched)
        best = polish_design(problem, progress.x, seed, monitor, progress.polished)
        monitor.progress("verify", 0, 1)
        return verify(problem, best, progress, before, seed, began)
    except KeyboardInterrupt:
        best = assess(problem, progress.x)
        raise Interrupted(verify(problem, best, progress, before, seed, began, True)) from None


def verify(
    problem: Problem,
    best: Assessment,
    progress: Progress,
    before: Analysis,
    seed: int,
    began: float,
    interrupted: bool = False,
) -> Result:
    """`began` is when the work started, by `time.perf_counter`."""
    fields = vars(describe(problem, best))
    optimum = None if interrupted else relaxation(problem)
    if optimum and optimum.bound is not None:
        fields = fields | {"goals": _with_bound(problem, fields["goals"], optimum.bound)}
    return Result(
        **fields,
        x=best.x,
        cost=best.cost,
        before=before,
        history=progress.history,
        evaluations=progress.evaluations,
        seed=int(seed),
        seconds=time.perf_counter() - began,
        impossible=bool(optimum and optimum.impossible),
        interrupted=interrupted,
    )


def _with_bound(
    problem: Problem, goals: tuple[GoalResult, ...], bound: float
) -> tuple[GoalResult, ...]:
    (objective,) = (criterion for criterion in problem.criteria if criterion.limit is None)
    kind = "optimum" if is_convex(problem) else "relaxation"
    return tuple(
        dataclasses.replace(goal, bound=objective.sign * bound, bound_kind=kind)
        if index == objective.goal
        else goal
        for index, goal in enumerate(goals)
    )
