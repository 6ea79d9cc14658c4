"""The last hundredths of a dB: from the best design on a grid to the best between its points.

Each round samples the design's true peaks, takes a step in float64, and is kept only if the exact
figures improve. Sequential quadratic programming takes the step, so limits end up met and not just
penalised; where that would be slow, L-BFGS does.
"""

import dataclasses
from functools import partial

import jax
import numpy as np

import optimizers
from jaxarray.synthesis.assembly import build_cost
from jaxarray.synthesis.assessment import Assessment, assess
from jaxarray.synthesis.cost import Cost, Rounded
from jaxarray.synthesis.figures.base import NOWHERE, Probe, Site
from jaxarray.synthesis.figures.sidelobes import SidelobeLevel
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.scenes import Scene
from jaxarray.synthesis.sqp import sqp_step

_ROUNDS = 10
_SETTLED = 3e-3  # dB
_MAX_SQP_VARIABLES = 160
_LBFGS_BUDGET = 1e10  # the cost's `work`, summed over a round's gradients


class _Peaks:
    """The directions that have mattered to each criterion in each scene.

    A probe's size stays the same from round to round, so nothing is compiled twice.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known: dict[tuple[int, Scene], np.ndarray] = {}
        self._sizes: dict[tuple[int, Scene], int] = {}

    def learn(self, assessment: Assessment) -> None:
        for index, found in enumerate(assessment.measurements):
            for scene, measurement in found.items():
                older = self._known.get((index, scene), NOWHERE)
                self._known[index, scene] = np.concatenate([measurement.peaks, older])

    def probe(self, current: Assessment, index: int, site: Site) -> Probe:
        criterion = self._problem.criteria[index]
        figure, key = criterion.figure, (index, site.scene)
        if not figure.over_angles:
            return figure.probe(dataclasses.replace(site, density=8.0))
        usual = figure.probe(site)
        _, peaks, nearby = current.measurements[index][site.scene]
        if criterion.statistic or usual.directions.size <= 3 or not len(nearby):
            return usual
        size = self._sizes.setdefault(key, 4 * len(peaks) + 2 * len(current.x) + 64)
        known = np.concatenate([peaks, self._known[key]])[: 3 * size // 4]
        filler = nearby[np.linspace(0, len(nearby) - 1, size - len(known)).astype(int)]
        grid = usual.directions if usual.directions.ndim == 2 else NOWHERE  # rays cross the beam
        if isinstance(figure, SidelobeLevel):
            power = self._problem.pattern(current.design, site.scene).power(grid)
            grid = grid[np.argsort(-power)[: 2 * size]]
        return figure.probe_at(site, np.concatenate([known, filler, grid]))


def finish(problem: Problem, best: Assessment) -> Assessment:
    """Never returns a worse design. Discrete variables stay as they are."""
    lower, upper = problem.bounds
    free = np.flatnonzero(problem.space.continuous & (upper > lower))
    if not len(free) or not np.isfinite(best.cost):
        return best
    step = sqp_step if len(free) <= _MAX_SQP_VARIABLES else _lbfgs_step
    peaks, reach, current, idle = _Peaks(problem), 0.1, best, 0
    peaks.learn(best)
    for _ in range(_ROUNDS):
        with jax.enable_x64():
            cost = build_cost(problem, prober=partial(peaks.probe, current))
            x, promised = step(problem, cost, current, free, reach)
        trial = assess(problem, x)
        peaks.learn(trial)
        idle = 0 if trial.cost < best.cost - _SETTLED else idle + 1
        best = min(best, trial, key=lambda each: each.rank)
        if trial.hope < current.hope or trial.rank < current.rank:
            current = trial
        else:
            reach /= 3
        kept_promise = trial.feasible and trial.objective < promised + _SETTLED
        if best.feasible and idle >= (1 if kept_promise else 3):
            break
    return best


def _lbfgs_step(
    problem: Problem, cost: Cost, current: Assessment, free: np.ndarray, reach: float
) -> tuple[np.ndarray, float]:
    rules = tuple(
        dataclasses.replace(
            rule, limit=None if rule.limit is None else rule.limit - 5 * each.margin
        )
        for rule, each in zip(cost.rules, problem.criteria, strict=True)
    )
    (lower, upper), wraps, x = problem.bounds, problem.space.periodic, current.x
    # The samples are only the peaks, which a long step could slip between.
    room = (upper - lower) * reach / 3 * np.isin(np.arange(len(x)), free)
    near = np.where(wraps, [x - room, x + room], np.clip([x - room, x + room], lower, upper))
    found = optimizers.polish(
        Rounded(dataclasses.replace(cost, rules=rules)),
        x,
        tuple(near),
        steps=int(np.clip(_LBFGS_BUDGET / cost.work, 30, 400)),
        sharpness=(250.0, 1000.0),
    )
    return problem.space.wrap(np.asarray(found.x)), float(found.cost)
