"""Turns multipliers into a bound that holds whatever their quality.

For any weights mu >= 0 on the sampled directions, the worst level is at least their weighted mean,
a quadratic form |root z|^2. The least value of that over all z with a unit beam is known in closed
form. Poor multipliers weaken the bound; they cannot make it false.
"""

from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-13  # of a singular value, relative to the largest; some hundred times float64's


class Floor(NamedTuple):
    """What is known of z besides |beam @ z| = 1."""

    beam: np.ndarray  # (P, D)
    # For z >= 0 with a beam that is one row of no negative entry: a vector with pull . z >= 0.
    pull: np.ndarray | None = None


def least_mean(root: np.ndarray, floor: Floor, scale: float) -> float:
    """A lower bound on |root @ z|^2, given that it is about `scale`."""
    beam, ridge, allowance = floor.beam, 0.0, 0.0
    if floor.pull is not None:
        if beam.min() > 0:
            # Then |z| <= 1 / min(beam), so a small ridge, paid for below, makes the form definite.
            allowance = 1e-6 * scale
            ridge = allowance * beam.min() ** 2
        beam = beam + floor.pull  # which can only raise beam . z above 1
    stacked = np.concatenate([root, np.sqrt(ridge) * np.eye(root.shape[1])])
    _, singular, axes = np.linalg.svd(np.linalg.qr(stacked, mode="r"))
    singular = singular - _ROUNDING * singular[0]
    if singular[-1] <= 0:
        return 0.0
    return float(np.linalg.norm(beam @ axes.T / singular, 2) ** -2) * (1 - 1e-9) - allowance
