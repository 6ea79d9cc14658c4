"""Sets of directions over which figures are judged, each mapped from the unit square.

The second coordinate runs along rays; the first picks the ray. Rays that fan out from a beam stop
where the geometry would only repeat the pattern: at the horizon of a plane, the axis of a line.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from jaxarray.physics.directions import check_directions, direction
from jaxarray.physics.shape import Shape, perpendiculars

Power = Callable[[np.ndarray], np.ndarray]  # of unit vectors (..., 3)


class Cut(NamedTuple):
    """A circle of directions with `phi` or `theta` held at `angle` degrees."""

    fixed: Literal["phi", "theta"]
    angle: float

    def at(self, degrees: np.ndarray | float) -> np.ndarray:
        """Directions along the cut. At fixed phi, negative theta is the far side."""
        if self.fixed == "phi":
            return direction(degrees, self.angle)
        return direction(self.angle, degrees)

    def angle_of(self, directions: np.ndarray) -> np.ndarray:
        """Degrees along the cut of its points nearest to `directions`."""
        if self.fixed == "phi":
            cosine, sine = directions[..., 2], directions @ direction(90.0, self.angle)
        else:
            cosine, sine = directions[..., 0], directions[..., 1]
        return np.rad2deg(np.arctan2(sine.round(13) + 0.0, cosine.round(13) + 0.0))


@dataclass(frozen=True)
class Region:
    locate: Callable[[np.ndarray, np.ndarray], np.ndarray]  # (ray, along) -> (..., 3); NaN if none
    length: float  # of the longest ray, in radians or direction cosines
    girth: float = 0.0  # the distance across the rays; 0 where they are separate
    rays: int = 1  # how many separate rays
    closed: bool = False  # the last ray joins the first
    ends_at_horizon: bool = False  # where equal steps along a ray are long steps in angle
    # Swaps each direction for the strongest of the copies that the geometry forces.
    strongest: Callable[[Power, np.ndarray], np.ndarray] = lambda _, directions: directions

    def grid(self, aperture: float, along: float, across: float) -> tuple[np.ndarray, np.ndarray]:
        """Both coordinates of a grid with so many samples to a lobe."""
        steps = int(np.ceil(self.length * aperture * along)) + 1
        rays = int(np.ceil(self.girth * aperture * across / 4)) * 4 or self.rays
        check_directions(steps * rays, aperture)
        open_fan = bool(self.girth) and not self.closed
        return np.linspace(0, 1, rays, endpoint=open_fan), np.linspace(0, 1, steps)

    def spread(self, count: int, shape: Shape, half: bool = False) -> np.ndarray:
        """`count` directions spread evenly, or the first half of the rays' share of them."""
        if not self.girth:
            rays = np.arange(self.rays)[:, None] / self.rays
            along = np.linspace(0, 1, max(count // self.rays, 2) if self.length else 1)
            points = self.locate(rays[:1] if half else rays, along).reshape(-1, 3)
            return points[np.isfinite(points[:, 0])]
        spacing = np.sqrt(self.area(shape) / count)
        along = np.linspace(0, 1, int(np.ceil(self.length / spacing)) + 1)
        rays, steps = self._row_steps(along, shape, 0.5 if half else 1.0)
        # Walk the rows one after another, dropping points at equal distances.
        walked = np.concatenate([[0], steps.cumsum()])
        count = count // 2 if half else count
        place = np.interp((np.arange(count) + 0.5) / count * walked[-1], walked, range(len(walked)))
        row, column = np.divmod(place, steps.shape[1])
        points = self.locate(column * rays[1], along[row.astype(int)])
        return points[np.isfinite(points[:, 0])]

    def area(self, shape: Shape) -> float:
        """The measure that `spread` fills: the mean length of a row times the longest ray."""
        rows = self._row_steps(np.linspace(0, 1, 17), shape, 1.0)[1].sum(1)
        return max(float(rows.mean()) * self.length, 1e-12)

    def _row_steps(self, along: np.ndarray, shape: Shape, span: float) -> tuple[np.ndarray, ...]:
        rays = np.linspace(0, span, 129)
        steps = np.diff(self.locate(rays, along[:, None]), axis=1)
        if self.ends_at_horizon:
            steps -= (steps @ np.array(shape.axis))[..., None] * np.array(shape.axis)
        return rays, np.nan_to_num(np.linalg.norm(steps, axis=-1)) + 1e-12


def patch(theta: tuple[float, float], phi: tuple[float, float]) -> Region:
    """Ranges of theta and phi in degrees, each rising and either of which may be one angle."""
    spans = np.deg2rad([theta[1] - theta[0], phi[1] - phi[0]])

    def locate(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        ray, along = np.broadcast_arrays(ray, along)
        on_phi = ray if spans[0] else along
        return direction(np.interp(along, (0, 1), theta), np.interp(on_phi, (0, 1), phi))

    return Region(locate, spans[0], spans[1]) if spans[0] else Region(locate, spans[1])


def both_ways(cut: Cut, centre: float, start: float, reach: tuple[float, float]) -> Region:
    """Two rays along a cut, from `start` to `reach` degrees up and down from `centre`."""

    def locate(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        end = np.where(ray < 0.5, *reach)
        offset = np.where(end >= start, start + along * (end - start), np.nan)
        return cut.at(centre + np.where(ray < 0.5, offset, -offset))

    return Region(locate, np.deg2rad(max(max(reach) - start, 0)), rays=2)


def around_beam(
    shape: Shape, beam: np.ndarray, beyond: float = 0, cut: Cut | None = None
) -> Region:
    """Rays that leave the beam, starting `beyond` degrees from it, in a cut or in every azimuth."""
    if cut is not None:
        return _in_cut(shape, beam, beyond, cut)
    if shape.kind == "line":
        return _round_line(np.array(shape.axis), beam, beyond)
    if shape.kind == "plane":
        return _over_plane(np.array(shape.axis), beam, beyond)
    return _over_sphere(beam, beyond)


def _mirror_copy(normal: np.ndarray) -> Callable[[Power, np.ndarray], np.ndarray]:
    def strongest(power: Power, directions: np.ndarray) -> np.ndarray:
        mirrored = directions - 2 * (directions @ normal)[..., None] * normal
        stronger = power(mirrored) > power(directions) * (1 + 1e-9)
        return np.where(stronger[..., None], mirrored, directions)

    return strongest


def _in_cut(shape: Shape, beam: np.ndarray, beyond: float, cut: Cut) -> Region:
    centre, axis = float(cut.angle_of(beam)), np.array(shape.axis)
    pole = np.array([0.0, 0, 1]) if cut.fixed == "theta" else direction(90.0, cut.angle + 90)
    tilt = abs(axis @ pole)
    if shape.kind == "line" and tilt < 1 - 1e-9:
        normal = np.cross(pole, axis) / np.sqrt(1 - tilt**2)
        if tilt < 1e-9 and abs(cut.at(centre) @ pole) < 1e-9:
            return _round_line(axis, cut.at(centre), beyond, normal)
    elif shape.kind == "plane" and tilt < 1e-9:
        normal = axis
    else:
        return both_ways(cut, centre, beyond, (180, 180))
    # The cut is its own mirror image, so each ray ends where it meets the mirror.
    ahead = round(float(cut.angle_of(np.cross(pole, normal))) - centre, 9) % 180
    rays = both_ways(cut, centre, beyond, (ahead, 180 - ahead))
    return Region(rays.locate, rays.length, rays=2, strongest=_mirror_copy(normal))


def _round_line(
    axis: np.ndarray, beam: np.ndarray, beyond: float, mirror: np.ndarray | None = None
) -> Region:
    """Two rays, even in the cosine from the axis, each point of which stands for its whole cone."""
    side, other = perpendiculars(
        axis, beam if mirror is None or abs(beam @ mirror) > 1e-6 else mirror
    )
    cone = np.arccos(np.clip(beam @ axis, -1, 1)) + np.deg2rad([-beyond, beyond])
    starts = np.where(np.abs(cone - np.pi / 2) <= np.pi / 2 + 1e-12, np.cos(cone), np.nan)

    def locate(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        start, end = np.where(ray < 0.5, *starts), np.where(ray < 0.5, 1, -1)
        cosine = (start + along * (end - start))[..., None]
        return cosine * axis + np.sqrt(np.maximum(1 - cosine**2, 0)) * side

    def strongest(power: Power, directions: np.ndarray) -> np.ndarray:
        def rolled(roll: np.ndarray) -> np.ndarray:
            across = np.cos(roll)[..., None] * side + np.sin(roll)[..., None] * other
            return (directions @ axis)[..., None] * axis + (directions @ side)[..., None] * across

        best, step = np.zeros(directions.shape[:-1]), np.pi / 18
        turns = np.array(sorted(range(-18, 18), key=abs))  # nearest first, which wins a tie
        for _ in range(7):
            rolls = np.add.outer(turns * step, best)
            values = power(rolled(rolls))
            best = best + step * turns[(values >= values.max(0) * (1 - 1e-12)).argmax(0)]
            turns, step = np.array([0, 1, -1, 2, -2]), step / 3
        return rolled(best)

    length = float(np.nan_to_num(np.abs(starts - [1, -1])).max())
    copy = strongest if mirror is None else _mirror_copy(mirror)
    return Region(locate, length, rays=2, strongest=copy)


def _over_plane(normal: np.ndarray, beam: np.ndarray, beyond: float) -> Region:
    """Rays that are straight in direction cosines, as the ridge of a fan beam is."""
    normal = -normal if beam @ normal < -1e-12 else normal
    height = float(beam @ normal)
    foot, plane = beam - height * normal, perpendiculars(normal, beam)
    margin = np.cos(np.deg2rad(beyond)) - (1 - height**2)

    def locate(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        heading = np.stack([np.cos(2 * np.pi * ray), np.sin(2 * np.pi * ray)], -1) @ plane
        lean = heading @ foot
        square = np.maximum(lean**2 + height**2, 1e-300)
        start, end = 0.0, np.sqrt(square) - lean
        if beyond:  # where the ray leaves the cone about the beam: a quadratic's larger root
            half = lean * (height**2 - margin)
            root = np.sqrt(np.maximum(half**2 - square * (margin**2 - height**4), 0))
            start = (root - half) / square
            start = np.where((margin - start * lean > -1e-7) & (start <= end), start, np.nan)
            start = np.where(start > 0, start, np.nan)
        flat = foot + (start + along * (end - start))[..., None] * heading
        return flat + np.sqrt(np.maximum(1 - (flat**2).sum(-1, keepdims=True), 0)) * normal

    lean = float(np.linalg.norm(foot))
    length = 1 + lean - (np.sin(np.deg2rad(min(beyond, 89))) if lean < 1e-9 else 0)
    girth = 2 * np.pi * (1 + lean)
    return Region(
        locate, length, girth, closed=True, ends_at_horizon=True, strongest=_mirror_copy(normal)
    )


def _over_sphere(beam: np.ndarray, beyond: float) -> Region:
    across, start = perpendiculars(beam), np.deg2rad(beyond)

    def locate(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        heading = np.stack([np.cos(2 * np.pi * ray), np.sin(2 * np.pi * ray)], -1) @ across
        angle = (start + along * (np.pi - start))[..., None]
        return np.cos(angle) * beam + np.sin(angle) * heading

    return Region(locate, np.pi - start, 2 * np.pi, closed=True)
