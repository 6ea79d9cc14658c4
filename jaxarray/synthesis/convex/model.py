"""The field in every scene as a linear function of as few real unknowns z as will do."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxarray.synthesis.convex.program import Amplitudes
from jaxarray.synthesis.convex.symmetry import find_symmetry, in_one_wedge, look_alikes
from jaxarray.synthesis.criteria import Criterion
from jaxarray.synthesis.figures.base import NOWHERE, field_rows
from jaxarray.synthesis.figures.sidelobes import SidelobeLevel
from jaxarray.synthesis.problem import Problem
from jaxarray.synthesis.samplers import Basis
from jaxarray.synthesis.space import Design

_DENSITY = 0.36  # of the first grid, against the search's
_BLOCK = 2**20  # entries of the rows that are built at once


class Model:
    """z holds the coefficients of the groups that are on: real, or without `amplitudes` complex."""

    def __init__(
        self,
        problem: Problem,
        criteria: Sequence[Criterion],
        gates: np.ndarray,
        positions: np.ndarray,
        amplitudes: Amplitudes | None,
    ) -> None:
        self.problem, self.positions, self._on = problem, positions, np.flatnonzero(gates)
        feed = problem.space.feed
        factors = feed.base(positions) * gates[feed.owner]
        owner = np.searchsorted(self._on, feed.owner).clip(0, len(self._on) - 1)
        self.sites, bases = [], []
        for scene in problem.scenes:
            site = problem.site(scene, _DENSITY)
            if problem.space.motion:
                example = problem.pattern(Design(factors, positions), scene)
                site = dataclasses.replace(site, example=example, may_fold=False)
            self.sites.append(site)
            bases.append(Basis(owner, factors * problem.shift(scene, positions), not amplitudes))

        # Swapping groups of unequal size would change the count of elements that are on.
        spread = amplitudes.spread if amplitudes else None
        kinds = np.ones(len(self._on)) if spread is None else spread
        swaps = look_alikes(self.sites, bases, criteria, kinds)
        is_round = all(each.figure.is_round for each in criteria)
        self._labels, self._motions = find_symmetry(self.sites, bases, is_round, swaps)
        self.bases = [basis._replace(owner=self._labels[owner]) for basis in bases]
        if amplitudes and spread is not None:
            amplitudes = amplitudes._replace(spread=np.bincount(self._labels, spread))
        self.amplitudes = amplitudes

        beams = [
            _compact(_real(basis.reduce(field_rows(site.antenna, site.scene.beam[None])))[0])
            for site, basis in zip(self.sites, self.bases, strict=True)
        ]
        self.size = beams[0].shape[1]
        # In this unit of field, a plain feed has z of about 1.
        self._unit = max(float(np.linalg.norm(beams[0], 2)) * self.size**0.5, 1e-100)
        self.beams = [beam / self._unit for beam in beams]

    def start(self) -> np.ndarray:
        """A z that is strong towards the beam."""
        matched = self.beams[len(self.beams) // 2][0]
        return matched.clip(0) + 0.1 * matched.max() if self.amplitudes else matched

    def grids(self, criterion: Criterion) -> list[np.ndarray]:
        """Coarse directions for each scene, less those that symmetry makes alike."""
        if not criterion.figure.over_angles:
            return [NOWHERE] * len(self.sites)
        turns = not np.allclose(self._motions, np.eye(3))
        sites = [dataclasses.replace(s, may_fold=s.may_fold and not turns) for s in self.sites]
        return [in_one_wedge(criterion.figure.probe(s).directions, self._motions) for s in sites]

    def rows(self, criterion: Criterion, scene: int, directions: np.ndarray) -> list[np.ndarray]:
        """Blocks (M, K, D) of real rows whose product with z is the field that counts."""
        rows_of = criterion.figure.cones(self.sites[scene], criterion.sign)
        if rows_of is None or (criterion.figure.over_angles and not len(directions)):
            return []
        blocks = np.array_split(directions, len(directions) * len(self.positions) // _BLOCK + 1)
        return [_real(self.bases[scene].reduce(rows_of(each))) / self._unit for each in blocks]

    def power_root(self) -> np.ndarray:
        """Rows (1, D, D) for the radiated power, with a loss that rules out superdirectivity."""
        site, basis = self.sites[0], self.bases[0]
        form = basis.form(np.eye(len(self.positions)))
        if self.problem.radiators.whole_sphere:
            radiated = site.antenna.radiated()
            form = basis.form(radiated) + 0.1 * np.diagonal(radiated).real.mean() * form
        return np.linalg.cholesky(form).T[None] / self._unit

    def coefficients(self, z: np.ndarray) -> np.ndarray:
        """(G,), for every group of the feed."""
        values = z.clip(0) if self.amplitudes else z[: len(z) // 2] + 1j * z[len(z) // 2 :]
        coefficients = np.zeros(self.problem.space.feed.groups, values.dtype)
        coefficients[self._on] = values[self._labels]
        return coefficients

    def measure(
        self, criterion: Criterion, z: np.ndarray, level: float
    ) -> tuple[float, list[np.ndarray]]:
        """The exact worst value of a figure over angles, and where in each scene to sample it."""
        weights = self.problem.space.weights(self.coefficients(z), self.positions)
        values, directions = [], []
        for site in self.sites:
            pattern = self.problem.pattern(Design(weights, self.positions), site.scene)
            value, peaks, nearby = criterion.figure.measure(site, pattern, 1)
            if isinstance(criterion.figure, SidelobeLevel) and len(nearby):
                # A ridge has one peak, but must be held down all along.
                nearby = in_one_wedge(nearby, self._motions)
                nearby = np.random.default_rng(0).permutation(nearby[pattern.level(nearby) > level])
                peaks = np.concatenate([peaks, nearby[: self.size + 50]])
            values.append(value)
            directions.append(peaks)
        return max(values), directions


def _real(rows: np.ndarray) -> np.ndarray:
    """Complex rows (M, P, D) as real ones, less the parts that are only rounding."""
    rows = np.concatenate([rows.real, rows.imag], axis=1)
    size = np.abs(rows).max((0, 2))
    return rows[:, size >= 1e-11 * size.max()]


def _compact(beam: np.ndarray) -> np.ndarray:
    """As few rows as give the same |beam z|, the strongest first and mostly positive."""
    _, singular, axes = np.linalg.svd(beam, full_matrices=False)
    rows = (singular[:, None] * axes)[singular >= 1e-11 * singular[0]]
    return rows * np.where(rows.sum(1, keepdims=True) < 0, -1, 1)
