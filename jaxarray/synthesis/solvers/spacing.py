"""Positions of many elements in a plane: a tapered density, then descent with repelling neighbours.

Equal elements give low sidelobes when they crowd towards the centre, which no small step finds.
So each start is a sunflower spiral with such a density. Stages of L-BFGS then minimise

    cost.smooth(x, p) + stiffness * mean(overlap with near neighbours^2 + overhang of outline^2)

while p and the stiffness rise. Neighbours are found anew for each stage, within which no element
may go far. Last, `first_order.polish` adds the true peaks and holds any limits.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.physics.geometry import closest_pair
from jaxarray.physics.numerics import Array, safe_sqrt
from jaxarray.synthesis.compilation import compile_cost, is_matrix_free
from jaxarray.synthesis.cost import Cost
from jaxarray.synthesis.design.placement.plane import InPlane
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.solvers.base import Budget, Key, Outcome, Solver, host_generator
from jaxarray.synthesis.solvers.first_order import polish
from optimizers import lbfgs
from optimizers.box import make_box
from optimizers.compiling import quick_jit

_STAGES, _TRIAL_STAGES = 24, 8  # in all, and that each start gets before the best is chosen
_EXTRA_STAGES = 8  # ever stiffer, while elements are still too close
_STEPS, _SHARE = (30, 120), 2.0  # of a stage; and of the budget, for all of them
_SHARPNESS, _STIFFNESS = (3.0, 250.0), (50.0, 50_000.0)  # the latter in dB a square wavelength
_DENSITY = 2.25  # 6 samples per lobe
_NEIGHBOURS = 12  # two rings of the densest packing
_STRIDE = 0.5  # wavelengths that an element may move each way in a stage
_MARGIN = 1.002  # on the least spacing, as a penalty always gives a little
_OFFER_EVERY = 6  # stages, after which a copy is pushed apart as the best design so far
_FIRM, _FIRM_MARGIN = (16.0, 1e6), 1.01  # the sharpness, stiffness and margin of that push
_PEDESTALS = 0.1, 0.35, 1.0  # the starts' density at the outline, over that at the centre
_JITTER = 0.02  # wavelengths, which breaks the symmetry of a lattice


class Spacing(Solver):
    name = "density taper"
    methods = ("auto", "lbfgs")

    def applies(self, model: Model) -> bool:
        variables = model.variables
        moves = isinstance(variables.placement, InPlane) and not variables.excitation.is_discrete
        return moves and is_matrix_free(model)

    def run(self, model: Model, outcome: Outcome, key: Key, budget: Budget) -> Iterator[Outcome]:
        goals = tuple(goal for goal in model.goals if not goal.figure.ignores_weights)
        cost = jax.device_put(compile_cost(replace(model, goals=goals), density=_DENSITY))
        starts = _starts(model, outcome.best.x, host_generator(key))[: budget.starts]
        stages = _STAGES + (len(starts) - 1) * _TRIAL_STAGES
        affordable = min(_SHARE * budget.work / cost.work / stages, _STEPS[1] * budget.effort)
        steps = budget.steps or int(max(affordable, _STEPS[0]))
        spacing, taken, least = model.min_spacing or 0.0, 0, np.inf

        def stage(x: np.ndarray, index: int) -> Generator[Outcome, None, tuple[np.ndarray, float]]:
            nonlocal outcome, taken, least
            done = index / (_STAGES - 1)
            sharpness = _SHARPNESS[0] * (_SHARPNESS[1] / _SHARPNESS[0]) ** min(done, 1)
            stiffness = _STIFFNESS[0] * (_STIFFNESS[1] / _STIFFNESS[0]) ** done
            x, value, used = descended(x, [sharpness, stiffness, _MARGIN * spacing], steps)
            outcome, taken = outcome.advanced(taken / stages, None, used), taken + 1
            if index % _OFFER_EVERY == 1:  # a run may be stopped, and `x` has elements too close
                apart, level, used = descended(x, [*_FIRM, _FIRM_MARGIN * spacing], steps // 2 + 1)
                is_best = level < least and is_spaced(apart)
                least = level if is_best else least
                outcome = outcome.advanced(taken / stages, apart if is_best else None, used)
            yield outcome
            return x, value

        def descended(x: np.ndarray, settings: list[float], steps: int) -> tuple:
            return outcome.journal.step(
                _descend, cost, x, *_near(model, x), np.array(settings), steps
            )

        def is_spaced(x: np.ndarray) -> bool:
            return closest_pair(model.design(x).positions)[0] >= spacing

        trials = []
        for x in starts:
            for index in range(_TRIAL_STAGES):
                x, value = yield from stage(x, index)
            trials.append((value, x))
        x = min(trials, key=lambda trial: trial[0])[1]
        for index in range(_TRIAL_STAGES, _STAGES + _EXTRA_STAGES):
            if index >= _STAGES and is_spaced(x):
                break
            x, _ = yield from stage(x, index)
        yield (yield from polish(model, outcome, x, budget._replace(steps=steps))).finished()


def _near(model: Model, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each element's neighbours (N, K), and the bounds (2, D) of the next stage."""
    from scipy.spatial import KDTree  # slow to import

    variables, positions = model.variables, model.design(x).positions
    assert isinstance(variables.placement, InPlane)
    neighbours = KDTree(positions).query(positions, _NEIGHBOURS + 1)[1][:, 1:]
    (lower, upper), first = variables.bounds, variables.excitation.size
    sides = np.ptp(variables.placement.box, axis=0)
    stride = max(_STRIDE, model.min_spacing or 0) / np.repeat(sides, (len(x) - first) // 2)
    room = np.concatenate([np.full(first, np.inf), stride])
    return neighbours, np.clip([x - room, x + room], lower, upper)


@quick_jit
def _descend(
    cost: Cost, x: jax.Array, neighbours: Array, bounds: Array, settings: Array, steps: jax.Array
) -> tuple[Array, Array, Array]:
    """The design after one stage, its penalised cost, and the evaluations used."""
    variables, (sharpness, stiffness, spacing) = cost.variables, settings
    placement = variables.placement
    assert isinstance(placement, InPlane)

    def penalised(x: jax.Array) -> jax.Array:
        state, points = cost.state(x), placement.points(x[variables.excitation.size :])
        across, up = (axis[neighbours.T] - axis for axis in state.positions.T[:2])
        overlaps = jnp.maximum(spacing - safe_sqrt(across**2 + up**2), 0)
        overhangs = points - placement.drawn_in(points)
        penalty = ((overlaps**2).sum() + (overhangs**2).sum()) / len(neighbours)
        return jnp.add(cost.score(state, cost.observe(state), sharpness), stiffness * penalty)

    box = make_box((bounds[0], bounds[1]), variables.periodic)
    points, evaluations = lbfgs.descend(penalised, box, box.to_points(x)[None], steps)
    x = box.to_designs(points[0])
    return x, penalised(x), evaluations[0]


def _starts(model: Model, x: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Spirals of several densities, and `x` itself."""
    placement, first = model.variables.placement, model.variables.excitation.size
    assert isinstance(placement, InPlane)
    given, count = np.asarray(placement.points(x[first:])), len(model.layout.positions)
    # Points on the outline, and the area that is swept on the way to each.
    turns = np.exp(2j * np.pi * np.linspace(0, 1 / (count // len(given)), 721))
    sides = np.ptp(placement.box, axis=0)
    rim = placement.drawn_in(2 * np.stack([turns.real, turns.imag], 1) * sides) @ np.array([1, 1j])
    swept = np.append(0, (rim[1:] * rim[:-1].conj()).imag.cumsum() / 2)
    packing = len(given) * 3**0.5 / 2 * (model.min_spacing or 0) ** 2 / swept[-1]

    # The innermost element stays innermost, in case the weights are tapered.
    rank = np.argsort(np.argsort(((given / sides) ** 2).sum(1))) + 0.5
    edge = np.interp(rank * (5**0.5 - 1) / 2 % 1, swept / swept[-1], rim)
    layouts, radii = [], np.linspace(0, 1, 500)
    for pedestal in np.unique(np.clip(_PEDESTALS, (3 * packing - 1) / 2, 1)):
        within = np.cumsum(radii * (pedestal + (1 - pedestal) * (1 - radii**2) ** 2))
        spiral = edge * np.interp(rank / len(given), within / within[-1], radii)
        layouts.append(np.stack([spiral.real, spiral.imag], 1))
    layouts.append(given + _JITTER * rng.normal(size=given.shape))
    return [np.concatenate([x[:first], placement.encode(points)]) for points in layouts]
