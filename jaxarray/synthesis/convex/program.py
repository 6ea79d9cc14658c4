"""One cone programme on sampled directions, and the certificate that its multipliers give.

A level is |rows z| over |beam z|. The programme replaces each scene's |beam z| by its tangent at
the starting z, which is never more, and is exact when the beam's phase cannot turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxarray.synthesis.convex.certificate import (
    Evidence,
    LinearTest,
    QuadraticTest,
    Test,
    lowest_level,
)
from jaxarray.synthesis.convex.newton import Cones, minimize_over_cones

DESCENT = 60.0  # dB that an objective may fall in one go; at a cone's very tip Newton steps stall
_STRETCH_COST = 1e4  # of easing every limit by 100 %, against an objective of about 1
_LARGEST = 1e4  # how much stronger than a plain feed a superdirective one may be


class Demand(NamedTuple):
    """Every level is at most `room`, or without that the highest is to be made small."""

    rows: np.ndarray  # (M, K, D) real, scaled so that the limit, or the present value, is 1
    scenes: np.ndarray  # (M,) the beam that each row is relative to
    room: float | None
    weight: float
    is_root: bool  # the rows are the square root of a matrix, and so have half its digits


class Amplitudes(NamedTuple):
    """Real z >= 0, with min(z) >= `least` * max(z), and max(z) <= `spread` . z if that is given."""

    least: float = 0.0
    spread: np.ndarray | None = None


def strengths(beams: Sequence[np.ndarray], z: np.ndarray) -> np.ndarray:
    """|beam z| in each scene."""
    return np.array([max(np.linalg.norm(beam @ z), 1e-100) for beam in beams])


@dataclass(frozen=True)
class Solution:
    z: np.ndarray
    eased: bool  # the limits could not be kept
    demands: Sequence[Demand]
    beams: Sequence[np.ndarray]
    amplitudes: Amplitudes | None
    duals: list[np.ndarray]  # (M, K) for each demand: the multipliers of its rows
    shares: list[np.ndarray]  # (M,) for each demand: how much each sample holds the optimum back
    pull: np.ndarray | None  # how much the range of the amplitudes does

    def proves_impossible(self) -> bool:
        """Whether no z meets the limits."""
        limits = [i for i, demand in enumerate(self.demands) if demand.room is not None]
        return self.eased and any(test(0.0) for test in self._tests(limits, 0.0))

    def bound(self, reached: float) -> float:
        """A squared level that no z gets the one objective under; 0 if none is proven."""
        return lowest_level(self._tests(range(len(self.demands)), reached), reached)

    def _tests(self, chosen: Sequence[int], reached: float) -> list[Test]:
        tests: list[Test] = [QuadraticTest(self._evidence(chosen), reached)]
        return [self._linear(chosen, self.amplitudes.least), *tests] if self.amplitudes else tests

    def _linear(self, chosen: Sequence[int], least: float) -> LinearTest:
        parts = np.stack([np.linalg.norm(beam, axis=0) for beam in self.beams])
        field, objective, limits = np.zeros((3, len(self.z)))
        for demand, duals in ((self.demands[i], self.duals[i]) for i in chosen):
            rows = demand.rows.reshape(duals.size, -1)
            field -= duals.ravel() @ rows + 1e-14 * np.abs(duals).ravel() @ np.abs(rows)  # rounding
            sizes = np.bincount(demand.scenes, np.linalg.norm(duals, axis=1), len(parts))
            allowed = objective if demand.room is None else limits
            allowed += sizes @ parts
        return LinearTest(field, objective, limits, least)

    def _evidence(self, chosen: Sequence[int]) -> Evidence:
        sizes, blocks, blur = strengths(self.beams, self.z), [], 0.0
        objective, limits = np.zeros((2, len(sizes)))
        for demand, shares in ((self.demands[i], self.shares[i]) for i in chosen):
            factors = np.sqrt(shares) / sizes[demand.scenes]
            blocks.append((factors[:, None, None] * demand.rows).reshape(-1, len(self.z)))
            np.add.at(objective if demand.room is None else limits, demand.scenes, shares)
            blur += demand.is_root * np.finfo(float).eps * (blocks[-1] ** 2).sum()
        root = np.concatenate(blocks)
        beams = [_facing(beam, self.z) / size for beam, size in zip(self.beams, sizes, strict=True)]
        mean = ((root @ self.z) ** 2).sum() + 1e-100  # the scale at which an optimum is stationary
        pull = None if self.pull is None else self.pull / mean
        return Evidence(root, beams, objective, limits, pull, blur)


def _facing(beam: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The same field, turned so that for `z` all of it is in the first row, and positive."""
    turned = np.linalg.qr((beam @ z)[:, None], mode="complete").Q.T @ beam
    return turned if turned[0] @ z > 0 else -turned


def solve_program(
    demands: Sequence[Demand],
    beams: Sequence[np.ndarray],
    amplitudes: Amplitudes | None,
    start: np.ndarray,
    tolerance: float,
) -> Solution:
    size, objectives = len(start), [demand for demand in demands if demand.room is None]
    # After z come the largest amplitude, how far the limits are eased, and each objective's value.
    top, stretch, total = size, size + 1, size + 2 + len(objectives)
    start = start / strengths(beams, start).mean()
    sizes = strengths(beams, start)
    tangents = np.stack([beam.T @ (beam @ start) for beam in beams]) / sizes[:, None] ** 2
    normal = tangents.mean(0)

    cones, values = [], iter(range(size + 2, total))
    for demand in demands:
        count, parts, _ = demand.rows.shape
        matrix, offset = np.zeros((count, parts + 1, total)), np.zeros((count, parts + 1))
        matrix[:, 1:, :size] = demand.rows / sizes[demand.scenes, None, None]
        matrix[:, 0, :size] = (demand.room or 1) * (tangents - normal)[demand.scenes]
        matrix[:, 0, next(values) if demand.room is None else stretch] = 1
        offset[:, 0] = demand.room or 10 ** (-DESCENT / 20)
        cones.append(Cones(matrix, offset))
    # None of the variables after z is negative, and the largest amplitude has a ceiling.
    signs = np.vstack([np.eye(total - top, total, top), -np.eye(1, total, top)])
    cones.append(Cones(signs[:, None], _LARGEST * (np.arange(len(signs)) == total - top)[:, None]))
    cones.append(_within_range(amplitudes, size, total))

    weights = np.array([demand.weight for demand in objectives])
    has_limits = len(objectives) < len(demands)
    stretch_cost = _STRETCH_COST if has_limits else 1 / sum(len(c.offset) for c in cones)
    # A variable that nothing holds back starts in the middle of its range, or every step is short.
    largest = start.max() if amplitudes and amplitudes.least else _LARGEST / 2
    x, multipliers = minimize_over_cones(
        np.concatenate([np.zeros(stretch), [stretch_cost], weights / weights.max()]),
        np.pad(normal, (0, total - size)),
        cones,
        np.concatenate([start, [largest, 1.0], np.full(len(objectives), 2.0)]),
        tolerance,
    )

    shares = [
        multiplier[:, 0] / np.maximum(cone.matrix[:, 0] @ x + cone.offset[:, 0], 1e-30)
        for cone, multiplier in zip(cones[: len(demands)], multipliers, strict=False)
    ]
    duals = [m[:, 1:] / sizes[d.scenes, None] for d, m in zip(demands, multipliers, strict=False)]
    pull = _pull(cones[-1].matrix[:, 0, : top + 1], multipliers[-1][:, 0]) if amplitudes else None
    eased = has_limits and x[stretch] > 1e-6
    return Solution(x[:size], bool(eased), demands, beams, amplitudes, duals, shares, pull)


def _within_range(amplitudes: Amplitudes | None, size: int, total: int) -> Cones:
    """Constraints between z and the variable after it, which stands for the largest amplitude."""
    each, top = np.eye(size, total), np.eye(1, total, size)
    if amplitudes is None:
        return Cones(np.vstack([top, each / size**0.5])[None], np.zeros((1, size + 1)))
    rows = [each - amplitudes.least * top]
    if amplitudes.least:
        rows.append(top - each)
    if amplitudes.spread is not None:
        rows.append(amplitudes.spread @ each - each)
    return Cones(np.concatenate(rows)[:, None], np.zeros((len(rows) * size, 1)))


def _pull(ranges: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """A sum of the rows in which the largest amplitude cancels, which leaves pull . z >= 0."""
    share = multipliers * ranges[:, -1]
    if (share > 0).any():
        balance = -share[share < 0].sum() / share[share > 0].sum()
        multipliers = np.where(share > 0, balance, 1) * multipliers
    return multipliers @ ranges[:, :-1]
