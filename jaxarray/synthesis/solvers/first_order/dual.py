"""A proven bound for a large convex model, from a dual point.

Let a design have beam . z = 1, objective t, and |F_m(z)| <= c_m for its limits. For any y,

    g . z <= t * sum_objective |y_m| + sum_limits c_m |y_m|,    where g = F^T y.

If g is a multiple of `beam`, the left side is known, and this bounds t. Such a y is sought on the
device, by the method of multipliers, and what is left of g is removed by least squares. Then g is
recomputed in float64, and the rest is paid for in full. So a poor y weakens the bound, but cannot
make it false.

Amplitudes are positive, which limits what the rest can add. Complex weights have no such limit: in
theory they can be ever larger and cancel. There the bound covers designs up to a stated EIRP loss.
"""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import jax
import numpy as np

from jaxarray.physics import nufft
from jaxarray.physics.numerics import decibels
from jaxarray.synthesis.solvers.base import Budget, Outcome
from jaxarray.synthesis.solvers.convexity import forbids_the_beam, least_amplitude
from jaxarray.synthesis.solvers.first_order.multipliers import (
    least_squares,
    multiplier_step,
    sampled_fields,
)
from jaxarray.synthesis.solvers.first_order.norms import Norms, Programme
from jaxarray.synthesis.solvers.first_order.peaks import Grids
from jaxarray.synthesis.verify.evaluation import Evaluation

# The size of the multipliers against that of the samples. Small ones find which samples count, and
# large ones make the problem smooth enough to be solved closely.
_SOFTNESS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
_SOFT_ENOUGH = 10.0  # from which the multipliers are worth a check in float64
_BLENDS = 0.0, 0.2, 0.5, 0.75, 1.0
_CLOSE = 0.04  # dB from the design, at which the search for a bound ends
_FIRST_AIM = 0.97  # of the objective; what stands above this gives the first multipliers
_STEPS = 110, 220
_SHARE = 0.5  # of the budget
_COVERED_LOSS = 20.0  # dB of EIRP loss; no transmitter would be built with more


def prove(grids: Grids, outcome: Outcome, budget: Budget) -> Generator[Outcome, None, Outcome]:
    """The outcome with a bound on its objective or, if it misses a limit, a proof that all do."""
    model, best = grids.model, outcome.best
    if forbids_the_beam(model):
        return replace(outcome, impossible=True)
    if best.feasible and len(model.objectives) != 1:
        return outcome
    grids.learn(best)
    goals = [i for i, goal in enumerate(model.goals) if best.feasible or goal.limit is not None]
    programme = Programme(grids, best.x, goals)
    proof = _Proof(programme, best.values)
    if programme.norms.blocks and best.feasible == proof.is_objective.any():
        outcome = yield from proof.search(outcome, budget)
    if not best.feasible:
        return replace(outcome, impossible=proof.best > 0 and proof.loss is None)
    if proof.best <= 0:
        return outcome
    return replace(
        outcome,
        bound=float(decibels(proof.best**2)),
        bound_kind="optimum" if programme.is_whole else "relaxation",
        bound_loss=proof.loss,
    )


def compile_ahead(grids: Grids, start: Evaluation) -> None:
    """Compile the loops of `prove` on another thread, while this one seeks the design."""
    if len(grids.model.objectives) != 1:
        return
    with np.errstate(all="ignore"):  # only shapes matter, and the start may have no beam
        programme = Programme(grids, start.x, list(range(len(grids.model.goals))))
        proof, device, z = _Proof(programme, start.values), jax.default_device.value, programme.z

    def take_no_steps() -> None:
        with jax.default_device(device), np.errstate(all="ignore"):
            norms = jax.device_put(programme.norms)
            multiplier_step(
                norms, programme.beam, z, _zeros(norms, z), proof.ceilings, proof.ends, 0
            )
            least_squares(norms, z, z, 0)

    # Its result is not needed, and an error would come again in `prove`.
    pool = ThreadPoolExecutor(1)
    pool.submit(take_no_steps)
    pool.shutdown(wait=False)


def _zeros(norms: Norms, z: np.ndarray) -> list[np.ndarray]:
    return [np.zeros((len(field), field[0].size)) for field in norms(z)]


class _Proof:
    def __init__(self, programme: Programme, values: np.ndarray) -> None:
        self.programme, model = programme, programme.model
        self.best, blocks = 0.0, programme.norms.blocks
        limits = [model.goals[block.goal].limit for block in blocks]
        self.is_objective = np.array([limit is None for limit in limits], bool)
        levels = [
            values[b.goal] if end is None else end for b, end in zip(blocks, limits, strict=True)
        ]
        self.ceilings = 10 ** (np.array(levels) / 20) * programme.units
        self.point: list[np.ndarray] = []  # g and each block's y, which prove `best`
        self._largest_sum = 0.0  # of the y that were blended into it
        reached = np.array(levels)[self.is_objective]
        self.enough = 10 ** ((reached.max() - _CLOSE) / 20) if len(reached) else 0.0
        self.least, self.top = least_amplitude(model), np.abs(programme.z).max()
        lower = -2 if programme.is_complex else self.least
        # Of each entry of z. Only a range caps amplitudes, and a rim may want far stronger ones.
        upper = 2 if programme.is_complex else 1 if self.least else np.inf
        self.ends = lower * self.top, upper * self.top
        self.weights = next((i for i, block in enumerate(blocks) if block.kind == "weight"), None)
        self.loss = None
        if programme.is_complex and self.weights is None:
            drive = self._sizes(programme.z).max() * self._sizes(programme.beam).sum()
            self.loss = max(_COVERED_LOSS, 10 * np.ceil(np.log10(drive**2)) + 10)

    def _sizes(self, vector: np.ndarray) -> np.ndarray:
        return np.linalg.norm(vector.reshape(-1, len(self.programme.strongest)), axis=0)

    def search(self, outcome: Outcome, budget: Budget) -> Generator[Outcome, None, Outcome]:
        programme, z = self.programme, self.programme.z
        norms, ends = jax.device_put(programme.norms), self.ends
        least, most = (end * budget.effort**0.5 for end in _STEPS)
        affordable = _SHARE * budget.work / norms.cost.work / (len(_SOFTNESS) + 3)
        steps = int(np.clip(affordable, least, most)) + 1
        y = _zeros(norms, z)
        for done, softness in enumerate((0.0, *_SOFTNESS)):
            ceilings = self.ceilings * np.where(self.is_objective & (done == 0), _FIRST_AIM, 1)
            pairs = [(np.linalg.norm(v, axis=0), c) for v, c in zip(y, ceilings, strict=True)]
            size = sum((v**2).sum() for v, _ in pairs) / (
                sum(c * v.sum() for v, c in pairs) + 1e-300
            )
            y = [each * softness / (size or 1) for each in y]
            z, evaluations, *y = outcome.journal.step(
                multiplier_step, norms, programme.beam, z, y, ceilings, ends, steps
            )
            yield (outcome := outcome.advanced(5 / 6 + done / 60, None, evaluations))
            if softness >= _SOFT_ENOUGH and self._consider(y, z):
                return outcome

        at_ends = [np.abs(z - end) < 1e-6 * self.top for end in ends]
        has_fields = any(block.kind == "field" for block in norms.blocks)
        for iterations in (steps // 4, steps) if has_fields and self.point else ():
            g, *y = self.point
            rest = programme.beam * (g @ z) / (programme.beam @ z) - g
            # Where an amplitude is at an end of its range, a rest of one sign does no harm.
            free = programme.is_complex | ~((at_ends[0] & (rest < 0)) | (at_ends[1] & (rest > 0)))
            (d,) = outcome.journal.step(least_squares, norms, rest, 1.0 * free, iterations)
            yield (outcome := outcome.advanced(0.98, None, iterations))
            if self._consider(list(map(np.add, y, sampled_fields(norms, d))), z):
                break
        return outcome

    def _consider(self, y: list[np.ndarray], z: np.ndarray) -> bool:
        """Move the best dual point towards y, as far as that pays. Says if the bound is enough.

        The rests of two points partly cancel, so one between them is often better than either.
        """
        programme, y = self.programme, [np.asarray(each, float) for each in y]
        g = sum((programme.transpose(index, each, z) for index, each in enumerate(y)), 0 * z)
        if (size := g @ z / (programme.beam @ z)) > 0:
            new = [each / size for each in (g, *y)]
            self._largest_sum = max(self._largest_sum, _sums(new[1:]).sum())
            pairs = list(zip(self.point or new, new, strict=True))
            points = ([old + share * (new - old) for old, new in pairs] for share in _BLENDS)
            rated = ((self._bound(g, y), [g, *y]) for g, *y in points)
            self.best, self.point = max(rated, key=lambda pair: pair[0])
        return self.best > self.enough

    def _bound(self, g: np.ndarray, y: list[np.ndarray]) -> float:
        """The ratio of fields that no design gets under. With no objective: > 0 if none exists."""
        programme, beam = self.programme, self.programme.beam
        sums, largest = _sums(y), max(np.max(scale) for scale in programme.norms.scales)
        # What the host's transform may have left in each entry of g.
        error = nufft.ERROR * max(sums.sum(), self._largest_sum) * largest
        error *= self._sizes(beam).max() / self._strength()
        if not programme.is_complex:
            multiple = _least_ratio(g - error, beam, self.least)
        else:
            multiple = g @ beam / (beam @ beam)
            rest = (self._sizes(g - multiple * beam) + error) / programme.strongest
            if self.loss is not None:
                full = (self._sizes(beam) / programme.strongest).sum()
                multiple -= rest.sum() * 10 ** (self.loss / 20) / full
            elif self.weights is not None:
                scale = programme.norms.scales[self.weights] / programme.strongest
                sums[self.weights] += (rest / scale).sum()
        surplus = multiple - (sums * self.ceilings)[~self.is_objective].sum()
        share = (sums * programme.units)[self.is_objective].sum() if self.is_objective.any() else 1
        return float(surplus / share) if share > 0 else 0.0

    def _strength(self) -> float:
        element = self.programme.model.antenna.common_element
        assert element
        return float(np.sqrt(min(element.power(self.programme.model.condition.beam), 1)))


def _sums(y: list[np.ndarray]) -> np.ndarray:
    """sum_m |y_m| of each block."""
    return np.array([np.linalg.norm(each, axis=0).sum() for each in y])


def _least_ratio(g: np.ndarray, beam: np.ndarray, least: float) -> float:
    """The least (g . z) / (beam . z) over z > 0 with min(z) >= `least` * max(z)."""
    order = np.argsort(g / np.maximum(beam, 1e-300))  # the lowest ratios get the top amplitude
    above, below = (least * v.sum() + (1 - least) * v[order].cumsum() for v in (g, beam))
    return float((above / np.maximum(below, 1e-300)).min())
