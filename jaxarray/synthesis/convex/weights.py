"""The best weights for elements in place, and how much better any design could be.

The programme is solved on a coarse grid. The true peaks of its pattern then join the grid, until
none is left that stands above it.
"""

import dataclasses
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxarray.physics.arrays import decibels
from jaxarray.synthesis.convex.program import Amplitudes, Demand, solve_program
from jaxarray.synthesis.convex.symmetry import find_symmetry, in_one_wedge
from jaxarray.synthesis.criteria import Criterion
from jaxarray.synthesis.figures.base import NOWHERE, Site, field_rows
from jaxarray.synthesis.figures.feeds import AmplitudeRange, Crowding
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.samplers import Basis
from jaxarray.synthesis.space import Design

GAP = 0.003  # dB that the true peaks may stand above the sampled ones
_ROUNDS = 30
_DEEPEST = -140.0  # dB; an objective below this is as good as a null
_MAX_WORK = 4e11  # multiply-adds of one Newton step


class Optimum(NamedTuple):
    coefficients: np.ndarray  # (G,)
    bound: float | None  # that no design gets the one objective's sign * value under
    impossible: bool  # proven: no design meets the limits


def _is_convex(criterion: Criterion, site: Site) -> bool:
    return not criterion.statistic and criterion.figure.cones(site, criterion.sign) is not None


def _is_range_limit(criterion: Criterion) -> bool:
    is_limit = criterion.limit is not None and not criterion.statistic
    return is_limit and isinstance(criterion.figure, AmplitudeRange)


def weights_are_convex(problem: Problem) -> bool:
    """Whether, with the elements placed and switched, what is left is one cone programme."""
    feed, site = problem.space.feed, problem.site(problem.scenes[0])
    if feed.amplitude is None or feed.attenuator or feed.phase_step:
        return False
    is_real = feed.phase is None
    if not is_real and not (feed.wraps and feed.amplitude[0] == 0):
        return False
    # A range holds for amplitudes alone, and spacing is settled once the elements are placed.
    return all(
        _is_convex(each, site)
        or (is_real and _is_range_limit(each))
        or isinstance(each.figure, Crowding)
        for each in problem.criteria
    )


def is_convex(problem: Problem) -> bool:
    return not (problem.space.motion or problem.space.feed.active) and weights_are_convex(problem)


def _least_amplitude(problem: Problem) -> float:
    """The weakest feed over the strongest that is allowed."""
    amplitude = problem.space.feed.amplitude
    ranges = [each.limit or 0.0 for each in problem.criteria if _is_range_limit(each)]
    least = 0.0 if amplitude is None else amplitude[0] / amplitude[1]
    return float(max([least, *(10 ** (-limit / 20) for limit in ranges)]))


@lru_cache(maxsize=8)
def relaxation(problem: Problem) -> Optimum | None:
    """The optimum over a convex set that holds every design, under the limits that are convex."""
    feed, site = problem.space.feed, problem.site(problem.scenes[0])
    if problem.space.motion:
        return None
    criteria = [each for each in problem.criteria if _is_convex(each, site)]
    amplitudes = None
    if feed.phase is None:
        amplitudes = Amplitudes(_least_amplitude(problem))
    if feed.phase is None and feed.active:
        # Every element that is on is near the strongest, so none can carry more than its share.
        fewest = problem.spec.vary.active[0] if problem.spec.vary.active else 1
        least = 1.0 if feed.amplitude is None else _least_amplitude(problem)
        amplitudes = Amplitudes(0.0, feed.sizes / max(fewest * least, 1))
    positions = problem.space.standing
    found = _optimize(problem, criteria, np.ones(feed.groups), positions, amplitudes)
    objectives = [each for each in problem.criteria if each.limit is None]
    if found and len(objectives) != 1:
        return found._replace(bound=None)
    return found


def best_weights(problem: Problem, x: np.ndarray) -> np.ndarray | None:
    """`x` with its amplitudes and phases made the best. Only where `weights_are_convex`."""
    space, feed = problem.space, problem.space.feed
    if is_convex(problem):
        found = relaxation(problem)
    else:
        site = problem.site(problem.scenes[0])
        criteria = [each for each in problem.criteria if _is_convex(each, site)]
        amplitudes = Amplitudes(_least_amplitude(problem)) if feed.phase is None else None
        found = _optimize(problem, criteria, feed.gates(x), space.positions(x), amplitudes)
    if found is None:
        return None
    best = space.encode(found.coefficients)
    if feed.phase is None:  # to the last bit, the range must hold
        amplitude = best[feed.slices["amplitude"]]
        amplitude[:] = amplitude.clip(
            amplitude.max() * min(_least_amplitude(problem) * (1 + 1e-11), 1)
        )
    return np.where(space.select("amplitude") | space.select("phase"), best, x)


def _real(rows: np.ndarray) -> np.ndarray:
    """Complex rows (M, P, D) as real ones, less the parts that vanish."""
    rows = np.concatenate([rows.real, rows.imag], axis=1)
    size = np.abs(rows).max((0, 2))
    return rows[:, size >= 1e-11 * size.max()]


def _beam(sites: list[Site], bases: list[Basis]) -> tuple[np.ndarray, list[float]] | None:
    """Rows (P, D) of the field towards the beam, and each scene's multiple of it, if that is all."""
    beams = [
        _real(basis.reduce(field_rows(site.antenna, site.scene.beam[None])))[0]
        for site, basis in zip(sites, bases, strict=True)
    ]
    _, singular, axes = np.linalg.svd(beams[0], full_matrices=False)
    rows = (singular[:, None] * axes)[singular > 1e-11 * singular[0]]
    rows = rows * np.where(rows.sum(1, keepdims=True) < 0, -1, 1)
    rows[np.abs(rows) < 1e-14 * singular[0]] = 0
    rows /= singular[0] * rows.shape[1] ** 0.5  # so that a plain feed has z of about 1
    multiples = [float(np.linalg.norm(beam) / np.linalg.norm(rows)) for beam in beams]
    trials = np.random.default_rng(0).normal(size=(rows.shape[1], 4))
    strength = np.linalg.norm(rows @ trials, axis=0)
    for beam, multiple in zip(beams, multiples, strict=True):
        if not np.allclose(np.linalg.norm(beam @ trials, axis=0), multiple * strength, 1e-9, 0):
            return None
    return rows, multiples


class _Samples:
    """The rows of one criterion in every scene, which grow as peaks are found."""

    def __init__(
        self, criterion: Criterion, sites: list[Site], bases: list[Basis], multiples: list[float]
    ) -> None:
        self.criterion = criterion
        self._scenes = list(zip(sites, bases, multiples, strict=True))
        self._blocks: list[np.ndarray] = []

    def add(self, directions: list[np.ndarray]) -> None:
        figure, sign = self.criterion.figure, self.criterion.sign
        for (site, basis, multiple), towards in zip(self._scenes, directions, strict=True):
            rows_of = figure.cones(site, sign)
            if rows_of and (len(towards) or not figure.over_angles):
                self._blocks.append(_distinct(_real(basis.reduce(rows_of(towards))) / multiple))

    def rows(self) -> np.ndarray:
        parts = max(block.shape[1] for block in self._blocks)
        padded = [np.pad(b, ((0, 0), (0, parts - b.shape[1]), (0, 0))) for b in self._blocks]
        return np.concatenate(padded)

    def __bool__(self) -> bool:
        return any(block.any() for block in self._blocks)


def _distinct(rows: np.ndarray) -> np.ndarray:
    """Drops samples that symmetry has made alike, and parts beyond one for each unknown."""
    if rows.shape[1] > rows.shape[2]:
        rows = np.linalg.qr(rows, mode="r")
    trials = np.random.default_rng(0).normal(size=(rows.shape[2], 3))
    marks = np.log(np.linalg.norm(rows @ trials, axis=1) + 1e-300).round(4)
    return rows[np.sort(np.unique(marks, axis=0, return_index=True)[1])]


def _optimize(
    problem: Problem,
    criteria: list[Criterion],
    gates: np.ndarray,
    positions: np.ndarray,
    amplitudes: Amplitudes | None,
) -> Optimum | None:
    feed, on = problem.space.feed, np.flatnonzero(gates)
    factors = feed.base(positions) * gates[feed.owner]
    owner = np.searchsorted(on, feed.owner).clip(0, len(on) - 1)
    sites, bases = [], []
    for scene in problem.scenes:
        site = problem.site(scene, density=0.36)
        if problem.space.motion:
            example = problem.pattern(Design(factors, positions), scene)
            site = dataclasses.replace(site, example=example, may_fold=False)
        sites.append(site)
        bases.append(Basis(owner, factors * problem.shift(scene, positions), amplitudes is None))
    labels, motions = find_symmetry(sites, bases, all(each.figure.is_round for each in criteria))
    bases = [basis._replace(owner=labels[owner]) for basis in bases]
    if amplitudes and amplitudes.spread is not None:
        amplitudes = amplitudes._replace(spread=np.bincount(labels, amplitudes.spread))
    common = _beam(sites, bases)
    if common is None:
        return None
    beam, multiples = common

    turns = not np.allclose(motions, np.eye(3))
    samples = []
    for criterion in criteria:
        grids = [NOWHERE] * len(sites)
        if criterion.figure.over_angles:
            whole = [
                dataclasses.replace(site, may_fold=site.may_fold and not turns) for site in sites
            ]
            grids = [
                in_one_wedge(criterion.figure.probe(site).directions, motions) for site in whole
            ]
        if 2 * sum(map(len, grids)) * beam.shape[1] * (beam.shape[1] + 10 * len(owner)) > _MAX_WORK:
            return None
        samples.append(_Samples(criterion, sites, bases, multiples))
        samples[-1].add(grids)
    samples = [each for each in samples if each]
    if not samples:
        return None

    def coefficients(z: np.ndarray) -> np.ndarray:
        values = z if amplitudes else z[: len(z) // 2] + 1j * z[len(z) // 2 :]
        spread = np.zeros(feed.groups, values.dtype)
        spread[on] = values[labels]
        return spread

    z = np.ones(beam.shape[1]) if amplitudes else beam[0].copy()
    z /= np.linalg.norm(beam @ z)
    scales = [_first_scale(each, z) for each in samples]
    bound, previous = -np.inf, np.inf
    for _ in range(_ROUNDS):
        demands = [_demand(each, scale) for each, scale in zip(samples, scales, strict=True)]
        z, sampled, least, impossible = solve_program(demands, beam, amplitudes, z)
        design = Design(problem.space.weights(coefficients(z), positions), positions)
        patterns = [problem.pattern(design, site.scene) for site in sites]
        settled, objective = True, 0.0
        for index, each in enumerate(samples):
            criterion = each.criterion
            value = scales[index] + float(decibels(sampled[index]))
            if criterion.figure.over_angles:
                found = [
                    criterion.figure.measure(*pair, 1) for pair in zip(sites, patterns, strict=True)
                ]
                worst = max(measurement.value for measurement in found)
                enough = _DEEPEST if criterion.limit is None else criterion.limit
                settled &= worst <= max(value + _margin(criterion) * 0.99, enough)
                each.add([measurement.peaks for measurement in found])
            if criterion.limit is None:
                bound = max(bound, scales[index] + float(decibels(least))) if least else bound
                scales[index] = max(value, _DEEPEST)
                objective += criterion.weight * scales[index]
        # A sum of decibels, or a beam whose phase can turn, is only approached round by round.
        one_shot = sum(each.criterion.limit is None for each in samples) <= 1 and len(beam) == 1
        if impossible or (settled and (one_shot or abs(objective - previous) < GAP)):
            break
        previous = objective
    return Optimum(
        coefficients(z), bound if np.isfinite(bound) and not impossible else None, impossible
    )


def _first_scale(samples: _Samples, z: np.ndarray) -> float:
    limit = samples.criterion.limit
    now = float(decibels(((samples.rows() @ z) ** 2).sum(1).max()))
    return max(now, _DEEPEST) if limit is None else limit


def _margin(criterion: Criterion) -> float:
    return GAP if criterion.figure.over_angles else 1e-6


def _demand(samples: _Samples, scale: float) -> Demand:
    criterion = samples.criterion
    room = None if criterion.limit is None else 10 ** (-_margin(criterion) / 20)
    return Demand(samples.rows() * 10 ** (-scale / 20), room, criterion.weight)
