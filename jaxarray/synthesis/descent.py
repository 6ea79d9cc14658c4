"""Gradient descent from many starts, for problems that have many minima.

Effort is set by counting operations, never by the clock, so that a seed fixes the result. Starts go
in blocks of one size, which compile once and leave room for Ctrl-C between them.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import numpy as np

import optimizers
from jaxarray.physics.arrays import Array
from jaxarray.synthesis.assembly import build_cost
from jaxarray.synthesis.convex.weights import is_convex, relaxation
from jaxarray.synthesis.cost import Cost, Relaxed
from jaxarray.synthesis.discrete.annealing import anneal
from jaxarray.synthesis.discrete.swaps import swap_search
from jaxarray.synthesis.problem import Problem

BUDGET = 3e11  # the cost's `work`, summed over a descent's gradients: some 15 s of one core
MOST_STARTS = 512
FINALISTS = 6
_BLOCK = 32
_STAGES = (4.0, 16.0, 64.0), (64.0, 250.0, 1000.0)  # for every start, then for the best of them
_ANNEALING_STEPS = 1200
_MAX_SWAP_ENTRIES = 5e7  # groups times samples, of which a swap search keeps a table

Report = Callable[[float], None]  # of the share that is done


def _jolt(
    problem: Problem, designs: np.ndarray, spread: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Add noise of `spread` times each variable's range, and fold the result into the box."""
    lower, upper = problem.bounds
    share = (designs - lower) / np.where(upper > lower, upper - lower, 1)
    share = share + spread * rng.normal(size=share.shape)
    share = np.where(problem.space.periodic, share % 1, 1 - np.abs(share % 2 - 1))
    return lower + (upper - lower) * share


def scatter(
    problem: Problem, centres: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Designs (count, D): the centres, and then others both near them and far."""
    spread = rng.permutation(np.geomspace(0.02, 0.7, count))[:, None]
    others = _jolt(problem, np.resize(centres, (count, centres.shape[1])), spread, rng)
    return np.concatenate([centres, others])[:count]


def _centres(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The design to polish, the array as it stands, and the best weights of a convex relaxation."""
    centres = [x] if np.array_equal(x, problem.start) else [x, problem.start]
    if problem.space.feed.phase is not None and (relaxed := relaxation(problem)):
        centres.append(problem.space.encode(relaxed.coefficients))
    return np.array(centres)


def _affordable(problem: Problem, work: float, budget: float) -> int:
    """How many starts to take, if each costs `work`."""
    useful = 2 if is_convex(problem) else min(MOST_STARTS, 16 * len(problem.start))
    return problem.spec.polish.starts or int(np.clip(budget / work, 2, useful))


class _Ranking(NamedTuple):
    designs: np.ndarray
    costs: np.ndarray


def _ranked(*batches: tuple[Array, Array]) -> _Ranking:
    """Batches of designs and their costs as one, lowest cost first and none twice."""
    designs, costs = (np.concatenate(parts).astype(float) for parts in zip(*batches, strict=True))
    costs, order = np.unique(costs, return_index=True)
    return _Ranking(designs[order], costs)


def _in_blocks(
    function: Callable[[np.ndarray], tuple[Array, Array]],
    starts: np.ndarray,
    size: int,
    report: Report,
) -> _Ranking:
    batches = []
    for first in range(0, len(starts), size):
        block = np.resize(starts[first : first + size], (size, starts.shape[1]))
        batches.append(jax.block_until_ready(function(block)))
        report(min((first + size) / len(starts), 1))
    return _ranked(*batches)


@cache
def _adam() -> Any:
    import optax  # slow to import

    return optax.adam(0.005)


def descend(
    problem: Problem,
    x: np.ndarray,
    rng: np.random.Generator,
    report: Report,
    budget: float = BUDGET,
) -> np.ndarray:
    """The best few designs (F, D) that L-BFGS or Adam finds, with any steps left unrounded."""
    settings, cost = problem.spec.polish, jax.device_put(problem.cost)
    steps = settings.steps or int(np.clip(4 * len(x), 80, 250))
    count = _affordable(problem, cost.work * steps * 3, budget)
    if not (settings.steps or settings.starts):  # what the starts leave of the budget buys steps
        steps = int(np.clip(budget / (cost.work * count * 3), steps, 3 * steps))
    optimizer = _adam() if settings.method == "adam" else None
    unrounded = Relaxed(cost) if problem.space.feed.is_discrete else cost

    def stages(sharpness: tuple[float, ...], steps: int) -> Any:
        return lambda block: optimizers.polish_each(
            unrounded,
            block,
            problem.bounds,
            optimizer,
            steps=steps,
            sharpness=sharpness,
            periodic=problem.space.periodic,
        )[:2]

    # Half of the starts are fresh. The rest hop from the best minima so far to their neighbours.
    size, rough = min(_BLOCK, -(-count // 6)), stages(_STAGES[0], steps)
    hops = count // size // 2
    starts = scatter(problem, _centres(problem, x), count - hops * size, rng)
    found = _in_blocks(rough, starts, size, lambda done: report(0.45 * done))
    for hop in range(hops):
        parents = found.designs[rng.integers(min(4, len(found.designs)), size=size)]
        shaken = rng.random(parents.shape) < rng.uniform(0.05, 0.6, (size, 1))
        found = _ranked(found, rough(_jolt(problem, parents, 0.3 * shaken, rng)))
        report(0.45 + 0.45 * hop / hops)
    return _in_blocks(stages(_STAGES[1], 2 * steps), found.designs[:size], size, report).designs[
        :FINALISTS
    ]


@jax.jit
def _costs(cost: Cost, designs: Array) -> Array:
    return jax.vmap(cost)(designs)


def descend_to_steps(
    problem: Problem, x: np.ndarray, rng: np.random.Generator, report: Report
) -> np.ndarray:
    """The best few designs (F, D) that annealing finds, and what swaps make of them."""
    feed = problem.space.feed
    coarse, fine = (jax.device_put(build_cost(problem, density=density)) for density in (0.55, 2.0))
    count = _affordable(problem, coarse.work * _ANNEALING_STEPS, BUDGET)
    affordable = int(np.clip(BUDGET / coarse.work / count, 200, _ANNEALING_STEPS))
    steps, size = problem.spec.polish.steps or affordable, -(-count // -(-count // _BLOCK))

    def annealed(steps: int, begin: int, block: np.ndarray) -> tuple[Array, Array]:
        designs = anneal(coarse, block, jax.random.key(rng.integers(2**31)), steps, begin)
        return designs, _costs(fine, designs)

    starts = _stepped_starts(problem, x, count, rng)
    found = _in_blocks(partial(annealed, steps, 0), starts, size, lambda done: report(0.6 * done))
    if feed.active:
        # Good layouts have much in common: keep what two agree on, and anneal the rest again.
        switches, generations = feed.slices["active"], count // size
        for generation in range(generations):
            first, second = found.designs[rng.integers(min(16, len(found.designs)), size=(2, size))]
            first[:, switches] = (first[:, switches] + second[:, switches]) / 2
            found = _ranked(found, annealed(steps // 2, steps // 7, first))
            report(0.6 + 0.3 * generation / generations)
    return _with_swaps(fine, found.designs[:FINALISTS], x, rng)


def _stepped_starts(
    problem: Problem, x: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    feed = problem.space.feed
    if feed.active:
        starts, switches = scatter(problem, _centres(problem, x), count, rng), feed.slices["active"]
        # Equal priorities are a saddle: the gradient cannot tell like elements apart.
        starts[:, switches] = (starts[:, switches] + rng.random((count, feed.groups))) / 2
        return starts
    unrounded = descend(problem, x, rng, lambda _: None, BUDGET / 8)[:4]
    starts = np.resize(unrounded, (count, len(x)))
    if feed.wraps:  # a common phase changes nothing but the rounding
        starts[1:, feed.slices["phase"]] += rng.uniform(0, 360, (count - 1, 1))
    return starts


def _with_swaps(
    cost: Cost, designs: np.ndarray, x: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    feed = cost.space.feed
    entries = feed.groups * cost.samples
    if entries > _MAX_SWAP_ENTRIES:
        return designs
    options = 2 * (bool(feed.phase_step) + bool(feed.attenuator)) + bool(feed.active)
    walkers, key = [*designs[:3], x], jax.random.key(rng.integers(2**31))
    each_move = options * (100 * entries + 2000 * feed.groups**2)
    moves = int(np.clip(BUDGET / 6 / len(walkers) / each_move, 10, 400))
    swapped = [np.asarray(swap_search(cost, walker, key, moves), float) for walker in walkers]
    return np.unique(np.concatenate([designs, swapped]), axis=0)
