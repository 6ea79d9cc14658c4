import sys
from pathlib import Path

import pytest

import jaxarray

sys.path.insert(0, str(Path(__file__).parent))


@pytest.fixture(scope="session")
def ring():
    return jaxarray.solve(jaxarray.load_problem("ring37_sidelobes"))


@pytest.fixture(scope="session")
def steered():
    """No symmetry, and its worst sidelobe lies outside the cut through the beam."""
    problem = jaxarray.Problem(
        array={"kind": "rectangular", "counts": [8, 6], "dead": [3]},
        beam={"theta": 30, "phi": 40},
        goal=[
            {"figure": "sidelobe_level", "beyond": 25, "max": -20},
            {"figure": "level", "theta": [-60, -45], "max": -45},
            {"figure": "level", "theta": 70, "phi": 130, "max": -50},
        ],
    )
    return jaxarray.analyze(problem)
