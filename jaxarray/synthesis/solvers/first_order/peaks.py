"""A large model's sample grids, with the true peaks of its designs added."""

import numpy as np

from jaxarray.physics.shape import perpendiculars
from jaxarray.synthesis.compilation import compile_cost, is_matrix_free, sample_grid
from jaxarray.synthesis.cost import Cost
from jaxarray.synthesis.design.conditions import Condition
from jaxarray.synthesis.figures.base import SamplingContext
from jaxarray.synthesis.model import Model
from jaxarray.synthesis.operators.base import NOWHERE, SampleGrid
from jaxarray.synthesis.verify.evaluation import Evaluation, with_deciding

# 5.7 samples per lobe miss a peak by up to 0.3 dB, so few lobes can hide. Above this many elements
# there is time for only the usual 4.
_DENSITY, _MOST_FOR_DENSE = 2.0, 30_000
_ON_A_LINE = 0.5  # which is 6 samples per lobe there
# That are kept for a goal with many lobes. An optimum has up to two highest lobes per element.
_PEAKS_PER_ELEMENT, _PEAKS = 2, (512, 5000)
_FEW_PEAKS = 256  # for any other goal
_MEMORY = 2  # rounds, at least, for which a peak stays, so that it cannot return to where it was
_AROUND = 0.15  # lobes from a peak; about a step of the grid


class Grids:
    """Their sizes never change, so that nothing is compiled again until a condition joins."""

    def __init__(self, model: Model) -> None:
        self.model, self._peaks = model, dict[tuple[int, Condition], np.ndarray]()
        self._density = _DENSITY if len(model.layout.positions) <= _MOST_FOR_DENSE else 1.0
        if model.pattern().shape.kind == "line":
            self._density = _ON_A_LINE
        self.grids: dict[tuple[int, Condition], SampleGrid] = {}
        self.conditions = [condition for condition in model.conditions if condition.searched]

    def learn(self, evaluation: Evaluation) -> None:
        self.conditions = with_deciding(self.model, evaluation, self.conditions)
        for index, found in enumerate(evaluation.measurements):
            count = self._count(index)
            for condition, measurement in found.items():
                older = self._peaks.get((index, condition), NOWHERE)
                newer = self._distinct(index, condition, measurement.peaks)[: count // _MEMORY]
                self._peaks[index, condition] = np.concatenate([newer, older])[:count]

    def _distinct(self, index: int, condition: Condition, peaks: np.ndarray) -> np.ndarray:
        """Of opposite peaks that every design has alike, one."""
        context = self.model.context(condition)
        area = self.model.goals[index].figure.area(context)
        if not (area and context.shape.kind == "plane" and context.folds(area)):
            return peaks
        return peaks[peaks @ perpendiculars(condition.beam).T @ [1, 0.01] >= 0]

    def cost(self) -> Cost:
        return compile_cost(
            self.model, density=self._density, grid_of=self._grid, conditions=self.conditions
        )

    def _count(self, index: int) -> int:
        if not self.model.goals[index].figure.has_many_lobes:
            return _FEW_PEAKS
        return int(np.clip(_PEAKS_PER_ELEMENT * len(self.model.layout.positions), *_PEAKS))

    def _grid(self, index: int, context: SamplingContext) -> SampleGrid:
        goal, key = self.model.goals[index], (index, context.condition)
        by_fft = is_matrix_free(self.model)
        grid = sample_grid(self.model, goal, context) if by_fft else goal.figure.sample(context)
        scattered = grid.directions[0 if grid.nodes is None else len(grid.nodes) :]
        if goal.figure.over_angles and scattered.ndim == 2 and len(scattered) > 1:
            peaks = self._peaks.get(key, NOWHERE)
            spare = self._count(index) - len(peaks)
            filler = scattered[np.linspace(0, len(scattered) - 1, spare).astype(int)]
            if len(peaks) and (area := goal.figure.area(context)) and area.contains:
                around = _around(peaks, spare, context)
                filler = np.where(area.contains(around)[:, None], around, filler)
            directions = np.concatenate([grid.directions, peaks, filler])
            grid = goal.figure.sample_at(context, directions)._replace(nodes=grid.nodes)
        self.grids[key] = grid
        return grid


def _around(peaks: np.ndarray, count: int, context: SamplingContext) -> np.ndarray:
    """Directions (count, 3) scattered closely round the peaks, which then cannot slip aside."""
    offsets = np.random.default_rng(0).normal(size=(count, 3)) * _AROUND / context.shape.aperture
    moved = np.resize(peaks, (count, 3)) + offsets
    return moved / np.linalg.norm(moved, axis=1, keepdims=True)
