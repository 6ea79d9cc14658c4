"""Every algorithm at its default settings and one budget, beside the toolkit's own choice."""

from collections.abc import Iterator
from importlib.util import find_spec

from papers.bench import UNSTATED_BUDGET, Bench, Search
from papers.sources import example
from papers.table import Rank

PROBLEMS = ("ring37_sidelobes", "uca18_nulls", "linear200_thinned", "linear17_positions")
RUNS, DEFAULT_RUNS = 10, 3


def searches() -> dict[str, Search]:
    names = ["pso", "cfo", "firefly", "spiral", "aco", "ga", "iwo"]
    names += ["cmaes", "de"] if find_spec("evosax") else []
    settings = {"cfo": {"random_start": True}}  # or every seed gives the same run
    return {
        name: {"algorithm": name, **UNSTATED_BUDGET, **settings.get(name, {})} for name in names
    }


def run(bench: Bench) -> Iterator[Rank]:
    for name in PROBLEMS:
        tables = example(name)
        ranks = [entry.rank for entry in bench.contest(name, tables, searches(), RUNS).values()]
        yield from sorted(ranks, key=lambda rank: rank.median)
        yield bench.default(name, tables, DEFAULT_RUNS)
