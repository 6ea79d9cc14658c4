"""The population search of a problem, in pieces that can be watched, saved and stopped."""

import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import optimizers
from jaxarray.errors import InputError
from jaxarray.synthesis.problem import Problem
from optimizers import catalog

POPULATION, ITERATIONS = 128, 200
_PIECE_SECONDS = 0.2  # how long Ctrl-C or a progress bar may have to wait


class Monitor:
    """Watches a solve. Each method may be overridden."""

    def progress(self, stage: str, done: int, total: int) -> None:
        """Called now and then with the stage: "search", "polish" or "verify"."""

    def restore(self, fresh: "optimizers.Run") -> "optimizers.Run":
        """The search to go on with: `fresh`, or one like it that `checkpoint` was given."""
        return fresh

    def checkpoint(self, run: "optimizers.Run") -> None:
        """Called as `checkpoint_every` asks, and when the search is cut short."""


def search_arguments(problem: Problem) -> tuple["optimizers.Algorithm", dict[str, Any]]:
    """The algorithm that [search] names, and the other keywords of `optimizers.minimize`."""
    search = problem.spec.search
    try:
        algorithm = catalog.create(search.name, search.population or POPULATION, **search.settings)
    except (ValueError, ImportError) as error:
        raise InputError(f"[search]: {error}") from None
    return algorithm, {
        "iterations": search.iterations or ITERATIONS,
        "initial": problem.start[None],
        "target": search.target,
        "patience": search.patience,
    }


def run_search(
    problem: Problem, seed: int, monitor: Monitor, found: Callable[["optimizers.Run"], None]
) -> "optimizers.Run":
    """Run [search]. However it is cut into pieces, the outcome is the same to the bit."""
    algorithm, arguments = search_arguments(problem)
    try:
        run = optimizers.start(
            problem.cost, problem.bounds, algorithm, key=jax.random.key(seed), **arguments
        )
    except optimizers.MemoryLimitError as error:
        raise InputError(f"[search] population: {error}") from None
    run, cost = monitor.restore(run), jax.device_put(problem.cost)
    total = arguments["iterations"]
    saving = problem.spec.search.checkpoint_every
    every = saving or total
    deadline = time.monotonic() + (problem.spec.search.time_limit or np.inf)
    steps, saved = 1, int(run.iteration)
    try:
        found(run)
        while not run.done and time.monotonic() < deadline:
            began, done = time.monotonic(), int(run.iteration)
            run = jax.block_until_ready(
                optimizers.advance(cost, run, min(steps, every - done % every))
            )
            found(run)
            done, took = int(run.iteration), time.monotonic() - began
            steps = int(np.clip(steps * _PIECE_SECONDS / max(took, 1e-6), 1, min(8 * steps, total)))
            monitor.progress("search", done, total)
            if saving and done % every == 0:
                monitor.checkpoint(run)
                saved = done
    finally:
        if int(run.iteration) != saved and (saving or not run.done):
            monitor.checkpoint(run)
    return run
