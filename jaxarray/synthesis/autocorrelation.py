"""Shaped beams on an evenly spaced line, without local minima.

A lower limit on a level is not convex in the weights, but the power pattern is linear in their
autocorrelation. So linear programmes find the best pattern, and its minimum-phase factor gives
weights that make it.
"""

import numpy as np

from jaxarray.physics.phasor import phasor
from jaxarray.synthesis.criteria import Criterion
from jaxarray.synthesis.figures.base import Site, power_matrix
from jaxarray.synthesis.figures.levels import Level, Mask, Ripple
from jaxarray.synthesis.problem import Problem

MAX_ELEMENTS = 64  # the programmes take seconds from here on
_SAMPLES_A_LOBE = 32
_RANGE = 120.0  # dB either way, within which the objective is sought


def _applies(problem: Problem, site: Site) -> bool:
    feed, steps = problem.space.feed, np.diff(problem.space.standing, axis=0)
    free = feed.wraps and feed.amplitude is not None and feed.amplitude[0] == 0
    plain = not (problem.space.motion or feed.is_discrete) and site.antenna.common_element
    return bool(
        free
        and plain
        and 3 <= feed.groups == len(feed.owner) <= MAX_ELEMENTS
        and np.allclose(steps, steps[0], rtol=0, atol=1e-6)
        and problem.scenes == (problem.scene,)
        and sum(criterion.limit is None for criterion in problem.criteria) <= 1
        and all(_is_linear(criterion, site) for criterion in problem.criteria)
    )


def _is_linear(criterion: Criterion, site: Site) -> bool:
    figure = criterion.figure
    if criterion.statistic:
        return False
    if isinstance(figure, Level | Mask | Ripple):
        return True
    is_plain = figure.goal.figure in ("sidelobe_level", "directivity", "gain")
    return is_plain and figure.cones(site, criterion.sign) is not None


def _harmonics(turns: np.ndarray, count: int) -> np.ndarray:
    """Rows (M, 2 count - 1) that give |array factor|^2 at these phase steps between neighbours."""
    waves = phasor(turns[:, None] * np.arange(count))
    return np.hstack([waves.real, waves.imag[:, 1:]])


class _Programme:
    """Its unknowns are the harmonics, then the floor of each ripple, then the worst excess."""

    def __init__(self, problem: Problem, site: Site) -> None:
        self.count, self._site = len(problem.space.standing), site
        self._step = problem.space.standing[1] - problem.space.standing[0]
        assert site.antenna.common_element is not None
        self._element = site.antenna.common_element
        self._on_beam = self._element.power(site.scene.beam)
        self._criteria = problem.criteria
        self._probes = [criterion.figure.probe(site) for criterion in problem.criteria]

    def _power(self, directions: np.ndarray) -> np.ndarray:
        strength = self._element.power(directions) / self._on_beam
        return strength[:, None] * _harmonics(directions @ self._step, self.count)

    def _rows(self, index: int, ratio: float) -> list[tuple[np.ndarray, float, float]]:
        """What holds a criterion to `ratio`: (rows, a multiple of its floor, their ceiling)."""
        criterion, (directions, data, *_) = self._criteria[index], self._probes[index]
        figure, power = criterion.figure, self._power(directions)
        if figure.total:
            lags = power_matrix(self._site.antenna, figure.total)[0] / self._on_beam
            return [(np.hstack([lags.real, lags.imag[1:]])[None] / ratio, 0, 1)]
        if isinstance(figure, Ripple):
            power = power / (data / data.max(initial=0))[:, None]
            return [(power, -ratio, 0), (-power, 1, 0)]
        if isinstance(figure, Mask):
            floor, per_ceiling = data
            below = -ratio * power[floor > 0] / floor[floor > 0, None]
            return [(power * per_ceiling[:, None] / ratio, 0, 1), (below, 0, -1)]
        return [(power / ratio, 0, 1)] if criterion.sign > 0 else [(-ratio * power, 0, -1)]

    def solve(self, objective: float) -> tuple[np.ndarray, float]:
        """The harmonics that best keep the limits and `objective`, and by how much they miss."""
        from scipy.optimize import linprog  # slow to import

        floors = len(self._criteria)
        samples = _SAMPLES_A_LOBE * self.count
        circle = _harmonics(np.arange(samples) / samples, self.count)
        # A power is never negative, nor huge where the pattern cannot be seen.
        blocks = [np.pad(rows, ((0, 0), (0, floors + 1))) for rows in (-1e3 * circle, circle[::8])]
        ceilings = [np.zeros(samples), np.full(len(blocks[1]), 1e3)]
        for index, criterion in enumerate(self._criteria):
            level = objective if criterion.limit is None else criterion.limit
            for rows, of_floor, ceiling in self._rows(index, 10 ** (level / 10)):
                extras = np.append(of_floor * np.eye(floors)[index], -1)
                blocks.append(np.hstack([rows, np.tile(extras, (len(rows), 1))]))
                ceilings.append(np.full(len(rows), ceiling))
        beam = np.pad(self._power(self._site.scene.beam[None]), ((0, 0), (0, floors + 1)))
        size, free = beam.shape[1], (None, None)
        found = linprog(
            np.eye(size)[-1],
            np.concatenate(blocks),
            np.concatenate(ceilings),
            beam,
            [1.0],
            [free] * (size - 1) + [(-0.01, None)],
        )
        return (found.x[: 2 * self.count - 1], found.fun) if found.success else (beam[0], np.inf)


def _minimum_phase(harmonics: np.ndarray, count: int) -> np.ndarray:
    """Weights whose |array factor|^2 has these harmonics, by way of the cepstrum."""
    size = 1024 * count
    lags = harmonics[:count] - 1j * np.append(0, harmonics[count:])
    power = np.fft.ifft(lags, size).real
    power = power - min(power.min(), 0) + 1e-10 * power.max()
    cepstrum = np.fft.fft(np.log(power) / 2)
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return np.fft.fft(np.exp(np.fft.ifft(cepstrum)))[:count]


def shaped_line(problem: Problem) -> np.ndarray | None:
    """The best variables on a fine grid, if the problem is of this kind."""
    site = problem.site(problem.scene, density=2.0, may_fold=False)
    if not _applies(problem, site):
        return None
    programme, (low, high) = _Programme(problem, site), (-_RANGE, 40.0)
    harmonics, miss = programme.solve(high)
    if not np.isfinite(miss):
        return None
    has_objective = any(criterion.limit is None for criterion in problem.criteria)
    while has_objective and miss <= 0 and high - low > 0.01:
        middle = (low + high) / 2
        trial, excess = programme.solve(middle)
        harmonics, low, high = (trial, low, middle) if excess <= 0 else (harmonics, middle, high)
    return problem.space.encode(_minimum_phase(harmonics, programme.count))
