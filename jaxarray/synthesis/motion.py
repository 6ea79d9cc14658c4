"""The variables that move elements. Each lies in [0, 1].

Along lines and rings the variables share out the room that is left over once every gap has its
least size, so `min_spacing` holds by construction.
"""

import numpy as np

from jaxarray.errors import InputError
from jaxarray.physics.arrays import Array, matmul, namespace, pytree, static
from jaxarray.physics.geometry import on_ring, opposites
from jaxarray.physics.shape import shape_of
from jaxarray.spec import Spec
from jaxarray.spec.arrays import Rings
from jaxarray.synthesis.feed import OPPOSITE_WITHIN

_ROUNDING = 1e-12  # wavelengths added to each least gap, so that rounding cannot undercut it
_APART = (
    1e-6  # wavelengths between elements even without `min_spacing`, so that files can hold them
)


class Motion:
    """Subclasses are pytrees."""

    start: Array  # the variables that come nearest to the array as it stands

    def positions(self, x: Array) -> Array:
        raise NotImplementedError

    @property
    def periodic(self) -> np.ndarray:
        return np.zeros(len(self.start), bool)

    @property
    def span(self) -> float:
        """The farthest apart that elements can be."""
        raise NotImplementedError

    @property
    def keeps_spacing(self) -> bool:
        """Whether `min_spacing` holds for every x."""
        return False


def _shares(x: Array) -> Array:
    return (x + 1e-12) / (x + 1e-12).sum()


@pytree
class AlongLine(Motion):
    """The ends stay put. A variable a gap, or with symmetry a pair of gaps."""

    start: Array
    first: Array  # (3,)
    heading: Array  # (3,) unit vector to the last element
    rank: Array  # (N,) each element's place along the line
    least: Array
    slack: Array

    def positions(self, x: Array) -> Array:
        xp, gaps = namespace(x), len(self.rank) - 1
        x = xp.concatenate([x, x[: gaps - len(x)][::-1]])
        distance = xp.cumsum(xp.concatenate([0 * x[:1], self.least + self.slack * _shares(x)]))
        return self.first + distance[self.rank, None] * self.heading

    @property
    def span(self) -> float:
        return float(self.least * (len(self.rank) - 1) + self.slack)

    @property
    def keeps_spacing(self) -> bool:
        return True


def along_line(positions: np.ndarray, spacing: float, symmetric: bool) -> AlongLine:
    shape, gaps = shape_of(positions), len(positions) - 1
    if shape.kind != "line" or gaps < 2:
        raise InputError('[vary] positions = "line" needs three or more elements in a line')
    distance = positions @ shape.axis
    length = np.ptp(distance)
    if spacing * gaps > length + 1e-9:
        raise InputError(
            f"[vary] min_spacing: {gaps} gaps of {spacing:g} need {spacing * gaps:g} wavelengths, "
            f"but the ends are {length:g} apart; the most that fits is {length / gaps:.6g}"
        )
    least = min(spacing + _ROUNDING, length / gaps)
    room = np.maximum(np.diff(np.sort(distance)) - least, 0) + 1e-12
    first = positions[distance.argmin()]
    return AlongLine(
        start=(room / room.max() / 2)[: (gaps + 1) // 2 if symmetric else gaps],
        first=first,
        heading=(positions[distance.argmax()] - first) / length,
        rank=distance.argsort().argsort(),
        least=np.array(least),
        slack=np.array(length - least * gaps),
    )


@pytree
class OnRings(Motion):
    """The variables are the radii, then the rotations, then the gaps of each ring in turn."""

    start: Array
    radii: Array  # (R,) as given
    rotations: Array  # (R,) degrees, as given
    smallest: Array  # (R,) radii on which the elements still fit
    largest: Array  # (R,) radii that leave room for the rings outside
    clearance: Array  # between rings
    spacing: Array
    height: Array
    counts: tuple[int, ...] = static()
    sides: tuple[int, ...] = static()
    center: bool = static()
    moves: tuple[str, ...] = static()
    copies: int = static()  # of each gap: 2 with symmetry
    safe: bool = static()

    def positions(self, x: Array) -> Array:
        xp, rings = namespace(x), len(self.counts)
        radii = list(self.radii)
        if "radius" in self.moves:
            inner = -self.clearance
            for ring in range(rings):
                low = xp.maximum(self.smallest[ring], inner + self.clearance)
                radii[ring] = inner = low + x[ring] * (self.largest[ring] - low)
            x = x[rings:]
        turns, x = (x[:rings], x[rings:]) if self._turns else (0 * self.radii, x)
        parts = [xp.zeros((int(self.center), 3), x.dtype)]
        for ring, (count, sides) in enumerate(zip(self.counts, self.sides, strict=True)):
            fraction, rotation = np.arange(count) / count, self.rotations[ring]
            if "angle" in self.moves:
                shares, x = _shares(x[: count // self.copies]), x[count // self.copies :]
                shares = xp.tile(shares, self.copies) / self.copies
                least = xp.minimum(_least_fraction(self.spacing, radii[ring], sides), 1 / count)
                gaps = least + (1 - count * least) * shares
                fraction = turns[ring] + xp.cumsum(gaps) - gaps
            if "rotation" in self.moves and (sides or "angle" not in self.moves):
                rotation = rotation + 360 * turns[ring]
            parts.append(on_ring(radii[ring], fraction, rotation, sides))
        return xp.concatenate(parts) + self.height * np.array([0, 0, 1])

    @property
    def _turns(self) -> bool:
        return "rotation" in self.moves or "angle" in self.moves

    @property
    def periodic(self) -> np.ndarray:
        periodic, rings = np.zeros(len(self.start), bool), len(self.counts)
        first = rings * ("radius" in self.moves)
        periodic[first : first + rings] = self._turns
        return periodic

    @property
    def span(self) -> float:
        return 2 * float((self.largest if "radius" in self.moves else self.radii).max())

    @property
    def keeps_spacing(self) -> bool:
        return self.safe


def _least_fraction(spacing: Array, radius: Array, sides: int) -> Array:
    """The least share of a ring between elements that are `spacing` apart, corners aside."""
    if sides:
        return spacing / (2 * sides * radius * np.sin(np.pi / sides))
    xp = namespace(spacing, radius)
    return xp.arcsin(xp.minimum(spacing / (2 * radius), 1 - 1e-6)) / np.pi


def on_rings(spec: Spec, array: Rings, spacing: float) -> OnRings:
    moves, rings = spec.vary.positions, len(array.counts)
    radii, counts = np.array(array.radii) * spec.scale(array), np.array(array.counts)
    sides = np.broadcast_to(array.sides, rings).tolist()
    copies = 2 if spec.vary.symmetry == "point" else 1
    if copies == 2 and (counts % 2 + np.array(sides) % 2).any():
        raise InputError('[vary] symmetry = "point" needs even `counts` and `sides`')
    inradius = np.array([np.cos(np.pi / side) if side else 1.0 for side in sides])

    # The distance between neighbours on a ring of radius 1, when they are spread evenly.
    unit_gap = np.ones(rings)
    for ring, (count, side) in enumerate(zip(counts, sides, strict=True)):
        even = on_ring(1.0, np.arange(count + 1) / count, 0.0, side)
        unit_gap[ring] = (
            np.linalg.norm(np.diff(even, axis=0), axis=1).min() if count > 1 else np.inf
        )
    padded = spacing + _ROUNDING
    smallest = np.maximum(padded / unit_gap, padded / inradius * array.center).clip(1e-3)
    outer = radii.max()
    if spec.vary.outline and spec.vary.outline.radius:
        outer = spec.vary.outline.radius * spec.scale(spec.vary)
    clearance = padded / inradius.min()
    largest = outer - clearance * np.arange(rings)[::-1]
    room = largest if "radius" in moves else radii
    for ring in np.flatnonzero(smallest > room + 1e-9)[:1]:
        raise InputError(
            f"[vary] min_spacing: at {spacing:g} apart, the {counts[ring]} elements of ring "
            f"{ring + 1} need a radius of {smallest[ring]:.6g} wavelengths, but it has at most "
            f"{max(room[ring], 0):.6g}"
        )

    start = []
    if "radius" in moves:
        lows = np.maximum(smallest, np.concatenate([[0], radii[:-1] + clearance]))
        start.append(((radii - lows) / np.maximum(largest - lows, 1e-12)).clip(0, 1))
    if {"rotation", "angle"} & set(moves):
        start.append(np.zeros(rings))
    if "angle" in moves:
        start.append(np.full(counts.sum() // copies, 0.5))
    apart = "radius" in moves or (np.diff(np.sort(radii)) >= spacing).all()
    return OnRings(
        start=np.concatenate(start),
        radii=radii,
        rotations=np.broadcast_to(array.rotation, rings),
        smallest=smallest,
        largest=largest,
        clearance=np.array(clearance),
        spacing=np.array(padded),
        height=np.array(array.height * spec.scale(array)),
        counts=array.counts,
        sides=tuple(sides),
        center=array.center,
        moves=moves,
        copies=copies,
        safe=bool(apart) and not any(sides),
    )


@pytree
class InPlane(Motion):
    """x, then y, of each free element over the outline's bounding box, drawn into the outline."""

    start: Array
    centre: Array  # (2,)
    box: Array  # (2, 2): the lowest and highest corner, from the centre
    edges: Array | None  # (E, 2): inside, p . edge <= 1 for each; None for a circle
    source: Array  # (N,) the free element that each one follows
    sign: Array  # (N,) 1, or -1 opposite it, or 0 for an element held at the centre
    heights: Array  # (N,)

    def positions(self, x: Array) -> Array:
        xp = namespace(x)
        points = self.box[0] + x.reshape(2, -1).T * (self.box[1] - self.box[0])
        if self.edges is None:
            reach = xp.sqrt(xp.maximum((points**2).sum(1) / self.box[1, 0] ** 2, 1))
        else:
            reach = xp.maximum(matmul(points, self.edges.T).max(1), 1)
        points = self.centre + self.sign[:, None] * (points / reach[:, None])[self.source]
        return xp.concatenate([points, self.heights[:, None]], axis=1)

    @property
    def span(self) -> float:
        sides = self.box[1] - self.box[0]
        return float(sides[0] if self.edges is None else np.linalg.norm(sides))


def in_plane(spec: Spec, positions: np.ndarray, spacing: float) -> InPlane:
    if np.ptp(positions[:, 2]) > 1e-9:
        raise InputError('[vary] positions = "plane" needs an array in a horizontal plane')
    count, symmetric = len(positions), spec.vary.symmetry == "point"
    corners, radius = _outline(spec, positions[:, :2])
    if corners is None:
        centre, box, edges = np.zeros(2), np.array([[-radius] * 2, [radius] * 2]), None
        area, perimeter = np.pi * radius**2, 2 * np.pi * radius
    else:
        centre = corners.mean(0)
        corners = corners - centre
        sides = np.roll(corners, -1, axis=0) - corners
        normals = sides[:, ::-1] * [1, -1]
        doubled = (normals * corners).sum(1)  # twice the area from the centre to each side
        edges = normals / np.where(doubled == 0, np.nan, doubled)[:, None]
        if not (corners @ edges.T).max() <= 1 + 1e-9:
            raise InputError("[vary] outline: needs the corners of a convex polygon, in order")
        if symmetric and (-corners @ edges.T).max() > 1 + 1e-9:
            raise InputError('[vary] symmetry = "point" needs an `outline` with that symmetry')
        box = np.stack([corners.min(0), corners.max(0)])
        area, perimeter = abs(doubled.sum()) / 2, np.linalg.norm(sides, axis=1).sum()
    if spacing:  # Oler's inequality bounds any packing of a convex figure.
        most = int(2 / 3**0.5 * area / spacing**2 + perimeter / spacing / 2 + 1 + 1e-9)
        if count > most:
            raise InputError(
                f"[vary] min_spacing: at {spacing:g} apart, an outline of {area:.4g} square "
                f"wavelengths holds at most {most} elements, not {count}"
            )

    index = np.arange(count)
    opposite = opposites(positions, OPPOSITE_WITHIN) if symmetric else index + count
    free = np.flatnonzero(index < opposite)
    start = (positions[free, :2] - centre - box[0]) / (box[1] - box[0])
    return InPlane(
        start=start.T.ravel().clip(0, 1),
        centre=centre,
        box=box,
        edges=edges,
        source=np.searchsorted(free, np.minimum(index, opposite)).clip(0, len(free) - 1),
        sign=np.sign(opposite - index).astype(float),
        heights=positions[:, 2],
    )


def _outline(spec: Spec, points: np.ndarray) -> tuple[np.ndarray | None, float]:
    """The corners of the outline, or None and the radius of a circle."""
    outline, scale = spec.vary.outline, spec.scale(spec.vary)
    if outline and outline.radius:
        return None, outline.radius * scale
    if outline and outline.corners:
        return np.array(outline.corners) * scale, 0.0
    if outline:
        high = np.array(outline.size) * scale / 2
        low = -high
    elif isinstance(spec.array, Rings):
        return None, float(np.linalg.norm(points, axis=1).max())
    else:
        low, high = points.min(0), points.max(0)
        if (high - low).min() < 1e-9:
            raise InputError('[vary] positions = "plane" needs an `outline` for a line of elements')
    return np.array([low, (high[0], low[1]), high, (low[0], high[1])]), 0.0


def build_motion(spec: Spec, positions: np.ndarray, spacing: float) -> Motion | None:
    moves = spec.vary.positions
    if not moves:
        return None
    spacing = max(spacing, _APART)
    if "line" in moves:
        return along_line(positions, spacing, spec.vary.symmetry == "point")
    if "plane" in moves:
        return in_plane(spec, positions, spacing)
    assert isinstance(spec.array, Rings)
    return on_rings(spec, spec.array, spacing)
