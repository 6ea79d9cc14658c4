"""The peer of `taper`: a program that imports nothing of ours.

It reads positions (N, 2) as JSON, and prints the amplitudes. Its argument names the symmetry that
it may use. A grid fine enough for 0.15 dB would take Clarabel far longer than this does: it solves
on a coarse grid, adds the peaks that rise between the points, and solves again.
"""

import json
import sys

import cvxpy as cp
import numpy as np
from scipy.ndimage import maximum_filter

BEYOND = 12  # degrees
SETTLED_DB = 0.1
FINE, COARSE = 0.006, 8  # the step in direction cosine, and how many make one of the first grid


def tied(positions: np.ndarray, symmetry: str) -> np.ndarray:
    """The matrix (N, G) that gives like elements one weight."""
    z = positions @ [1, 1j]
    invariant = {"none": z, "point": z**2, "hexagon": abs(z) + 1j * np.cos(6 * np.angle(z))}
    _, group = np.unique(invariant[symmetry].round(6), return_inverse=True)
    return np.eye(group.max() + 1)[group]


def best_taper(positions: np.ndarray, symmetry: str) -> np.ndarray:
    # Real weights always give opposite directions the same level.
    sector, inner = np.pi / (6 if symmetry == "hexagon" else 1), np.sin(np.deg2rad(BEYOND))
    sines = np.linspace(inner, 1, COARSE * int((1 - inner) / FINE / COARSE) + 1)
    azimuths = np.linspace(0, sector, COARSE * int(sector / FINE / COARSE) + 1)
    paths = np.stack([np.cos(azimuths), np.sin(azimuths)], 1) @ positions.T
    phases = np.multiply.outer(2 * np.pi * sines, paths, dtype=np.float32)
    ties = tied(positions, symmetry).astype(np.float32)
    # With opposite weights tied the pattern is real, and the program linear.
    waves = (np.cos, np.sin) if symmetry == "none" else (np.cos,)
    parts = [wave(phases) @ ties for wave in waves]

    chosen = np.zeros(phases.shape[:2], bool)
    chosen[::COARSE, ::COARSE] = True
    while True:
        weights, peak = cp.Variable(ties.shape[1], nonneg=True), cp.Variable()
        fields = [part[chosen] @ weights for part in parts]
        size = cp.norm(cp.vstack(fields), axis=0) if len(fields) > 1 else cp.abs(fields[0])
        gain = ties.mean(0) @ weights == 1
        cp.Problem(cp.Minimize(peak), [size <= peak, gain]).solve(cp.CLARABEL)
        found = np.asarray(weights.value, np.float32)
        levels = np.sqrt(sum((part @ found) ** 2 for part in parts)) / peak.value
        if 20 * np.log10(levels.max()) < SETTLED_DB:
            return ties @ found / found.max()
        chosen |= (levels > 1) & (levels == maximum_filter(levels, 3))


if __name__ == "__main__":
    print(best_taper(np.array(json.load(sys.stdin)), sys.argv[1]).tolist())
