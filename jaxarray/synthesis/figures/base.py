"""What a figure tells the search, the verification and the convex solvers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jaxarray.physics import coupling
from jaxarray.physics.antenna import Antenna
from jaxarray.physics.directions import angles, direction
from jaxarray.physics.elements import Isotropic
from jaxarray.physics.factor import in_blocks
from jaxarray.physics.figures import Pattern
from jaxarray.physics.input_power import input_power
from jaxarray.physics.numerics import (
    Array,
    ArrayLike,
    abs2,
    decibels,
    matmul,
    namespace,
    quadratic_form,
)
from jaxarray.physics.regions import Cut, Region
from jaxarray.physics.shape import Shape
from jaxarray.spec import Spec, goals
from jaxarray.synthesis.design.conditions import Condition
from jaxarray.synthesis.operators.base import NOWHERE, Drive, SampleGrid, power_of
from jaxarray.synthesis.operators.direct import Direct


@dataclass(frozen=True)
class SamplingContext:
    """An array in one condition, as far as is known before the search."""

    condition: Condition
    shape: Shape  # of the widest layout that the variables allow
    example: Pattern  # of a random design, which has just the symmetries that all designs have
    density: float = 1.0  # scales the number of samples
    may_fold: bool = True

    @property
    def antenna(self) -> Antenna:
        return self.example.antenna

    def cut(self, given: goals.Cut | None) -> Cut:
        """The cut that a goal names, or else the most telling one through the beam."""
        if given is None:
            return telling_cut(self.shape, self.condition.theta, self.condition.phi)
        return Cut("phi", given.phi or 0.0) if given.theta is None else Cut("theta", given.theta)

    def per_unit(self, surface: bool) -> float:
        """Samples a radian (or direction cosine) along a line, or each way over a surface."""
        aperture = self.shape.aperture
        return (
            4 * self.density**0.5 * (aperture + 2)
            if surface
            else 12 * self.density * (aperture + 6)
        )

    def count(self, region: Region) -> int:
        if region.girth:
            return int(region.area(self.shape) * self.per_unit(True) ** 2) + 16
        return region.rays * (int(region.length * self.per_unit(False)) + 8)

    def folds(self, region: Region) -> bool:
        """Whether opposite rays always carry the same levels, so that half of them suffice."""
        if not (self.may_fold and (region.closed or region.rays == 2)):
            return False
        ray, along = np.random.default_rng(0).random((2, 12))
        pairs = region.locate(np.stack([ray, ray + 1]) / 2, along)
        if not np.isfinite(pairs).all():
            return False
        one, other = self.example.power(self.strongest(region, pairs))
        return np.allclose(one, other, rtol=1e-7, atol=0)

    def strongest(self, region: Region, directions: np.ndarray) -> np.ndarray:
        """Of each direction's forced copies, the one that the elements light best."""

        def lit(towards: np.ndarray) -> np.ndarray:
            width = 3 * len(self.antenna.positions)
            summed = in_blocks(
                lambda u: abs2(self.antenna.fields(u)).sum((1, 2)), towards.reshape(-1, 3), width
            )
            return summed.reshape(towards.shape[:-1])

        element = self.antenna.common_element
        if isinstance(element, Isotropic):
            return directions
        return region.strongest(element.power if element else lit, directions)


def telling_cut(shape: Shape, theta: float, phi: float) -> Cut:
    """Through +z and the beam, unless the beam is on the horizon or that cut misses the lobes."""
    axis, is_line = np.array(shape.axis), shape.kind == "line"
    if is_line and abs(axis[2]) > 0.999:
        return Cut("phi", phi)
    if is_line and abs(theta) < 0.5:
        return Cut("phi", float(angles(axis)[1]))
    across_line = is_line and abs(axis @ direction(90.0, phi + 90)) > 0.7
    if abs(abs(theta) - 90) < 0.5 or across_line:
        return Cut("theta", 90.0 if abs(abs(theta) - 90) < 0.5 else abs(theta))
    return Cut("phi", phi)


def power_matrix(antenna: Antenna, kind: str) -> Array:
    """The Hermitian matrix of the "radiated", "accepted" or "available" power."""
    return antenna.radiated() if kind == "radiated" else getattr(coupling, kind)(antenna)


def total_power(antenna: Antenna, weights: Array, kind: str) -> Array:
    if kind == "radiated":
        return antenna.radiated_power(weights)
    if antenna.ports is None:
        return input_power(antenna, weights, kind)
    return quadratic_form(power_matrix(antenna, kind), weights)


class Response(NamedTuple):
    """One design in one condition. What a figure does not use is never computed."""

    power: Any  # (M,) towards the directions of the figure's sample grid; None if it has none
    beam: ArrayLike  # the power towards the beam
    total: Any  # the power that the figure's `total` names; None if it names none
    weights: Array
    gates: Array  # (N,) 1 where on, 0 where off; between the two in a relaxation
    antenna: Antenna
    commanded: Array | None = None  # the weights as set, if `weights` hold random errors

    @property
    def drive(self) -> Array:
        """(N,) squared amplitudes, as set."""
        return abs2(self.weights if self.commanded is None else self.commanded)

    @property
    def level(self) -> Array:
        """(M,) power ratios to the beam."""
        # As a product of matrices, since XLA's CPU code for a broadcast's gradient is slow.
        return matmul(self.power[..., None], 1 / namespace(self.beam).reshape(self.beam, 1))


class Measurement(NamedTuple):
    value: float
    peaks: np.ndarray = NOWHERE  # the directions that decide the value, worst first
    nearby: np.ndarray = NOWHERE  # others that come close


class ConvexForm(NamedTuple):
    """Declares a figure's ratio (for a negative sign, its reciprocal) convex in the weights.

    Over angles:  ratio = max_m gains_m power(u_m) / beam
    Otherwise:    ratio = (total * T + sum_m gains_m power(u_m)) / beam
    With a drive: ratio = drive * max_n |w_n|^2 / beam

    T is the power that the figure's `total` names, and `beam` the power towards the beam.
    """

    grid: SampleGrid = SampleGrid()  # the directions u_m, and their polarisation
    gains: ArrayLike = 1.0
    total: float = 0.0
    drive: float = 0.0


class LevelBounds(NamedTuple):
    """Declares a figure's ratio linear in the power pattern, which a shaped beam's figures are.

    ratio = max_m max(level(u_m) * upper_m, lower_m / level(u_m)); for a `ripple`, the product
    of the two maxima.
    """

    directions: np.ndarray  # (M, 3)
    upper: np.ndarray  # (M,); 0 where there is no ceiling
    lower: np.ndarray  # (M,); 0 where there is no floor
    ripple: bool = False


class Figure:
    """A number that describes a design. A subclass needs only `terms`, and perhaps `sample`.

    The class attributes, and the methods after `measure`, are the traits that solvers ask for.

    Args:
        table: The goal's checked keys, an instance of `keys`.
    """

    keys: ClassVar[type[goals.Goal]] = goals.Goal  # for a figure with no table in `spec.goals`
    unit: ClassVar[str] = "dB"
    is_ratio: ClassVar[bool] = True  # terms are power ratios, and the figure is in decibels
    maximized: ClassVar[bool] = False
    total: str | None = None  # it needs the "radiated", "accepted" or "available" power
    over_angles: bool = False  # the worst over a region, which the grid only samples
    is_level: ClassVar[bool] = False  # terms are levels, so a `max` may ask for a deep null
    has_many_lobes: ClassVar[bool] = False  # the region is most of the sky, and may hold ridges
    is_amplitude_range: ClassVar[bool] = False  # the strongest weight over the weakest
    is_per_drive: ClassVar[bool] = False  # a power over that of the strongest element, as EIRP is
    is_absolute: ClassVar[bool] = False  # it is in watts, and so needs the elements' gain
    ignores_weights: ClassVar[bool] = False  # it depends on the positions alone

    def __init__(self, table: Any) -> None:
        self.table = table

    @classmethod
    def build(cls, table: Any, sign: int, spec: Spec) -> "Figure":
        """The figure of a goal that wants sign * value low, for those that need more than keys."""
        return cls(table)

    def sample(self, context: SamplingContext) -> SampleGrid:
        """The directions in which `terms` needs the power."""
        return SampleGrid()

    def sample_on_grid(self, context: SamplingContext) -> SampleGrid:
        """For elements that move in a horizontal plane: mostly a grid in u and v, if that suits."""
        return self.sample(context)

    def area(self, context: SamplingContext) -> Region | None:
        """The region, if each term is the level in one of its directions and nothing else.

        A large flat array is then sampled on the grid of its FFT, in place of `sample`.
        """
        return None

    def sample_at(self, context: SamplingContext, directions: np.ndarray) -> SampleGrid:
        """For a figure `over_angles`: a sample grid of these directions (M, 3) alone."""
        return SampleGrid(directions)

    @staticmethod
    def terms(response: Response, data: Any) -> tuple[Array, ...]:
        """The figure of one design, in JAX for the search and in NumPy for verification.

        Args:
            response: The design's sampled power, weights and antenna.
            data: That of the sample grid.

        Returns:
            Vectors whose maxima multiply (as ratios) or add up to the figure. Keeping the terms
            apart lets a solver smooth the maximum, or hold each term to a limit.
        """
        raise NotImplementedError

    def measure(self, context: SamplingContext, pattern: Pattern, sign: int) -> Measurement:
        """The exact value. Where that varies over a region, the highest of sign * value."""
        grid, antenna, weights = self.sample(context), pattern.antenna, pattern.weights
        total = total_power(antenna, weights, self.total) if self.total else None
        power = None
        if grid.directions.size:
            operator = Direct(grid.directions.reshape(-1, 3), grid.polarization)
            power = power_of(operator.apply(Drive(antenna, weights)))
            power = power.reshape(grid.directions.shape[:-1])
        response = Response(power, pattern.reference, total, weights, 1.0 * (weights != 0), antenna)
        worst = [np.max(sign * terms) * sign for terms in self.terms(response, grid.data)]
        return Measurement(float(decibels(np.prod(worst)) if self.is_ratio else np.sum(worst)))

    def convex_form(
        self, context: SamplingContext, sign: int, directions: np.ndarray = NOWHERE
    ) -> ConvexForm | None:
        """None unless sign * value is convex. A figure over angles gives it in `directions`."""
        return None

    def ceiling_form(
        self, context: SamplingContext, directions: np.ndarray = NOWHERE
    ) -> ConvexForm | None:
        """None unless the figure's highest ratio over angles is max_m gains_m power(u_m) / R.

        R is the power that `total` names or, if it names none, max_n |w_n|^2.
        """
        return None

    def level_bounds(self, context: SamplingContext, sign: int) -> LevelBounds | None:
        """None unless sign * value sets ceilings or floors on the total power's level."""
        return None

    def convex_part(
        self, ceilings: Sequence[tuple["Figure", float]], contexts: Sequence[SamplingContext]
    ) -> "Figure":
        """A figure that is never above this one while other figures keep their upper limits."""
        return self

    def covers_beam(self, condition: Condition) -> bool:
        """Whether one of the terms is the level of the beam itself, which is always 0 dB."""
        return False

    def shapes_beam(self, sign: int) -> bool:
        """Whether it holds the pattern up over a range, so that the peak may be anywhere in it."""
        return self.over_angles and sign < 0

    @property
    def is_round(self) -> bool:
        """Whether turning or mirroring the pattern about the beam leaves the figure as it is."""
        return False
