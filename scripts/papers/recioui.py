"""Recioui (2018): amplitudes or phases of 37 elements on three rings, by spiral optimisation."""

from collections.abc import Iterator

import jaxarray
from papers.bench import UNSTATED_BUDGET, Bench
from papers.sources import Tables, best_known, bound, broadside_figures, data, example
from papers.table import Figures, Row, rows

# The paper gives no budget, contraction or angle.
METHOD = {"algorithm": "spiral", **UNSTATED_BUDGET, "shuffle": False, "contraction": 0.95}


def cases() -> Iterator[tuple[str, str, Tables]]:
    """The paper's six, and three other readings of them: (label, name, tables)."""
    for varied in ("amplitude", "phase"):
        for aim in ("sidelobes", "directivity", "both"):
            name = f"recioui_{varied}_{aim}"
            yield f"{varied}s for {aim}", name, example(name)
    tables = example("recioui_amplitude_sidelobes")
    yield "amplitudes, any directivity", "recioui_unlimited", tables | {"goal": tables["goal"][:1]}
    yield "amplitudes, every azimuth", "ring37_sidelobes", example("ring37_sidelobes")
    tables = example("recioui_phase_sidelobes")
    one_side = {"figure": "level", "theta": [20.8, 90], "phi": 0}  # from uniform feed's first null
    tables["goal"] = [one_side, *tables["goal"][1:]]
    yield "phases, one side of the cut", "recioui_phase_one_side", tables


def figures(analysis: jaxarray.Analysis) -> Figures:
    return {**broadside_figures(analysis), "directivity_dbi": float(analysis.pattern.directivity())}


def run(bench: Bench) -> Iterator[Row]:
    for label, name, tables in cases():
        result = bench.solve(tables)
        yield from rows(
            "Recioui",
            label,
            printed=data("recioui").get(name.removeprefix("recioui_"), {}),
            method=figures(bench.alone(tables, METHOD)),
            polished=figures(result),
            best_known=best_known(name),
            bound=bound(result, "directivity_dbi" if "directivity" in name else "sidelobes_db"),
        )
