"""Chooses a problem's solvers, and runs them in one loop."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import jax
import numpy as np

import optimizers
from jaxarray.errors import InputError
from jaxarray.synthesis.beams import solve_beams
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.result import Result, conclude, nominal_analysis
from jaxarray.synthesis.solve.choice import polish_solvers, python_objects, search_solver
from jaxarray.synthesis.solvers.base import Budget, Journal, Method, Outcome, Solver
from jaxarray.synthesis.solvers.monitor import Journals, Monitor
from jaxarray.synthesis.verify.evaluation import evaluate
from optimizers.sharding import Devices

_CHECKPOINT_SECONDS = 5.0


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` is the best design so far, verified."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def solve(
    problem: Problem,
    *,
    seed: int | None = None,
    monitor: Monitor | None = None,
    algorithm: "optimizers.Algorithm | None" = None,
    optimizer: Any = None,
    devices: Devices = None,
) -> Result:
    """Find the best design of a problem, and verify it.

    Args:
        problem: From `load_problem`, or a `Problem`.
        seed: Overrides the one in [search]. The same seed gives the same result.
        monitor: Is told of progress, and may save and restore the work.
        algorithm: From `optimizers`, or your own. It runs in place of the algorithm, its settings
            and the population in [search].
        optimizer: An optax optimiser for the gradient steps of the polish and of `local_steps`.
        devices: Those that share the population, such as what `optimizers.join_processes` returns.

    Raises:
        InputError: If the problem has nothing to vary, no goal, or cannot fit in memory.
        Interrupted: On Ctrl-C; a `KeyboardInterrupt` that holds the best design so far.
    """
    spec, monitor, began = problem.spec, monitor or Monitor(), time.perf_counter()
    problem.require_solvable()
    seed = spec.search.seed if seed is None else seed
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise InputError(f"the seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}")
    nominal_analysis(problem)  # an array that cannot be analysed is refused before any work
    searches, objects = spec.searches or algorithm is not None, python_objects(algorithm, optimizer)
    if devices is not None and not searches:
        raise InputError("only a population is shared between devices; add a [search] table")

    def run(problem: Problem, start: Outcome, monitor: Monitor) -> Outcome:
        solvers = polish_solvers(spec, optimizer)
        if searches:
            solvers.insert(0, search_solver(spec, monitor, algorithm, optimizer, devices))
        return run_solvers(problem, solvers, start, seed, monitor)

    if problem.beams:
        result = solve_beams(problem, seed, monitor, run, objects)
    else:
        outcome = run(problem, Outcome(problem.start), monitor)
        try:
            result = conclude(problem, outcome, seed, began, objects)
        except KeyboardInterrupt:  # a large array's figures take seconds, and the design is at hand
            result = conclude(problem, replace(outcome, status="interrupted"), seed, began, objects)
    if result.interrupted:
        raise Interrupted(result)
    return result


def assist(problem: Problem, seed: int, devices: Devices) -> bool:
    """Take part in the search of another process's `solve`. Says whether it was interrupted."""
    search = search_solver(problem.spec, Monitor(), devices=devices)
    outcome = run_solvers(problem, [search], Outcome(problem.start), seed, Monitor())
    return outcome.status == "interrupted"


def run_solvers(
    problem: Problem, solvers: Sequence[Solver], outcome: Outcome, seed: int, monitor: Monitor
) -> Outcome:
    """Run in turn each solver that applies. Ctrl-C and the time limit show in the status."""
    model, polish, key = problem.model, problem.spec.polish, jax.random.key(seed)
    budget = Budget.for_device(polish.effort, polish.starts, polish.steps)
    budget.require_room_for(model)
    journals: Journals | None = None
    deadline = save_at = np.inf
    for solver in solvers:
        is_done = outcome.status == "finished" and solver.stage != "verify"
        if is_done or outcome.status in ("stopped", "interrupted") or not solver.applies(model):
            continue
        began = time.perf_counter()
        outcome = replace(outcome, progress=(0, 100), evaluations=0)
        try:
            monitor.begin(solver.name)
            if solver.stage != "search":
                monitor.progress(solver.stage, 0, 100)
                outcome = outcome.verified(model)
                if journals is None:
                    journals = monitor.restore_polish(outcome.best.x)
                    deadline = began + (polish.time_limit or np.inf)
                    save_at = began + _CHECKPOINT_SECONDS
                outcome = replace(outcome, journal=Journal(journals.setdefault(solver.name, [])))
            states: Any = solver.run(model, outcome, key, budget)
            with closing(states):
                for outcome in states:
                    now = time.perf_counter()
                    monitor.progress(solver.stage, *outcome.progress)
                    if now > deadline and solver.stage == "polish":
                        outcome = _stopped(
                            outcome, f"[polish] time_limit stopped the {solver.name}"
                        )
                        break
                    if journals and now > save_at:
                        monitor.checkpoint_polish(journals)
                        save_at = time.perf_counter() + _CHECKPOINT_SECONDS
            outcome = outcome.verified(model)
        except KeyboardInterrupt:
            outcome = replace(outcome, status="interrupted")
        except (MemoryError, jax.errors.JaxRuntimeError) as error:
            if not (isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error)):
                raise
            outcome = _stopped(outcome, f"the {solver.name} ran out of memory")
        if outcome.evaluations:
            method = Method(solver.name, time.perf_counter() - began, outcome.evaluations)
            outcome = replace(outcome, methods=(*outcome.methods, method))
    if journals is not None:
        monitor.checkpoint_polish({} if outcome.status in ("running", "finished") else journals)
    return _at_full_drive(model, outcome.verified(model))


def _at_full_drive(model: Model, outcome: Outcome) -> Outcome:
    """An EIRP is for the strongest element at the top amplitude, so the design is written so."""
    place, x = model.variables.excitation.slices.get("amplitude"), outcome.best.x.copy()
    figures = [goal.figure for goal in model.goals]
    has_functions = any(callable(getattr(each.table, "function", None)) for each in figures)
    if not place or outcome.front or has_functions or not any(f.is_per_drive for f in figures):
        return outcome
    amplitudes, top = model.variables.excitation.amplitudes(x), model.variables.bounds[1][0]
    if not 0 < amplitudes.max() < top * (1 - 1e-9):
        return outcome
    x[place] = amplitudes * top / amplitudes.max()
    scaled = evaluate(model, x)
    return (
        replace(outcome, candidates=(scaled,))
        if scaled.feasible >= outcome.best.feasible
        else outcome
    )


def _stopped(outcome: Outcome, reason: str) -> Outcome:
    note = f"{reason}, so better designs may exist"
    note += " and no bound was sought" * (outcome.bound is None)
    return replace(outcome, status="stopped").noting(note)
