"""Tummala and Sravan (2016): tapering and thinning 331 elements, by the firefly algorithm."""

from collections.abc import Iterator

import jaxarray
from papers.bench import UNSTATED_BUDGET, Bench
from papers.sources import as_built, best_known, bound, broadside_figures, data, example
from papers.table import Figures, Row, rows

# The paper gives no budget and no settings. Unnormalised pulls need these scales: with an
# absorption of 1 no firefly sees another among 331 variables, and with an attraction of 1 the sum
# of the pulls overshoots.
METHOD = {
    "algorithm": "firefly",
    **UNSTATED_BUDGET,
    "normalize": False,
    "attraction": 1 / UNSTATED_BUDGET["population"],
    "absorption": 1 / 331,
    "randomness": 0.2,
}

CASES = {"taper": "amplitudes", "thinned": "184 on", "thinned_taper": "193 on with amplitudes"}


def recomputed(case: str) -> Figures:
    """Some rows of Tables 2 and 3 have the wrong length; they are cut, or padded with zeros."""
    amplitude = [1.0]  # of the centre element, which the tables leave out
    for ring, row in enumerate(data("tummala")[case], 1):
        amplitude += (row + [0] * 6 * ring)[: 6 * ring]
    problem = as_built(example(f"tummala_{case}_dipoles"), amplitude=amplitude)
    return broadside_figures(jaxarray.analyze(problem))


def _solved(bench: Bench, name: str) -> dict[str, Figures]:
    tables = example(name)
    result = bench.solve(tables)
    return {
        "method": broadside_figures(bench.alone(tables, METHOD)),
        "polished": broadside_figures(result),
        "best_known": best_known(name),
        "bound": bound(result, "sidelobes_db"),
    }


def run(bench: Bench) -> Iterator[Row]:
    for case, label in CASES.items():
        yield from rows(
            "Tummala",
            f"{label}, dipoles",
            printed={"sidelobes_db": data("tummala")["printed_sidelobes_db"][case]},
            recomputed=recomputed(case),
            **_solved(bench, f"tummala_{case}_dipoles"),
        )
        yield from rows("Tummala", f"{label}, isotropic", **_solved(bench, f"tummala_{case}"))
    for case in ("taper", "thinned"):
        label = f"{CASES[case]}, isotropic, every azimuth"
        yield from rows("Tummala", label, **_solved(bench, f"hex331_{case}"))
