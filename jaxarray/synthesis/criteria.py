"""A goal as the optimisers see it: a number to push down, or one to hold under a limit."""

from typing import Any, NamedTuple

import numpy as np

from jaxarray.spec import Spec
from jaxarray.synthesis.figures import FIGURES
from jaxarray.synthesis.figures.base import Figure
from jaxarray.synthesis.figures.feeds import Crowding

PENALTY = 100.0  # cost of a dB over a limit; above what a dB is worth to any usual objective
DB_PER_NEPER = 10 / np.log(10)


class Criterion(NamedTuple):
    """A goal with both `min` and `max` makes two of these."""

    goal: int | None  # its place in the problem; None for `min_spacing`
    figure: Figure
    sign: int  # sign * value is to be low
    limit: float | None  # on sign * value
    weight: float = 1.0

    @property
    def scale(self) -> float:
        """Turns an excess over the limit into decibels, or something like them."""
        return 1.0 if self.figure.is_ratio or not self.limit else DB_PER_NEPER / abs(self.limit)

    @property
    def margin(self) -> float:
        """How far inside its limit a polish aims, in the figure's unit."""
        decibels = 0.02 if self.statistic else 2e-3 if self.figure.over_angles else 2e-5
        return decibels / self.scale

    @property
    def statistic(self) -> Any:
        """ "mean", a percentile, or None for the design as drawn."""
        return (
            None if self.goal is None else self.figure.goal.statistic or self.figure.goal.percentile
        )


def build_criteria(spec: Spec, spacing: float | None) -> tuple[Criterion, ...]:
    """`spacing` is a least distance between elements that the variables do not already keep."""
    criteria = []
    for index, goal in enumerate(spec.goal):
        figure = FIGURES[goal.figure](goal)
        limits = [
            (sign, sign * end) for sign, end in ((1, goal.max), (-1, goal.min)) if end is not None
        ]
        criteria += [Criterion(index, figure, sign, limit) for sign, limit in limits]
        if not limits:
            criteria.append(
                Criterion(index, figure, -1 if figure.maximized else 1, None, goal.weight)
            )
    if spacing:
        criteria.append(Criterion(None, Crowding(spacing), 1, 0.0))
    return tuple(criteria)
