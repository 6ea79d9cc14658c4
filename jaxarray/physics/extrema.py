"""The maxima of a function over a region: found on a grid, then followed off it, in float64."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxarray.physics.arrays import Array, namespace
from jaxarray.physics.regions import Power, Region

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of a region's two coordinates

# Float64 sums are noise this far below the beam, and noise is no lobe.
NOISE = 1e-24

_NEIGHBOURS = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)][1:])


class Maxima(NamedTuple):
    """Highest first. Empty where the region is."""

    values: np.ndarray
    directions: np.ndarray
    nearby: np.ndarray  # the grid's directions that are nearly as high

    @property
    def highest(self) -> float:
        return float(self.values[0]) if len(self.values) else 0.0


def past_first_minimum(power: Array, tolerance: float = 1e-9) -> Array:
    """Which samples of each ray (..., S) lie beyond its first minimum.

    A ray may climb first, since a beam's peak need not be where it was aimed.
    """
    xp = namespace(power)
    before, after = power[..., :-1], power[..., 1:]
    index = xp.arange(1, power.shape[-1])
    never = power.shape[-1]
    fell = xp.where(after < before * (1 - tolerance), index, never).min(-1, keepdims=True)
    rising = (after > before * (1 + tolerance)) & (index > fell)
    return xp.arange(never) >= xp.where(rising, index, never).min(-1, keepdims=True)


def climb(
    surface: Surface, points: np.ndarray, steps: np.ndarray, box: np.ndarray, finest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Compass search from each of `points` (K, 2), until `steps` have shrunk by `finest`."""
    offsets = np.unique(_NEIGHBOURS * steps, axis=0)
    offsets = offsets[offsets.any(1)]
    points, values, scale = points.copy(), surface(*points.T), np.full(len(points), 0.5)
    for _ in range(200 if len(offsets) else 0):
        live = np.flatnonzero(scale > finest)
        if not len(live):
            break
        trials = np.clip(points[live, None] + scale[live, None, None] * offsets, *box)
        found = surface(trials[..., 0], trials[..., 1])
        best = (np.arange(len(live)), found.argmax(1))
        gains = found[best] > values[live] * (1 + 1e-14)
        points[live[gains]], values[live[gains]] = trials[best][gains], found[best][gains]
        scale[live[~gains]] /= 3
    return points, values


def find_maxima(
    function: Power,
    region: Region,
    aperture: float,
    *,
    skip_main_lobe: bool = False,
    within: float = 0.5,
    density: float = 8.0,
    finest: float = 0.01,
) -> Maxima:
    """The local maxima of a positive function that come `within` a factor of the highest.

    With `skip_main_lobe`, each ray counts only beyond its first minimum.
    """

    def surface(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        directions = region.locate(ray, along)
        present = np.isfinite(directions[..., 0])
        values = np.full(present.shape, -1.0)
        values[present] = function(directions[present])
        return values

    if region.girth:
        stretch = np.pi / 2 if region.ends_at_horizon else 1
        rays, along = region.grid(aperture + 3, density * stretch, 3)
    else:  # a cut is cheap, and a heavy taper's first lobes are narrow
        rays, along = region.grid(aperture + 30, 2 * density, 0)
    steps = np.array([rays[1] if region.girth else 0, along[1] if len(along) > 1 else 0])
    if region.ends_at_horizon:
        along = np.sin(np.pi / 2 * along)

    whole = surface(rays[:, None], along)
    counted = past_first_minimum(whole) if skip_main_lobe else whole >= 0
    if not counted.any():
        return Maxima(np.zeros(0), np.zeros((0, 3)), np.zeros((0, 3)))
    grid = np.where(counted, whole, -1)
    high = counted & (grid >= grid.max() * within)
    ray, step = np.nonzero(high & _is_summit(grid, region))
    starts = np.stack([rays[ray], along[step]], -1)
    box = np.array([[-np.inf, 0], [np.inf, 1]] if region.closed else [[0, 0], [1, 1]])
    points, values = climb(surface, starts, steps, box, finest)
    if skip_main_lobe and region.girth:
        for index in _strayed_into_main_lobe(surface, points, along):
            points[index], values[index] = _shoulder(surface, starts[index, 0], steps[0], along)
    order = np.argsort(-values, kind="stable")
    ray, step = np.nonzero(high)
    return Maxima(
        values[order], region.locate(*points[order].T), region.locate(rays[ray], along[step])
    )


def _is_summit(grid: np.ndarray, region: Region) -> np.ndarray:
    """Where no neighbour is higher. Of equal neighbours along a ray, only the first counts."""
    padded = np.pad(grid, 1, constant_values=-1)
    if region.closed:
        padded[0], padded[-1] = padded[-2], padded[1]
    rays, steps = grid.shape
    summit = grid > padded[1:-1, :-2]
    for across, along in _NEIGHBOURS:
        if region.girth or not across:
            neighbour = padded[1 + across : 1 + across + rays, 1 + along : 1 + along + steps]
            summit &= grid >= neighbour
    return summit


def _strayed_into_main_lobe(surface: Surface, points: np.ndarray, along: np.ndarray) -> np.ndarray:
    """The climbs that ended with no minimum between themselves and the beam."""
    near = np.argsort(points[:, 1])[:64]
    samples = surface(points[near, :1], points[near, 1:] * np.linspace(0, 1, len(along)))
    return near[~past_first_minimum(samples)[:, -1]]


def _shoulder(
    surface: Surface, ray: float, width: float, along: np.ndarray
) -> tuple[tuple[float, float], float]:
    """The top of a lobe that merges into the main lobe: on the last ray that still has a dip."""
    along = np.interp(np.linspace(0, 1, 8 * len(along) - 7), np.linspace(0, 1, len(along)), along)
    for _ in range(4):
        rays = ray + width * np.linspace(-1, 1, 9)
        grid = surface(rays[:, None], along)
        grid = np.where(past_first_minimum(grid), grid, 0)
        best, step = np.unravel_index(grid.argmax(), grid.shape)
        ray, width = rays[best], width / 4
    return (ray, along[step]), grid[best, step]
