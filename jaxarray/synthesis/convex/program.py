"""One cone programme on sampled directions, and the certificate that its multipliers give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxarray.synthesis.convex.certificate import Floor, least_mean
from jaxarray.synthesis.convex.newton import Cones, minimize_over_cones

_STRETCH_COST = 1e4  # of easing every limit by 100 %, against an objective of about 1
_LARGEST = 1e4  # how much stronger than a plain feed a superdirective one may be


class Demand(NamedTuple):
    """|rows @ z| is at most `room`, or without that is to be made small."""

    rows: np.ndarray  # (M, K, D) real, scaled so that the limit, or the present value, is 1
    room: float | None
    weight: float = 1.0


class Amplitudes(NamedTuple):
    """Real z >= 0, with min(z) >= `least` * max(z), and max(z) <= `spread` . z if that is given."""

    least: float = 0.0
    spread: np.ndarray | None = None


class Solution(NamedTuple):
    z: np.ndarray
    sampled: list[float]  # the worst |rows @ z|^2 of each demand
    bound: float  # that no z gets the one objective's |rows @ z|^2 under; 0 if none is proven
    impossible: bool  # proven: no z meets the limits


def solve_program(
    demands: Sequence[Demand], beam: np.ndarray, amplitudes: Amplitudes | None, start: np.ndarray
) -> Solution:
    """z is scaled to |beam @ z| = 1, and the beam keeps the phase and polarisation of `start`."""
    size, objectives = len(start), [demand for demand in demands if demand.room is None]
    # After z come the largest amplitude, how far the limits are eased, and each objective's value.
    top, stretch, total = size, size + 1, size + 2 + len(objectives)
    unit = np.eye(total)
    start = start / np.linalg.norm(beam @ start)

    cones, values = [], iter(range(size + 2, total))
    for demand in demands:
        count, parts, _ = demand.rows.shape
        matrix, offset = np.zeros((count, parts + 1, total)), np.zeros((count, parts + 1))
        matrix[:, 1:, :size] = demand.rows
        matrix[:, 0, next(values) if demand.room is None else stretch] = 1
        offset[:, 0] = demand.room or 0
        cones.append(Cones(matrix, offset))
    eased = np.array([[0.0 if objectives else 0.5], [0.0], [_LARGEST]])
    cones.append(Cones(np.stack([unit[stretch], unit[top], -unit[top]])[:, None], eased))
    ranges = _amplitude_rows(amplitudes, size) if amplitudes else None
    if ranges is None:
        guard = unit[np.r_[top, :size]] / np.r_[1, np.full(size, size**0.5)][:, None]
        cones.append(Cones(guard[None], np.zeros((1, size + 1))))
    else:
        padded = np.pad(ranges, ((0, 0), (0, total - size - 1)))
        cones.append(Cones(padded[:, None], np.zeros((len(ranges), 1))))

    objective = _STRETCH_COST * unit[stretch] if objectives else unit[stretch].copy()
    weights = np.array([demand.weight for demand in objectives])
    objective[size + 2 :] = weights / weights.max(initial=0)
    normal = np.pad(beam.T @ (beam @ start), (0, total - size))
    x, multipliers = minimize_over_cones(
        objective, normal, cones, np.concatenate([start, np.ones(total - size)])
    )

    z = x[:size] / np.linalg.norm(beam @ x[:size])
    sampled = [float(((demand.rows @ z) ** 2).sum(1).max()) for demand in demands]
    radii = [
        max(cone.matrix[0, 0] @ x + cone.offset[0, 0], 1e-300) for cone in cones[: len(demands)]
    ]
    shares = [multiplier / radius for multiplier, radius in zip(multipliers, radii, strict=False)]
    floor = Floor(beam)
    if ranges is not None and len(beam) == 1 and beam.min() >= 0:
        floor = Floor(beam, _pull(ranges, multipliers[-1]))
    return Solution(z, sampled, *_certify(demands, shares, floor, z, eased=x[stretch] > 1e-6))


def _amplitude_rows(amplitudes: Amplitudes, size: int) -> np.ndarray:
    """Rows on (z, largest amplitude) that are never negative."""
    identity, ones = np.eye(size), np.ones((size, 1))
    rows = [np.hstack([identity, -amplitudes.least * ones])]
    if amplitudes.least:
        rows.append(np.hstack([-identity, ones]))
    if amplitudes.spread is not None:
        rows.append(np.hstack([amplitudes.spread - identity, 0 * ones]))
    return np.concatenate(rows)


def _pull(ranges: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """A sum of the rows in which the largest amplitude cancels, which leaves pull . z >= 0."""
    share = multipliers * ranges[:, -1]
    if (share > 0).any():
        multipliers = (
            np.where(share > 0, -share[share < 0].sum() / share[share > 0].sum(), 1) * multipliers
        )
    return multipliers @ ranges[:, :-1]


def _certify(
    demands: Sequence[Demand], shares: list[np.ndarray], floor: Floor, z: np.ndarray, eased: bool
) -> tuple[float, bool]:
    kept = [i for i, demand in enumerate(demands) if demand.room is not None or not eased]
    rows = [np.sqrt(shares[i])[:, None, None] * demands[i].rows for i in kept]
    root = np.concatenate([block.reshape(-1, len(z)) for block in rows])
    mean = float(((root @ z) ** 2).sum())
    if floor.pull is not None:
        floor = floor._replace(pull=floor.pull / mean)  # as the conditions for an optimum ask
    allowed = sum(shares[i].sum() for i in kept if demands[i].room is not None)
    surplus = least_mean(root, floor, max(mean - allowed, 1e-6 * mean)) - allowed
    if eased:
        return 0.0, surplus > 0
    objectives = [shares[i].sum() for i in kept if demands[i].room is None]
    return max(surplus / objectives[0], 0.0) if len(objectives) == 1 else 0.0, False
