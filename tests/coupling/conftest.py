"""The arrays that the coupling tests share."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from jaxarray.physics.coupling import Wires, make_wires, with_structure

PAPER_DATA = Path(__file__).parents[2] / "scripts" / "paper_data"


class Case(NamedTuple):
    positions: np.ndarray
    wires: Wires
    weights: np.ndarray
    printed_dbi: float | None = None


def ring(radius, count, sides, rotation):
    turns = np.arange(count) / count
    points = np.exp(2j * np.pi * turns)
    if sides:
        corners = np.linspace(0, 1, sides + 1)
        points = np.interp(turns, corners, np.exp(2j * np.pi * corners))
    return radius * points * np.exp(1j * np.deg2rad(rotation))


def paper_cases(name):
    paper = json.loads((PAPER_DATA / f"{name}.json").read_text())
    for key, array in paper["arrays"].items():
        rings = zip(array["radii"], array["counts"], array["rotation"], strict=True)
        points = np.concatenate([ring(r, n, array["sides"], turn) for r, n, turn in rings])
        x = -points.real if paper["mirrored"] else points.real
        positions = np.stack([x, points.imag, 0 * x], axis=-1)
        if "amplitude" in array:
            weights = array["amplitude"] * np.exp(1j * np.deg2rad(array["phase_deg"]))
        else:
            weights = np.exp(2j * np.pi * x)  # steered to the user
        wires = with_structure(make_wires(len(x), paper["length"], paper["radius"]), positions)
        yield key, Case(positions, wires, weights, array["printed_directivity_dbi"])


def irregular(seed, lengths, radii, height=0.0, **options):
    """Six staggered wires on a jittered lattice, with random voltages."""
    rng = np.random.default_rng(seed)
    lattice = np.array([[0.55 * i, 0.55 * j + 0.2 * i, height] for i in range(3) for j in range(2)])
    positions = lattice + rng.uniform(-1, 1, (6, 3)) * [0.1, 0.1, 0.25]
    wires = make_wires(6, rng.uniform(*lengths, 6), rng.uniform(*radii, 6), **options)
    weights = rng.uniform(1, 3, 6) * np.exp(2j * np.pi * rng.random(6))
    return Case(positions, with_structure(wires, positions), weights)


def regular(positions, weights, *sizes, **options):
    positions = np.array(positions, dtype=float)
    wires = with_structure(make_wires(len(positions), *sizes, **options), positions)
    return Case(positions, wires, np.array(weights, dtype=complex))


@pytest.fixture(scope="session")
def cases():
    loads = {"series": [50, 20 + 10j, 30 - 60j, 75, 80j, 0], "driven": [1, 1, 0, 1, 0, 0]}
    line = [[0, 0.4 * n, 0.3] for n in range(4)]
    return {
        **dict(paper_cases("mahmoud")),
        **dict(paper_cases("montaser")),
        "staggered": irregular(0, (0.4, 0.6), (0.001, 0.004)),
        "equal": irregular(1, (0.47, 0.47), (0.002, 0.002)),
        "short": irregular(2, (0.2, 0.35), (0.0005, 0.001)),
        "long": irregular(3, (0.6, 0.8), (0.0005, 0.002)),
        "thin": irregular(4, (0.45, 0.55), (1e-5, 1e-4)),
        "thick": irregular(9, (0.42, 0.55), (0.004, 0.006)),
        "slanted": irregular(5, (0.4, 0.55), (0.001, 0.003), axis=(1, -2, 3)),
        "loaded": irregular(6, (0.42, 0.55), (0.001, 0.003), **loads),
        "vertical_ground": irregular(7, (0.4, 0.55), (0.001, 0.003), 0.6, ground=True, **loads),
        "horizontal_ground": irregular(
            8, (0.4, 0.55), (0.001, 0.003), 0.5, ground=True, axis=(1, 0, 0)
        ),
        "row_over_ground": regular(line, [1, 1j, -1, 2], 0.48, 0.002, ground=True, axis=(1, 0, 0)),
        "posts_over_ground": regular(line, [1, 1j, -1, 2], 0.48, 0.002, ground=True),
        "collinear": regular([[0, 0, 0.55 * n] for n in range(4)], [1, 2, 2j, 1], 0.5, 0.002),
        "yagi": regular(
            [[x, 0, 0] for x in (-0.2, 0, 0.2, 0.45)],
            [0, 1, 0, 0],
            [0.5, 0.47, 0.43, 0.42],
            0.002,
            driven=[0, 1, 0, 0],
        ),
    }


@pytest.fixture(scope="session")
def random_cases():
    return [
        irregular(seed, (0.3, 0.7), (0.0003, 0.005), series=50 * (seed % 2))
        for seed in range(100, 130)
    ]
