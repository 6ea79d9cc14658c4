"""Gradient descent from many starts, for problems that have many minima.

Effort is set by counting operations, never by the clock, so that a seed fixes the result. Starts go
in blocks of one size, which compile once and leave room for Ctrl-C between them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np

import optimizers
from jaxarray.physics.arrays import Array
from jaxarray.synthesis.assembly import build_cost
from jaxarray.synthesis.convex.weights import relaxation
from jaxarray.synthesis.cost import Cost, Relaxed
from jaxarray.synthesis.discrete.annealing import anneal
from jaxarray.synthesis.discrete.swaps import swap_search
from jaxarray.synthesis.problem import Problem

BUDGET = 3e11  # the cost's `work`, summed over a descent's gradients: some 15 s of one core
MOST_STARTS = 512
FINALISTS = 8
_BLOCK = 32
_STAGES = (4.0, 16.0, 64.0), (64.0, 250.0, 1000.0)  # for every start, then for the best of them
_ANNEALING_STEPS = 1500
_MAX_SWAP_ENTRIES = 5e7  # groups times samples, of which a swap search keeps a table

Report = Callable[[float], None]  # of the share that is done


def scatter(problem: Problem, centres: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Designs (count, D): the centres, and then others ever farther from them."""
    (lower, upper), space = problem.bounds, problem.space
    width = np.where(upper > lower, upper - lower, 1)
    spread = rng.permutation(np.geomspace(0.02, 0.7, count))[:, None]
    share = (np.resize(centres, (count, len(lower))) - lower) / width
    share = share + spread * rng.normal(size=share.shape)
    share = np.where(space.periodic, share % 1, 1 - np.abs(share % 2 - 1))  # fold into the box
    return np.concatenate([centres, lower + (upper - lower) * share])[:count]


def _centres(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The design to polish, the array as it stands, and the best weights of a convex relaxation."""
    centres = [x] if np.array_equal(x, problem.start) else [x, problem.start]
    if problem.space.feed.phase is not None and (relaxed := relaxation(problem)):
        centres.append(problem.space.encode(relaxed.coefficients))
    return np.array(centres)


def _affordable(problem: Problem, work: float, budget: float) -> int:
    """How many starts to take, if each costs `work`."""
    useful = min(MOST_STARTS, 16 * len(problem.start))
    return problem.spec.polish.starts or int(np.clip(budget / work, 2, useful))


def _in_blocks(
    function: Callable[[np.ndarray, int], tuple[Array, Array]], starts: np.ndarray, size: int, report: Report
) -> np.ndarray:
    """The designs that `function` makes of the starts, lowest cost first."""
    found = []
    for first in range(0, len(starts), size):
        block = np.resize(starts[first : first + size], (size, starts.shape[1]))
        found.append([np.asarray(part, float)[: len(starts) - first] for part in function(block, first)])
        report(min((first + size) / len(starts), 1))
    designs, costs = map(np.concatenate, zip(*found, strict=True))
    return designs[np.unique(costs, return_index=True)[1]]


def _block_size(count: int) -> int:
    return -(-count // -(-count // _BLOCK))


@cache
def _adam() -> Any:
    import optax  # slow to import

    return optax.adam(0.005)


def descend(
    problem: Problem, x: np.ndarray, rng: np.random.Generator, report: Report, budget: float = BUDGET
) -> np.ndarray:
    """The best few designs (F, D) that L-BFGS or Adam finds, with any steps left unrounded."""
    settings, cost = problem.spec.polish, jax.device_put(problem.cost)
    steps = settings.steps or int(np.clip(2 * len(x), 60, 300))
    count = _affordable(problem, cost.work * steps * 4, budget)
    optimizer = _adam() if settings.method == "adam" else None
    unrounded = Relaxed(cost) if problem.space.feed.is_discrete else cost

    def stages(sharpness: tuple[float, ...], steps: int) -> Any:
        return lambda block, _: optimizers.polish_each(
            unrounded,
            block,
            problem.bounds,
            optimizer,
            steps=steps,
            sharpness=sharpness,
            periodic=problem.space.periodic,
        )[:2]

    starts, size = scatter(problem, _centres(problem, x), count, rng), _block_size(count)
    rough = _in_blocks(stages(_STAGES[0], steps), starts, size, lambda done: report(0.8 * done))
    return _in_blocks(stages(_STAGES[1], 2 * steps), rough[:size], size, lambda _: report(1))[:FINALISTS]


@jax.jit
def _costs(cost: Cost, designs: Array) -> Array:
    return jax.vmap(cost)(designs)


def descend_to_steps(problem: Problem, x: np.ndarray, rng: np.random.Generator, report: Report) -> np.ndarray:
    """The best few designs (F, D) that annealing finds, and what swaps make of them."""
    space, feed = problem.space, problem.space.feed
    coarse, fine = (jax.device_put(build_cost(problem, density=density)) for density in (0.8, 1.4))
    steps = problem.spec.polish.steps or _ANNEALING_STEPS
    count = _affordable(problem, coarse.work * steps, BUDGET)
    steps = problem.spec.polish.steps or int(np.clip(BUDGET / coarse.work / count, 200, steps))

    if feed.active:
        starts = scatter(problem, _centres(problem, x), count, rng)
        # Equal priorities are a saddle: the gradient cannot tell like elements apart.
        starts[:, feed.slices["active"]] = 0.5 * starts[:, feed.slices["active"]] + 0.5 * rng.random((count, feed.groups))
    else:
        best = descend(problem, x, rng, lambda done: report(0.2 * done), BUDGET / 4)[:4]
        starts = np.resize(best, (count, len(x)))
        if feed.wraps:  # a common phase changes nothing but the rounding
            starts[1:, feed.slices["phase"]] += rng.uniform(0, 360, (count - 1, 1))
    key = jax.random.key(rng.integers(2**31))

    def annealed(block: np.ndarray, first: int) -> tuple[Array, Array]:
        designs = anneal(coarse, block, jax.random.fold_in(key, first), steps)
        return designs, _costs(fine, designs)

    found = _in_blocks(annealed, starts, _block_size(count), lambda done: report(0.2 + 0.6 * done))
    found = found[:FINALISTS]
    entries = feed.groups * fine.samples
    if entries > _MAX_SWAP_ENTRIES:
        return found
    options = 2 * (bool(feed.phase_step) + bool(feed.attenuator)) + bool(feed.active)
    each_move = options * (100 * entries + 2000 * feed.groups**2)
    moves = int(np.clip(BUDGET / 4 / each_move / 4, 10, 400))
    walkers = np.concatenate([found[:3], [x]])
    swapped = [np.asarray(swap_search(fine, each, key, moves), float) for each in walkers]
    return np.unique(np.concatenate([found, swapped]), axis=0)
