"""One taper for all the beams of a table, by one descent on all their costs.

    minimise over the amplitudes a and each beam's phases p_b:    mean_b cost_b.smooth(a, p_b)

The taper then takes the best of many roundings to the attenuators' steps, each beam's phases are
annealed to theirs, and all are verified. Rounding needs room, so the descent goes on with tighter
limits for as long as that gives a better table.
"""

import dataclasses
from collections.abc import Iterator, Sequence

import jax
import jax.numpy as jnp
import numpy as np

import optimizers
from jaxarray.errors import InputError
from jaxarray.physics.numerics import Array, ArrayLike, pytree, static
from jaxarray.synthesis.compilation import compile_cost
from jaxarray.synthesis.cost import Cost, Relaxed
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.solvers.base import Budget, Journal
from jaxarray.synthesis.solvers.discrete.rounding import tightened
from jaxarray.synthesis.solvers.discrete.stepped import round_gently
from jaxarray.synthesis.verify.evaluation import evaluate
from optimizers.compiling import quick_jit

_ROUNDINGS, _DITHER = 256, 0.3  # of a taper, to choose from; and their most noise, in steps
_ROUNDS = 6
_TIGHTER = 0.02, 0.2  # dB, at least, in each round: for continuous weights, and for steps
_SHARPNESS = (4.0, 16.0, 64.0, 250.0), (64.0, 64.0, 250.0, 250.0)  # of the first, and later rounds
_STEPS = 40, 250  # of a stage: the range that the budget chooses from
_DEFOCUS = 0.02  # of each variable's range: steered phases are a saddle for a shaped beam
_MOST_MARGIN = 3.0  # dB; a limit that is missed by more is missed for other reasons than rounding


@pytree
class TableCost:
    """The mean cost of the beams. x holds the amplitudes, and then each beam's phases."""

    stacks: tuple[Cost, ...]  # costs of one structure, with a leading axis of beams
    members: tuple[tuple[int, ...], ...] = static()  # the beams in each stack
    groups: int = static()  # amplitudes

    @classmethod
    def of(cls, costs: Sequence[Cost]) -> "TableCost":
        alike: dict[object, list[int]] = {}
        for index, cost in enumerate(costs):
            leaves, structure = jax.tree.flatten(cost)
            alike.setdefault((structure, tuple(map(np.shape, leaves))), []).append(index)
        members = tuple(map(tuple, alike.values()))
        stacks = tuple(
            jax.tree.map(lambda *parts: np.stack(parts), *(costs[index] for index in some))
            for some in members
        )
        return jax.device_put(cls(stacks, members, costs[0].variables.excitation.groups))

    def designs(self, x: Array) -> Array:
        """(beams, D): each beam's own variables."""
        beams = sum(map(len, self.members))
        phases = x[self.groups :].reshape(beams, (len(x) - self.groups) // beams)
        return jnp.hstack([jnp.tile(x[: self.groups], (beams, 1)), phases])

    def __call__(self, x: Array) -> Array:
        # The least smoothing: with sharp corners, one beam's small violation would outweigh all.
        return self.smooth(x, _SHARPNESS[1][-1])

    def smooth(self, x: Array, sharpness: ArrayLike) -> Array:
        each = jax.vmap(lambda cost, design: Relaxed(cost).smooth(design, sharpness))
        pairs = zip(self.stacks, self.members, strict=True)
        costs = [each(stack, self.designs(x)[np.array(some)]) for stack, some in pairs]
        return jnp.concatenate(costs).mean()


def shared_taper(
    models: Sequence[Model], seed: int, budget: Budget, journal: Journal
) -> Iterator[tuple[float, np.ndarray, int]]:
    """After each round: the share done, the best variables (beams, D), and the evaluations."""
    first, variables, rng = models[0], models[0].variables, np.random.default_rng(seed)
    costs, groups = _compile(models, budget), variables.excitation.groups

    def joined(rows: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([rows[0][:groups], *(row[groups:] for row in rows)])

    lower, upper, periodic = (
        joined([each] * len(models)) for each in (*variables.bounds, variables.periodic)
    )
    x = joined([model.start for model in models])
    x = x + _DEFOCUS * (upper - lower) * rng.normal(size=len(x))
    work = len(models) * costs[0].work * len(_SHARPNESS[0]) * _ROUNDS
    steps = budget.steps or int(np.clip(budget.work / work, *_STEPS))
    scales = np.array([goal.scale for goal in first.goals])
    margins, best = np.zeros(len(scales)), None
    for done in range(_ROUNDS):
        aimed = [tightened(cost, margins / scales) for cost in costs]
        table = TableCost.of(aimed)
        x, _, _, evaluations = journal.step(
            optimizers.polish,
            table,
            x,
            (lower, upper),
            steps=steps,
            sharpness=_SHARPNESS[done > 0],
            periodic=periodic,
        )
        designs = np.array(table.designs(x), float)
        designs[:, :groups] *= upper[0] / max(designs[0, :groups].max(), 1e-30)
        if variables.excitation.attenuator:
            designs = _best_rounding(first, costs, designs, rng)
        if variables.excitation.phase_step:
            for model, design in zip(models, designs, strict=True):
                held = phases_only(model, design[:groups])
                (design[groups:],) = journal.step(round_gently, held, design[groups:], seed, budget)
        found = list(map(evaluate, models, designs))
        rank = not all(each.feasible for each in found), sum(each.cost for each in found)
        best = min(best or (rank, designs), (rank, designs), key=lambda each: each[0])
        yield (done + 1) / _ROUNDS, best[1], int(evaluations) * len(models)

        violation = np.max([each.violations for each in found], 0)
        has_steps = variables.excitation.is_discrete
        is_tight = violation > -_TIGHTER[1]
        is_settled = not best[0][0] and (best[0] < rank or not has_steps)
        margins = margins + is_tight * (violation.clip(0, 1) + _TIGHTER[has_steps])
        if is_settled or not is_tight.any() or margins.max() > _MOST_MARGIN:
            return


def _best_rounding(
    model: Model, costs: Sequence[Cost], designs: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The designs (beams, D), with the best of many ways to put their taper on its steps."""
    excitation, top = model.variables.excitation, model.variables.bounds[1][0]
    assert excitation.attenuator
    groups, trials = excitation.groups, np.tile(designs, (_ROUNDINGS, 1, 1))
    for trial, share in zip(trials, np.linspace(0, 1, _ROUNDINGS), strict=True):
        steps = share * (rng.uniform(-0.5, 0.5) + _DITHER * rng.normal(size=groups))
        taper = trial[0, :groups] * 10 ** (steps * excitation.attenuator[0] / 20)
        trial[0, :groups] = np.minimum(taper, top)
        rounded = excitation.amplitudes(trial[0])
        trial[:, :groups] = rounded * top / rounded.max()  # at full drive
    return trials[np.sum(list(map(_unrounded, costs, trials.swapaxes(0, 1))), 0).argmin()]


@quick_jit
def _unrounded(cost: Cost, designs: Array) -> Array:
    return jax.lax.map(Relaxed(cost), designs, batch_size=cost.block_size)


def _compile(models: Sequence[Model], budget: Budget) -> list[Cost]:
    first = compile_cost(models[0])
    needed = 3 * len(models) * sum(np.asarray(leaf).nbytes for leaf in jax.tree.leaves(first))
    if needed > budget.memory:
        raise InputError(
            f"[beams]: one taper for {len(models)} beams needs {needed / 2**30:.1f} GiB; find it "
            "for fewer of them, and give it as `amplitude` in [array]"
        )
    return [first, *map(compile_cost, models[1:])]


def phases_only(model: Model, amplitudes: np.ndarray) -> Model:
    """The model with its groups' amplitudes (G,) fixed, so that x holds only their phases."""
    excitation = model.variables.excitation
    fixed = excitation.fixed * excitation.amplitudes(amplitudes)[excitation.owner]
    excitation = dataclasses.replace(excitation, fixed=fixed, amplitude=None, attenuator=None)
    return dataclasses.replace(
        model, variables=dataclasses.replace(model.variables, excitation=excitation)
    )
