"""The shipped problems, the papers' tables, and the figures that several papers share."""

import json
from pathlib import Path
from typing import Any

import jaxarray
from papers.table import Figures

Tables = dict[str, Any]
"""Those of a problem file."""

DATA = Path(__file__).parents[1] / "paper_data"


def data(name: str) -> dict[str, Any]:
    return json.loads((DATA / f"{name}.json").read_text())


def best_known(name: str) -> Figures:
    return data("best_known").get(name, {})


def example(name: str) -> Tables:
    return jaxarray.load_problem(name).source


def as_built(tables: Tables, **array: Any) -> jaxarray.Problem:
    """A problem's hardware with no goals, and these keys of [array] replaced."""
    hardware = {key: tables[key] for key in ("element", "beam") if key in tables}
    return jaxarray.load_problem(hardware | {"array": tables["array"] | array})


def bound(result: jaxarray.Result, figure: str) -> Figures:
    """The proven bound on the first goal, as that `figure`, if there is one."""
    value = result.goals[0].bound
    return {} if value is None else {figure: value}


def broadside_figures(analysis: jaxarray.Analysis, phi: float = 0) -> Figures:
    """Sidelobes are as the first goal judges them, or else past the first minimum at `phi`."""
    if analysis.goals and analysis.goals[0].figure in ("sidelobe_level", "level"):
        sidelobes = analysis.goals[0].value
    else:
        sidelobes = analysis.pattern.sidelobe_level(cut=jaxarray.physics.Cut("phi", phi))
    return {
        "sidelobes_db": sidelobes,
        "any_azimuth_db": analysis.sidelobe_level_db,
        "met": analysis.met,
    }
