"""The two steps of a run, in this process or on a worker. Neither writes a file."""

import hashlib
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np

import optimizers
from jaxarray.errors import InputError
from jaxarray.io.checkpoints import fingerprint
from jaxarray.io.problems import build_problem
from jaxarray.io.results import result_record
from jaxarray.studies.plan import NO_SEARCH, Configuration, Family, Plan, naming_point
from jaxarray.synthesis.analysis import Analysis, analyze
from jaxarray.synthesis.polishing import polish_design
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.search import ITERATIONS, POPULATION, Monitor, run_search, search_arguments
from jaxarray.synthesis.solver import Progress, verify
from optimizers.memory import require_memory

Record = dict[str, Any]
"""What `result.json` holds; for a run that failed, just its `error`."""

_MOST_RUNS, _MOST_EVALUATIONS = 32, 2**19  # in a batch, all of which an interruption loses


@dataclass(frozen=True)
class Batch:
    """Searches that run as one. Its make-up depends on the plan alone, never on what is done."""

    family: Family
    seeds: range
    width: int  # a last, short batch is padded to this, so that it compiles nothing
    x64: bool  # a worker does not inherit the caller's precision


class Searched(NamedTuple):
    """The outcome of a batch."""

    progress: dict[int, Progress]  # by seed
    seconds: float  # for each run
    error: str | None = None


class Job(NamedTuple):
    """A batch, and those of its runs that are still to do."""

    batch: Batch
    runs: list[tuple[Configuration, int]]


Finished = tuple[Configuration, int, Record]


def batches(plan: Plan) -> Iterator[Batch]:
    for family in plan.families:
        seeds, width = family[0].seeds, _width(plan, family[0])
        for first in range(0, len(seeds), width):
            yield Batch(family, seeds[first : first + width], width, bool(jax.enable_x64.value))


def _width(plan: Plan, configuration: Configuration) -> int:
    search, runs = configuration.spec.search, plan.study.runs
    if configuration.algorithm == NO_SEARCH or search.time_limit:  # each run has its own clock
        return 1
    evaluations = (search.population or POPULATION) * (search.iterations or ITERATIONS)
    most = plan.study.batch or max(1, min(_MOST_RUNS, _MOST_EVALUATIONS // evaluations))
    count = -(-runs // most)
    return -(-runs // count)


def validate(plan: Plan, runs_here: bool) -> dict[Configuration, str]:
    """Build every problem, to refuse a bad one now. Returns a mark of all that shapes its runs."""
    marks = {}
    for configuration in plan.configurations:
        with naming_point(configuration.swept):
            problem = _problem(configuration)
            dimension = problem.cost.periodic.size
            if configuration.algorithm != NO_SEARCH:
                algorithm, arguments = search_arguments(problem)
                if runs_here:
                    _require_memory(algorithm, dimension, arguments["iterations"])
        manner = _width(plan, configuration), problem.spec.search.time_limit, jax.enable_x64.value
        marks[configuration] = hashlib.sha256(
            f"{fingerprint(problem)}{manner}".encode()
        ).hexdigest()
    return marks


def _require_memory(algorithm: "optimizers.Algorithm", dimension: int, iterations: int) -> None:
    try:
        require_memory(algorithm, dimension, iterations, jax.local_devices())
    except optimizers.MemoryLimitError as error:
        raise InputError(f"[search] population: {error}") from None


@lru_cache(maxsize=4)
def _problem(configuration: Configuration) -> Problem:
    return build_problem(configuration.name, configuration.spec)


@lru_cache(maxsize=4)
def _before(configuration: Configuration) -> Analysis:
    return analyze(_problem(configuration))


def forget() -> None:
    """Let go of the problems that were built, whose matrices may be large."""
    _problem.cache_clear()
    _before.cache_clear()


def describe_failure(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:500]


def search_batch(batch: Batch) -> Searched:
    began = time.perf_counter()
    try:
        with jax.enable_x64(batch.x64):
            progress = _search(batch)
    except Exception as error:  # whatever it is, the rest of the study goes on
        return Searched({}, 0.0, describe_failure(error))
    return Searched(progress, (time.perf_counter() - began) / len(batch.seeds))


def _search(batch: Batch) -> dict[int, Progress]:
    problem = _problem(batch.family[0])
    if batch.width == 1:  # exactly as `solve` goes about it
        alone = Progress(problem.start)
        if batch.family[0].algorithm != NO_SEARCH:
            run_search(problem, batch.seeds[0], Monitor(), alone.searched)
        return {batch.seeds[0]: alone}
    algorithm, arguments = search_arguments(problem)
    keys = jax.vmap(jax.random.key)(np.resize(np.array(batch.seeds, np.uint32), batch.width))
    found = jax.device_get(
        optimizers.minimize_many(problem.cost, problem.bounds, algorithm, keys=keys, **arguments)
    )
    return {
        seed: Progress(
            x.astype(float), history[: count // algorithm.population_size].astype(float), int(count)
        )
        for seed, x, history, count in zip(
            batch.seeds, found.x, found.history, found.evaluations, strict=False
        )
    }


def finish_run(configuration: Configuration, seed: int, searched: Searched, x64: bool) -> Record:
    """Polish and verify what the search found for one seed."""
    if searched.error:
        return {"error": searched.error}
    began, progress = time.perf_counter() - searched.seconds, searched.progress[seed]
    try:
        with jax.enable_x64(x64):
            problem = _problem(configuration)
            best = polish_design(problem, progress.x, seed, Monitor(), lambda x: None)
            if not np.isfinite(best.cost):
                return {"error": "no design with a finite cost was found"}
            before = _before(configuration)
            return result_record(verify(problem, best, progress, before, seed, began))
    except Exception as error:
        return {"error": describe_failure(error)}


def run_here(jobs: list[Job]) -> Generator[Finished]:
    for batch, runs in jobs:
        searched = search_batch(batch)
        for configuration, seed in runs:
            yield configuration, seed, finish_run(configuration, seed, searched, batch.x64)
