"""The last hundredths of a dB: from the best design on a grid to the best between its points.

Each round samples the design's true peaks, takes a step in float64, and is kept only if the exact
figures improve. Sequential quadratic programming takes the step, so limits end up met and not just
penalised; where that would be slow, L-BFGS does.
"""

import dataclasses
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import optimizers
from jaxarray.physics.arrays import Array, decibels
from jaxarray.synthesis.assembly import build_cost
from jaxarray.synthesis.assessment import Assessment, assess
from jaxarray.synthesis.cost import Cost, Rounded
from jaxarray.synthesis.criteria import DB_PER_NEPER, Criterion
from jaxarray.synthesis.figures.base import NOWHERE, Probe, Site
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.scenes import Scene

_ROUNDS = 10
_MAX_SQP_VARIABLES = 260
_BUDGET = 2e11  # multiply-adds for the steps of one round


class _Peaks:
    """For each criterion and scene, the directions that have mattered. Their count stays the same,
    so nothing is compiled twice."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known: dict[tuple[int, Scene], np.ndarray] = {}
        self._counts: dict[tuple[int, Scene], int] = {}

    def learn(self, assessment: Assessment) -> None:
        for index, found in enumerate(assessment.measurements):
            for scene, measurement in found.items():
                older = self._known.get((index, scene), NOWHERE)
                self._known[index, scene] = np.concatenate([measurement.peaks, older])

    def probe(self, best: Assessment, index: int, site: Site) -> Probe:
        criterion = self._problem.criteria[index]
        figure, key = criterion.figure, (index, site.scene)
        if not figure.over_angles:
            return figure.probe(dataclasses.replace(site, density=8.0))
        usual = figure.probe(site)
        if criterion.statistic or usual.directions.size <= 3:
            return usual
        _, peaks, nearby = best.measurements[index][site.scene]
        if not len(peaks):
            return usual
        count = self._counts.setdefault(key, 4 * len(peaks) + 2 * len(self._problem.start) + 64)
        known = np.concatenate([peaks, self._known[key]])[: 3 * count // 4]
        filler = nearby[np.linspace(0, len(nearby) - 1, count - len(known)).astype(int)]
        grid = usual.directions if usual.directions.ndim == 2 else NOWHERE
        return figure.probe_at(site, np.concatenate([known, filler, grid]))


def finish(problem: Problem, best: Assessment) -> Assessment:
    """Never returns a worse design. Discrete variables stay as they are."""
    lower, upper = problem.bounds
    free = np.flatnonzero(problem.space.continuous & (upper > lower))
    if not len(free) or not np.isfinite(best.cost):
        return best
    peaks, reach, current = _Peaks(problem), 0.1, best
    peaks.learn(best)
    with jax.enable_x64():
        for _ in range(_ROUNDS):
            cost = build_cost(problem, prober=partial(peaks.probe, current))
            step = _sqp_step if len(free) <= _MAX_SQP_VARIABLES else _lbfgs_step
            x, promised = step(problem, cost, current, free, reach)
            trial = assess(problem, x)
            peaks.learn(trial)
            gain = best.cost - trial.cost
            best = min(best, trial, key=lambda each: each.rank)
            # A step that only just oversteps a limit is a better place to go on from.
            if (
                trial.cost < current.cost
                or trial.excesses.max() < 0.05 > trial.objective - promised
            ):
                current = trial
            else:
                reach /= 3
            if best.feasible and -2e-3 < gain < 1e-3 and trial.objective < promised + 3e-3:
                break
    return best


def _margin(criterion: Criterion) -> float:
    """How far inside a limit to aim, in the figure's unit."""
    if criterion.statistic:
        return 0.02 / criterion.scale
    return (2e-3 if criterion.figure.over_angles else 2e-5) / criterion.scale


@jax.jit
def _rows(cost: Cost, x: Array) -> list[list[tuple[Array, ...]]]:
    """Every term in its figure's unit: by criterion, scene and group."""
    state = cost.state(x)
    observed = cost.observe(state)
    drawn = cost.expected(state, observed, jnp.array(250.0))
    return [
        [(value[None],)]
        if rule.statistic
        else [
            tuple(decibels(t + 1e-20) if rule.is_ratio else t for t in groups) for groups in scenes
        ]
        for rule, scenes, value in zip(cost.rules, cost.terms(state, observed), drawn, strict=True)
    ]


@jax.jit
def _flat_rows(cost: Cost, x: Array) -> Array:
    return jnp.concatenate(jax.tree.leaves(_rows(cost, x)))


@jax.jit
def _slopes(cost: Cost, x: Array, chosen: Array) -> Array:
    jacobian = jax.jacfwd if len(x) < len(chosen) else jax.jacrev
    return jacobian(lambda x: _flat_rows(cost, x)[chosen])(x)


class _Epigraph(NamedTuple):
    """Row i asks that term[chosen[i]] <= ceiling[i] + matrix[i] . extra."""

    chosen: np.ndarray
    matrix: np.ndarray
    ceiling: np.ndarray
    scale: np.ndarray  # of each row, to something like decibels
    bowl: np.ndarray  # which rows are upper limits on a level
    extra: np.ndarray  # the starting values of the extra variables
    objective: np.ndarray  # their weights


def _epigraph(problem: Problem, cost: Cost, current: Assessment) -> _Epigraph:
    """An extra variable stands for each objective, and for the second group of a two-part figure."""
    lower, upper = problem.bounds
    flat = np.asarray(_flat_rows(cost, current.x))
    nudged = current.x + 1e-3 * (upper - lower) * np.random.default_rng(0).random(len(lower))
    marks = np.asarray(_flat_rows(cost, np.where(problem.space.continuous, nudged, current.x)))
    shapes, start = jax.eval_shape(_rows, cost, current.x), 0
    places = []
    for leaf in jax.tree.leaves(shapes):
        places.append(np.arange(start, start := start + leaf.size))
    places = jax.tree.unflatten(jax.tree.structure(shapes), places)

    rows: list[tuple[np.ndarray, dict[int, float], float, float, bool]] = []
    extra: list[float] = []
    objective: list[float] = []

    def new_extra(value: float, weight: float) -> int:
        extra.append(value)
        objective.append(weight)
        return len(extra) - 1

    def highest(place: np.ndarray) -> np.ndarray:
        distinct = place[np.unique(marks[place].round(9), return_index=True)[1]]
        return distinct[np.argsort(-flat[distinct])][: 4 * len(lower) + 200]

    for criterion, rule, scenes, exact in zip(
        problem.criteria, cost.rules, places, current.values, strict=True
    ):
        if not scenes:
            continue
        value = max(sum(flat[place].max() for place in groups) for groups in scenes)
        if criterion.limit is None:
            uses, ceiling = {new_extra(value, criterion.weight): 1.0}, 0.0
        else:  # what the samples miss of the exact value is taken off the limit
            missed = exact - value if exact > -150 else 0.0
            uses, ceiling = {}, criterion.limit - _margin(criterion) - missed
        for first, *others in scenes:
            shared = dict(uses)
            for place in others:
                index = new_extra(flat[place].max(), 0.0)
                rows.append((highest(place), {index: 1.0}, 0.0, criterion.scale, False))
                shared[index] = -1.0
            rows.append((highest(first), shared, ceiling, criterion.scale, rule.is_depth))

    chosen, uses_of, *settings = zip(*rows, strict=True)
    matrix = np.array([[uses.get(index, 0.0) for index in range(len(extra))] for uses in uses_of])
    each = [np.repeat(column, list(map(len, chosen)), axis=0) for column in (matrix, *settings)]
    return _Epigraph(np.concatenate(chosen), *each, np.array(extra), np.array(objective))


def _sqp_step(
    problem: Problem, cost: Cost, current: Assessment, free: np.ndarray, reach: float
) -> tuple[np.ndarray, float]:
    """The new variables, and the objective that the samples promise for them."""
    from scipy.optimize import minimize  # slow to import

    origin, (lower, upper), wraps = current.x, problem.bounds, problem.space.periodic
    cost, size = jax.device_put(cost), len(free)
    form = _epigraph(problem, cost, current)
    width = (upper - lower)[free] / 10  # so that the solver's first, unscaled step is modest
    padded = np.resize(
        form.chosen,
        2 ** int(np.ceil(np.log2(len(form.chosen))))
        if len(form.chosen) < len(origin)
        else _flat_size(cost, origin),
    )

    def x_of(y: np.ndarray) -> np.ndarray:
        x = origin.copy()
        x[free] += width * y[:size]
        return x

    def excess(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each row, and its slope against the term. A null's funnel is made a bowl."""
        terms = np.asarray(_flat_rows(cost, x_of(y)))[form.chosen]
        over = np.nan_to_num(terms - form.ceiling - form.matrix @ y[size:], nan=1e3)
        power = 10 ** (over.clip(-300, 300) / 10)
        bowl = 2 * DB_PER_NEPER * (np.sqrt(2 * power + 2) - 2)
        slope = np.where(form.bowl, 2 * power / np.sqrt(2 * power + 2), 1)
        return form.scale * np.where(form.bowl, bowl, over), form.scale * slope

    def jacobian(y: np.ndarray) -> np.ndarray:
        slopes = np.asarray(_slopes(cost, x_of(y), padded))[: len(form.chosen), free] * width
        return excess(y)[1][:, None] * np.hstack([-np.nan_to_num(slopes), form.matrix])

    low = np.where(wraps, -np.inf, lower - origin)[free] / width
    high = np.where(wraps, np.inf, upper - origin)[free] / width
    box = np.stack([low, high], axis=1).clip(-10 * reach, 10 * reach)
    gradient = np.concatenate([np.zeros(size), form.objective])
    each_step = (
        3 * cost.work * min(size, len(padded)) + 300 * (len(form.chosen) + 2 * size) * size**2
    )
    found = minimize(
        lambda y: (gradient @ y, gradient),
        np.concatenate([np.zeros(size), form.extra]),
        jac=True,
        method="SLSQP",
        bounds=np.concatenate([box, form.extra[:, None] + [-20, 20]]),
        constraints={"type": "ineq", "fun": lambda y: -excess(y)[0], "jac": jacobian},
        options={"maxiter": int(np.clip(_BUDGET / each_step, 4, 150)), "ftol": 1e-6},
    )
    x = x_of(np.nan_to_num(found.x))
    x = np.where(
        wraps, lower + (x - lower) % np.where(wraps, upper - lower, 1), x.clip(lower, upper)
    )
    return x, float(found.fun)


def _flat_size(cost: Cost, x: np.ndarray) -> int:
    return int(jax.eval_shape(_flat_rows, cost, x).size)


def _lbfgs_step(
    problem: Problem, cost: Cost, current: Assessment, free: np.ndarray, reach: float
) -> tuple[np.ndarray, float]:
    rules = [
        rule
        if each.limit is None
        else dataclasses.replace(rule, limit=rule.limit - 5 * _margin(each))
        for rule, each in zip(cost.rules, problem.criteria, strict=True)
    ]
    found = optimizers.polish(
        Rounded(dataclasses.replace(cost, rules=tuple(rules))),
        current.x,
        problem.bounds,
        steps=int(np.clip(_BUDGET / 40 / cost.work, 20, 300)),
        sharpness=(250.0, 1000.0),
        periodic=problem.space.periodic,
    )
    return np.asarray(found.x), float(found.cost)
