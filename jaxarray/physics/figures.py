"""Figures of merit of a finished design: in float64, with peaks and nulls located off the grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

import jax
import numpy as np

from jaxarray.physics.antenna import Antenna
from jaxarray.physics.element_array import Uncoupled
from jaxarray.physics.elements import Isotropic
from jaxarray.physics.extrema import NOISE, WIDE, Maxima, climb, find_maxima, past_first_minimum
from jaxarray.physics.factor import WAVE_COST, HostFactor, in_blocks
from jaxarray.physics.lobes import find_lobes
from jaxarray.physics.numerics import Array, abs2, decibels
from jaxarray.physics.regions import (
    Cut,
    Power,
    Region,
    UvRadius,
    around_beam,
    cut_centre,
    nearest_copy,
    round_line,
)
from jaxarray.physics.shape import Shape, perpendiculars, shape_of
from jaxarray.physics.tiles import Tiling
from jaxarray.physics.widths import Profile, first_minima, first_null_width, half_power_width

ZENITH = np.array([0.0, 0.0, 1.0])

_Tree = TypeVar("_Tree")


def on_host(tree: _Tree) -> _Tree:
    """The same pytree with NumPy leaves in double precision."""

    def convert(leaf: Array) -> np.ndarray:
        leaf = np.asarray(leaf)
        return leaf.astype(np.result_type(leaf, float)) if leaf.dtype.kind in "fc" else leaf

    return jax.tree.map(convert, tree)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The far field of an antenna fed with `weights` and aimed along the unit vector `beam`.

    Without a `beam`, figures refer to the peak.
    """

    antenna: Antenna
    weights: np.ndarray
    beam: np.ndarray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "antenna", on_host(self.antenna))
        object.__setattr__(self, "weights", on_host(np.asarray(self.weights)))
        if self.beam is not None:  # a float32 unit vector is too short or too long in float64
            beam = np.asarray(self.beam, float)
            object.__setattr__(self, "beam", beam / np.linalg.norm(beam))

    def aimed_at(self, beam: np.ndarray) -> "Pattern":
        """The same far field with levels that refer to another direction, sharing any table."""
        other = Pattern(self.antenna, self.weights, beam)
        vars(other).update(shape=self.shape, _factor=self._factor)
        return other

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.antenna.extent, self.antenna.element_size)

    @cached_property
    def aim(self) -> np.ndarray:
        """The direction that levels refer to."""
        return self.peak if self.beam is None else self.beam

    @cached_property
    def reference(self) -> float:
        """The power that levels refer to."""
        return max(float(self.power(self.aim)), 1e-200)

    def power(self, directions: np.ndarray) -> np.ndarray:
        """|field|^2 towards unit vectors (..., 3)."""
        if element := self.antenna.common_element:
            return np.asarray(element.power(directions)) * abs2(self._factor(directions))
        if isinstance(self.antenna, Uncoupled):
            return abs2(self.field(directions)).sum(-1)
        width = 3 * len(self.weights)
        flat = in_blocks(
            lambda block: self.antenna.power(self.weights, block), directions.reshape(-1, 3), width
        )
        return flat.reshape(directions.shape[:-1])

    def field(self, directions: np.ndarray) -> np.ndarray:
        """The Cartesian field (..., 3) towards unit vectors (..., 3)."""
        return self._field(directions.reshape(-1, 3)).reshape(directions.shape)

    def level(self, directions: np.ndarray) -> np.ndarray:
        """dB relative to the beam."""
        return decibels(self.power(directions) / self.reference)

    def directivity(self, directions: np.ndarray | None = None) -> np.ndarray:
        """dBi towards `directions`, by default towards the beam."""
        power = self.power(self.aim if directions is None else directions)
        return decibels(power / self._radiated_power)

    @cached_property
    def peak(self) -> np.ndarray:
        """The strongest direction. Of equal lobes, the one nearest to the beam, or to +z."""
        hint = ZENITH if self.beam is None else self.beam
        if isinstance(self.antenna.common_element, Isotropic):
            in_phase = np.abs(self.weights).sum() ** 2  # which no direction can exceed
            if self.power(hint) >= in_phase * (1 - 1e-14):
                return hint
        axis = np.array(self.shape.axis)
        line = self.shape.kind == "line"
        if self._is_wide:
            scale = max(abs2(self.weights).sum(), 1e-200)
            found = self._lobes(self._tiling(hint, scale), beyond=0, within=0.75, finest=0.002)
        else:
            region = around_beam(self.shape, hint)
            found = self._maxima(region, self.power, density=3, finest=1e-7 if line else 0.002)
        tied = found.directions[found.values >= found.highest * (1 - 1e-4)]
        best = tied[(tied @ hint).round(9).argmax()]
        # At endfire a peak is too flat to locate by its height, so try the exact directions too.
        if line:
            # A ray that starts on the flank of a lobe has a maximum there, short of the lobe's own.
            best = tied[(np.abs((tied - best) @ axis) < 0.1 / self.shape.aperture).argmax()]
            edge = axis if best @ axis > 0 else -axis
        else:
            best = self._summit(best, perpendiculars(best))
            mirrored = best - 2 * (best @ axis) * axis  # a climb may cross the array's plane
            is_equal = self.power(mirrored) >= self.power(best) * (1 - 1e-12)
            best = mirrored if is_equal and (mirrored - best) @ hint > 1e-12 else best
            edge, along_edge = perpendiculars(axis, best)
            edge = self._summit(edge, np.stack([along_edge, np.zeros(3)]))
        candidates = np.stack([hint, edge, best])
        near = np.flatnonzero((candidates @ best > 0.999) | [True, False, False])
        power = self.power(candidates[near])
        return candidates[near[(power >= power.max() * (1 - 1e-12)).argmax()]]

    def sidelobes(
        self, beyond: float | UvRadius | None = None, cut: Cut | None = None, within: float = 0.5
    ) -> Maxima:
        """Find the tops of the highest lobes outside the main lobe.

        Args:
            beyond: The main lobe ends so many degrees from the beam. Default: at its first minimum.
            cut: Search only this circle of directions. Default: every azimuth.
            within: Keep the lobes whose power is at least this fraction of the highest.

        Returns:
            Their `directions` (K, 3), and their `values` (K,) as ratios to the power of the beam.
        """
        if self._is_wide and cut is None:
            return self._lobes(self._tiling(self.aim, self.reference), beyond, within)
        region = around_beam(self.shape, self.aim, beyond or 0, cut)
        skip_main_lobe = beyond is None and (cut is None or self._meets_main_lobe(cut))
        round_a_line = self.shape.kind == "line" and cut is None
        if (
            skip_main_lobe
            and round_a_line
            and not isinstance(self.antenna.common_element, Isotropic)
        ):
            region, skip_main_lobe = self._past_a_lines_nulls(), False
        return self._maxima(
            region,
            lambda directions: np.maximum(self.power(directions) / self.reference, NOISE),
            skip_main_lobe=skip_main_lobe,
            within=within,
        )

    def sidelobe_level(
        self, beyond: float | UvRadius | None = None, cut: Cut | None = None
    ) -> float:
        """The highest level outside the main lobe, grating lobes included.

        Args:
            beyond: The main lobe ends so many degrees from the beam. Default: at its first minimum.
            cut: Search only this circle of directions. Default: every azimuth.

        Returns:
            dB relative to the beam; -inf if there is no sidelobe.
        """
        highest = self.sidelobes(beyond, cut).highest
        return float(decibels(highest)) if highest > NOISE else -np.inf

    def fnbw(self, cut: Cut) -> float:
        """Degrees between the first minima on either side of the beam; 360 if there are none."""
        return first_null_width(self._along(cut), self.shape.aperture)

    def hpbw(self, cut: Cut) -> float:
        """Degrees between the main lobe's half-power points; 360 if it has none."""
        return half_power_width(self._along(cut), self.shape.aperture)

    @property
    def field_of_view(self) -> float | None:
        """Degrees from the beam within which lobes are sought; None for the whole sky.

        Only an array that is hundreds of wavelengths across can have too many lobes for that.
        """
        return self._tiling(self.aim, 1.0).field_of_view if self._is_wide else None

    @cached_property
    def lobe_directions(self) -> np.ndarray:
        """For pictures: the strongest direction (K, 3) in each patch of sky a lobe or a few wide.

        A plane has them on the side of its beam only.
        """
        return self._tiling(self.aim, self.reference).strongest_in_patches()

    @property
    def nanoseconds(self) -> float:
        """Roughly what `power` costs for each of very many directions."""
        if self.antenna.common_element:
            return self._factor.nanoseconds
        return 4 * WAVE_COST * len(self.weights)

    @property
    def _is_wide(self) -> bool:
        return self.shape.kind != "line" and self.shape.aperture > WIDE

    @cached_property
    def _factor(self) -> HostFactor:
        return HostFactor(self.antenna.positions, self.weights)

    @cached_property
    def _field(self) -> Callable[[np.ndarray], np.ndarray]:
        if element := self.antenna.common_element:
            return lambda u: np.asarray(element.field(u)) * self._factor(u)[:, None]
        if isinstance(self.antenna, Uncoupled):
            return self.antenna.host_field(self.weights)
        width = 3 * len(self.weights)
        return lambda u: in_blocks(lambda some: self.antenna.field(self.weights, some), u, width)

    def _tiling(self, beam: np.ndarray, reference: float) -> Tiling:
        factor = self._factor if self.antenna.common_element else None
        return Tiling(self.antenna, self.shape, beam, self.power, factor, reference)

    def _lobes(self, tiling: Tiling, *asked: Any, **options: Any) -> Maxima:
        values, *directions = find_lobes(tiling, *asked, **options)
        region = around_beam(self.shape, tiling.beam)
        return Maxima(values, *(self._strongest(region, each) for each in directions))

    @cached_property
    def _radiated_power(self) -> float:
        return max(float(self.antenna.radiated_power(self.weights)), 1e-200)

    def _past_a_lines_nulls(self) -> Region:
        """The cones beyond the first minima in the plane of the line and the beam.

        Minima are not sought among the cones' summits, which may jump from one side to another.
        """
        axis = np.array(self.shape.axis)
        plane = np.stack([axis, perpendiculars(axis, self.aim)[0]])
        cone = np.arccos(np.clip(self.aim @ axis, -1, 1))

        def profile(degrees: np.ndarray) -> np.ndarray:
            angle = cone + np.deg2rad(degrees)
            return self.power(np.stack([np.cos(angle), np.sin(angle)], -1) @ plane) / self.reference

        up, down = first_minima(profile, self.shape.aperture)
        # A minimum on the axis has no lobe beyond it.
        return round_line(axis, self.aim, np.array([-down, up]) + 1e-3)

    def _meets_main_lobe(self, cut: Cut) -> bool:
        """Whether no minimum lies between the beam and the nearest point of a cut."""
        end = cut.at(cut_centre(self.shape, self.aim, cut))
        start = nearest_copy(self.shape, self.aim, end)
        count = int(32 * (self.shape.aperture + 3) * np.linalg.norm(end - start)) + 2
        way = np.linspace(start, end, count)
        way /= np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 1e-300)
        return not past_first_minimum(np.maximum(self.power(way) / self.reference, NOISE))[-1]

    def _along(self, cut: Cut) -> Profile:
        centre = cut_centre(self.shape, self.aim, cut)
        return lambda degrees: self.power(cut.at(centre + degrees)) / self.reference

    def _maxima(self, region: Region, function: Power, **options: Any) -> Maxima:
        """Maxima of a function of the power, each direction standing for its forced copies."""
        strongest = partial(self._strongest, region)
        found = find_maxima(
            lambda u: function(strongest(u)), region, self.shape.aperture, **options
        )
        return Maxima(found.values, strongest(found.directions), strongest(found.nearby))

    def _strongest(self, region: Region, directions: np.ndarray) -> np.ndarray:
        element = self.antenna.common_element
        if isinstance(element, Isotropic):
            return directions
        strongest = partial(region.strongest, element.power if element else self.power)
        # Round a line, each direction is tried at many angles.
        return in_blocks(strongest, directions.reshape(-1, 3), 32).reshape(directions.shape)

    def _summit(self, start: np.ndarray, across: np.ndarray) -> np.ndarray:
        """The top of the lobe at `start`, moving along the two vectors `across` it."""

        def locate(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            moved = start + np.stack([a, b], -1) @ across
            return moved / np.linalg.norm(moved, axis=-1, keepdims=True)

        steps = np.full(2, 0.05 / (self.shape.aperture + 1))
        box = np.array([[-1, -1], [1, 1]])
        top, _ = climb(lambda a, b: self.power(locate(a, b)), np.zeros((1, 2)), steps, box, 1e-5)
        return locate(*top[0])
