"""Three ways to attack a problem: a paper's method alone, the whole solver, and a contest."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxarray
import optimizers
from optimizers import catalog
from papers.sources import Tables
from papers.table import Rank

Search = Mapping[str, Any]
"""A [search] table, with `algorithm`, `population` and `iterations`."""

UNSTATED_BUDGET = {"population": 128, "iterations": 200}  # the toolkit's default
SEEDS = 9  # odd, so that the median is a run


class Entry(NamedTuple):
    """One algorithm's part in a contest."""

    rank: Rank
    median_run: Mapping[str, Any]  # a row of the study's runs.csv


@dataclass(frozen=True)
class Bench:
    quick: bool = False  # token budgets, which only show that everything runs

    def search(self, problem: jaxarray.Problem, search: Search) -> np.ndarray:
        """The variables of the median run.

        Unlike `solve`, and like the papers, this neither starts one member from the steered
        uniform feed nor lets phases wrap round.
        """
        settings = dict(self._budgeted(search))
        name, size, iterations = map(settings.pop, ("algorithm", "population", "iterations"))
        found = optimizers.minimize_many(
            problem.cost,
            problem.bounds,
            catalog.create(name, size, **settings),
            keys=jax.vmap(jax.random.key)(np.arange(SEEDS)),
            iterations=iterations,
            periodic=np.zeros(len(problem.start), bool),
        )
        return np.asarray(found.x)[np.argsort(np.asarray(found.cost))[SEEDS // 2]]

    def alone(self, tables: Tables, search: Search) -> jaxarray.Analysis:
        problem = jaxarray.load_problem(tables)
        return jaxarray.analyze(problem, self.search(problem, search))

    def solve(self, tables: Tables) -> jaxarray.Result:
        """The problem's own search, then the default polish."""
        return jaxarray.solve(jaxarray.load_problem(tables | {"polish": self._polish}))

    def contest(
        self, name: str, tables: Tables, searches: Mapping[str, Search], runs: int
    ) -> dict[str, Entry]:
        """Unpolished searches over many seeds, each tested against the best."""
        sweep = {"search": [self._budgeted(search) for search in searches.values()]}
        tables = tables | {"polish": {"method": "none"}}
        return self._study(name, tables, list(searches), runs, sweep)

    def default(self, name: str, tables: Tables, runs: int) -> Rank:
        """What the toolkit does when a problem has no [search]."""
        tables = tables | {"search": {}, "polish": self._polish}
        return self._study(name, tables, ["default"], runs, {})["default"].rank

    @property
    def _polish(self) -> Tables:
        return {"starts": 2, "steps": 10} if self.quick else {}

    def _budgeted(self, search: Search) -> Search:
        return {**search, "iterations": 5} if self.quick else search

    def _study(
        self, name: str, tables: Tables, labels: list[str], runs: int, sweep: Tables
    ) -> dict[str, Entry]:
        runs = min(runs, 3) if self.quick else runs
        clock = [time.process_time()]
        study = jaxarray.run_study(
            tables,
            study={"runs": runs, "sweep": sweep},
            progress=lambda *_: clock.append(time.process_time()),
        )
        if errors := [row["error"] for row in study.rows if row["error"]]:
            raise RuntimeError(f"{name}: {errors[0]}")
        entries = {}
        seconds = np.diff(clock[::runs]).tolist()
        for label, summary, spent in zip(labels, study.summary, seconds, strict=True):
            own = [row for row in study.rows if row["configuration"] == summary["configuration"]]
            own.sort(key=lambda row: row["cost"])
            columns = {key: summary[key] for key in Rank._fields[2:-1]}
            entries[label] = Entry(Rank(name, label, **columns, cpu_seconds=spent), own[runs // 2])
        return entries
