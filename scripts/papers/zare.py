"""Zare and Baghaiee: positions on a circle, by ant colony against GA and invasive weeds."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import pdist

import jaxarray
from jaxarray.physics import Cut, direction
from papers.bench import Bench, Entry, Search
from papers.sources import best_known, broadside_figures, data, example
from papers.table import Figures, Finding, rows

RUNS, ITERATIONS = 30, 3000


class Case:
    def __init__(self, count: int, phi: int) -> None:
        self.count, self.phi = count, phi
        self.label = f"{count} elements, phi {phi}"
        self.name = f"zare_ring{count}_phi{phi}"
        self.printed = data("zare")[self.name.removeprefix("zare_")]

    def searches(self) -> dict[str, Search]:
        """The paper has as many ants as elements, and gives no settings for GA or IWO."""
        budget = {"population": self.count, "iterations": ITERATIONS}
        return {
            "aco": {"algorithm": "aco", **budget, "elite": 0, "evaporation": 1, "narrowing": 1},
            "ga": {"algorithm": "ga", **budget},
            "iwo": {"algorithm": "iwo", **budget},
            "aco, our form": {"algorithm": "aco", **budget},
        }

    def figures(self, analysis: jaxarray.Analysis) -> Figures:
        return {
            **broadside_figures(analysis, self.phi),
            "first_null_deg": analysis.pattern.fnbw(Cut("phi", self.phi)) / 2,
            "closest_wl": pdist(analysis.positions).min(),
        }

    def recomputed(self, algorithm: str) -> Figures:
        half = direction(90, np.array(self.printed[algorithm]["angles_deg"]))
        positions = self.count / (4 * np.pi) * np.concatenate([half, -half])
        problem = jaxarray.Problem(array={"kind": "table", "positions": positions})
        return self.figures(jaxarray.analyze(problem))


CASES = [Case(count, phi) for count in (10, 12) for phi in (90, 0)]


def _median_figures(entry: Entry) -> Figures:
    run = entry.median_run
    return {
        "sidelobes_db": run["goal_1_sidelobe_level"],
        "any_azimuth_db": run["sidelobe_level_db"],
        "first_null_deg": run["goal_2_fnbw"] / 2,
        "met": run["met"],
    }


def run(bench: Bench) -> Iterator[Finding]:
    for case in CASES:
        tables = example(case.name)
        entries = bench.contest(case.name, tables, case.searches(), RUNS)
        yield from (entry.rank for entry in entries.values())
        yield from rows(
            "Zare",
            case.label,
            printed=case.printed["aco"],
            recomputed=case.recomputed("aco"),
            method=_median_figures(entries["aco"]),
            polished=case.figures(bench.solve(tables)),
            best_known=best_known(case.name),
        )
        for rival in ("ga", "iwo"):
            found = rows(
                "Zare",
                f"{case.label}, {rival.upper()}",
                printed=case.printed[rival],
                recomputed=case.recomputed(rival),
                method=_median_figures(entries[rival]),
            )
            yield from (row for row in found if row.printed is not None)
