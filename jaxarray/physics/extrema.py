"""The maxima of a function over a region: found on a grid, then followed off it, in float64."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxarray.physics.factor import in_blocks
from jaxarray.physics.numerics import Array, namespace
from jaxarray.physics.sampling import Power, Region

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of a region's two coordinates

# Float64 sums are noise this far below the beam, and noise is no lobe.
NOISE = 1e-24
# Nor is a dip of 0.02 dB a null: tables of a level pattern ripple by that much.
RIPPLE = 0.005
# Wavelengths across, from which an array has so many lobes that samples must be spared.
WIDE = 10.5

_MANY_LOBES = 100_000
_MOST_EDGES = 6  # following one costs thousands of samples, and only the highest matter
NEIGHBOURS = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)][1:])


class Maxima(NamedTuple):
    """Highest first. Empty where the region is."""

    values: np.ndarray
    directions: np.ndarray
    nearby: np.ndarray  # the grid's directions that are nearly as high

    @property
    def highest(self) -> float:
        return float(self.values[0]) if len(self.values) else 0.0


NOTHING = Maxima(np.zeros(0), np.zeros((0, 3)), np.zeros((0, 3)))


def surface_of(function: Power, locate: Surface) -> Surface:
    """A function of directions, as one of the coordinates that `locate` them; -1 where none is."""

    def surface(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        directions = locate(ray, along)
        present = np.isfinite(directions[..., 0])
        if present.all():
            return np.asarray(function(directions.reshape(-1, 3))).reshape(present.shape)
        values = np.full(present.shape, -1.0)
        values[present] = function(directions[present])
        return values

    return surface


def past_first_minimum(power: Array, tolerance: float = 1e-9, ripple: float = 0) -> Array:
    """Which samples of each ray (..., S) lie beyond its first minimum.

    A ray may climb first, since a beam's peak need not be where it was aimed. It has not yet
    fallen while it stays within the share `ripple` of its highest value; that is for NumPy only.
    """
    xp = namespace(power)
    before, after = power[..., :-1], power[..., 1:]
    index = xp.arange(1, power.shape[-1])
    never = power.shape[-1]
    falling = after < before * (1 - tolerance)
    if ripple:
        falling &= after < (1 - ripple) * np.maximum.accumulate(before, axis=-1)
    fell = xp.where(falling, index, never).min(-1, keepdims=True)
    rising = (after > before * (1 + tolerance)) & (index > fell)
    return xp.arange(never) >= xp.where(rising, index, never).min(-1, keepdims=True)


def climb(
    surface: Surface, points: np.ndarray, steps: np.ndarray, box: np.ndarray, finest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Compass search from each of `points` (K, 2), until `steps` have shrunk by `finest`.

    Each round also tries Newton's step, without which a long slanting ridge would take hundreds.
    """
    used = (steps > 0) | (NEIGHBOURS == 0)
    compass = np.flatnonzero(used.all(1))
    points, values, scale = points.copy(), surface(*points.T), np.full(len(points), 0.5)
    for _ in range(200 if len(compass) else 0):
        live = np.flatnonzero(scale > finest)
        if not len(live):
            break
        here, stride = points[live, None], scale[live, None, None] * steps
        trials = np.clip(here + stride * NEIGHBOURS[compass], *box)
        found = surface(trials[..., 0], trials[..., 1])
        rises = np.zeros((len(live), len(NEIGHBOURS)))
        rises[:, compass] = (found - values[live, None]) / np.maximum(values[live, None], 1e-100)
        leap = _newton_step(rises)[:, None]
        trials = np.concatenate([trials, np.clip(here + stride * leap, *box)], 1)
        found = np.column_stack([found, surface(*trials[:, -1].T)])
        best = (np.arange(len(live)), found.argmax(1))
        gains = found[best] > values[live] * (1 + 1e-14)
        points[live[gains]], values[live[gains]] = trials[best][gains], found[best][gains]
        leapt, length = gains & (best[1] == len(compass)), np.abs(leap).max((1, 2))
        shrink = np.select([leapt & (length < 1), leapt & (length > 4), gains], [8, 0.5, 1], 3)
        scale[live] = np.minimum(scale[live] / shrink, 0.5)
    return points, values


def _newton_step(rises: np.ndarray) -> np.ndarray:
    """Strides (K, 2) to the top of the parabola through the `NEIGHBOURS`; zero if it has none."""
    down, up, left, left_down, left_up, right, right_down, right_up = rises.clip(-1e3, 1e3).T
    slope_a, slope_b = (right - left) / 2, (up - down) / 2
    bend_a, bend_b = left + right - 1e-15, down + up - 1e-15  # negative on an unused coordinate
    twist = (right_up + left_down - right_down - left_up) / 4
    # A crest that curves upward has no top, so it is bent down until it has one within reach.
    mean, spread = (bend_a + bend_b) / 2, np.hypot((bend_a - bend_b) / 2, twist)
    is_ridge = (mean < 0) & (mean + spread > 0) & (twist != 0)
    shift = is_ridge * (mean + spread + np.hypot(slope_a, slope_b) / 8)
    bend_a, bend_b = bend_a - shift, bend_b - shift
    determinant = bend_a * bend_b - twist**2
    step = np.stack([twist * slope_b - bend_b * slope_a, twist * slope_a - bend_a * slope_b], -1)
    step /= np.where((determinant > 0) & (bend_a < 0), determinant, np.inf)[:, None]
    return step / np.maximum(np.abs(step).max(1, keepdims=True) / 8, 1)


def find_maxima(
    function: Power,
    region: Region,
    aperture: float,
    *,
    skip_main_lobe: bool = False,
    within: float = 0.5,
    floor: float | None = None,
    density: float = 8.0,
    finest: float = 0.01,
) -> Maxima:
    """The local maxima of a positive function that come `within` a factor of the highest.

    A `floor` takes the place of that level. With `skip_main_lobe`, each ray counts only beyond its
    first minimum.
    """

    def locate(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        return region.locate(ray, np.sin(np.pi / 2 * along) if region.ends_at_horizon else along)

    surface = surface_of(function, locate)
    if aperture > WIDE and region.girth and not region.closed:  # as a patch near a pole is narrow
        region = replace(region, girth=min(region.girth, 1.5 * region.widest_row()))
    if region.girth:
        stretch = np.pi / 2 if region.ends_at_horizon else 1
        if not skip_main_lobe and region.length * region.girth * aperture**2 > _MANY_LOBES:
            density = min(density, 5)
        rays, along = region.grid(aperture + 3, density * stretch, 3)
    else:  # a cut is cheap, and a heavy taper's first lobes are narrow
        rays, along = region.grid(aperture + 30, 2 * density, 0)
    repeats = _repeats(surface) if region.closed else 1
    if repeats > 1:
        count = -(-len(rays) // repeats)
        rays = np.arange(count) / count / repeats
    steps = np.array([rays[1] if region.girth else 0, along[1] if len(along) > 1 else 0])

    grid = in_blocks(lambda some: surface(some[:, None], along), rays, len(along))
    places = np.broadcast_to(along, grid.shape)
    if skip_main_lobe and len(along) > 1:
        grid, places = _without_main_lobe(surface, rays, along, grid, within)
    high = (grid >= 0) & (grid >= (grid.max() * within if floor is None else floor))
    if not high.any() or (skip_main_lobe and len(along) == 1):
        return NOTHING

    ray, step = np.nonzero(high & _is_summit(grid, region))
    starts, heights = np.stack([rays[ray], places[ray, step]], -1), grid[ray, step]
    box = np.array([[-np.inf, 0], [np.inf, 1]] if region.closed else [[0, 0], [1, 1]])
    points, values = climb(surface, starts, steps, box, finest)

    # Two kinds of lobe have no rounded top: one that merges into the main lobe, which the climb
    # then enters, and one cut off by a shadow or by the region's end, where the climb stalls.
    merged = np.zeros(len(points), bool)
    if skip_main_lobe:
        merged = _in_main_lobe(surface, points, along[(grid >= 0).argmax(1)[ray]], steps[1])
        points[merged], values[merged] = starts[merged], heights[merged]
    follow_edges(surface, points, values, steps, box, merged)

    def everywhere(ray: np.ndarray, along: np.ndarray) -> np.ndarray:
        turned = ray[:, None] + np.arange(repeats) / repeats
        return locate(turned, along[:, None]).reshape(-1, 3)

    order = np.argsort(-values, kind="stable")
    nearby = everywhere(rays[np.nonzero(high)[0]], places[high])
    return Maxima(values[order].repeat(repeats), everywhere(*points[order].T), nearby)


def follow_edges(
    surface: Surface,
    points: np.ndarray,
    values: np.ndarray,
    steps: np.ndarray,
    box: np.ndarray,
    merged: np.ndarray,
) -> None:
    """Move, in place, the highest of the `points` that lie at a cliff or are `merged` along it."""
    around = np.clip(points[:, None] + 0.1 * steps * NEIGHBOURS, *box)
    cut_off = surface(around[..., 0], around[..., 1]).min(1) < 1e-6 * values
    edgy = np.flatnonzero((merged | cut_off) & (values > 0.7 * values.max()))
    for index in edgy[np.argsort(-values[edgy])][:_MOST_EDGES]:
        point, value = _follow_edge(surface, points[index], steps, box, merged[index])
        if value > values[index]:
            points[index], values[index] = point, value


def _repeats(surface: Surface) -> int:
    """How often a closed fan of rays repeats itself, so that one sector can stand for all."""
    ray, along = np.random.default_rng(0).random((2, 24))
    orders = np.array([1, 6, 4, 3, 2])
    first, *turned = surface(ray + 1 / orders[:, None], along)
    alike = np.isclose(turned, first, rtol=1e-9, atol=0).all(1) & (first > NOISE).all()
    return int(orders[1:][alike].max(initial=1))


def _is_summit(grid: np.ndarray, region: Region) -> np.ndarray:
    """Where no neighbour is higher. Of equal neighbours along a ray, only the first counts."""
    padded = np.pad(grid, 1, constant_values=-1)
    if region.closed:
        padded[0], padded[-1] = padded[-2], padded[1]
    rays, steps = grid.shape
    summit = grid > padded[1:-1, :-2]
    for across, along in NEIGHBOURS:
        if region.girth or not across:
            neighbour = padded[1 + across : 1 + across + rays, 1 + along : 1 + along + steps]
            summit &= grid >= neighbour
    return summit


def _without_main_lobe(
    surface: Surface, rays: np.ndarray, along: np.ndarray, grid: np.ndarray, within: float
) -> tuple[np.ndarray, np.ndarray]:
    """The grid with -1 in the main lobe, and where along its ray each sample now lies.

    A dip may hide between samples: where the fall slackens, or just before its apparent end. These
    places are sampled again finely, and a lobe found there replaces the nearest sample.
    """
    outside = past_first_minimum(grid, ripple=RIPPLE)
    counted, places = np.where(outside, grid, -1), np.tile(along, (len(rays), 1))
    slope = np.diff(np.log(np.maximum(grid, NOISE)), axis=1)
    slackens = np.zeros_like(outside)
    slackens[:, 1:-2] = (slope[:, 1:-1] > np.maximum(slope[:, :-2], slope[:, 2:]) + 1e-9) & (
        slope[:, 1:-1] < 0
    )
    ends = np.pad(outside, ((0, 0), (0, 2)), constant_values=True)[:, 2:] & ~outside
    fallen = grid < (1 - RIPPLE) * np.maximum.accumulate(grid, axis=1)
    matters = grid > max(counted.max() * within, NOISE)
    ray, step = np.nonzero((slackens | ends) & ~outside & fallen & matters)
    if len(ray):
        window = np.clip(along[step, None] + along[1] * np.linspace(-2, 2, 49), 0, 1)
        fine = surface(rays[ray, None], window)
        fine = np.where(past_first_minimum(fine), fine, -1)
        # A lobe that is still rising at the end of its window is already on the grid.
        top = fine.argmax(1)
        for index in np.flatnonzero((fine.max(1) > 0) & ((top < 48) | (window[:, -1] == 1))):
            place = window[index, top[index]]
            cell = ray[index], round(place / along[1])
            if fine[index, top[index]] > counted[cell]:
                counted[cell], places[cell] = fine[index, top[index]], place
    return counted, places


def _in_main_lobe(
    surface: Surface, points: np.ndarray, edges: np.ndarray, step: float
) -> np.ndarray:
    """Which climbs ended with no minimum between themselves and the beam.

    `edges` are where the main lobe ends on the rays that the climbs started from.
    """
    inside = points[:, 1] < edges + 8 * step
    if inside.any():
        ray, end = points[inside].T[..., None]
        samples = surface(ray, end * _approach(end.max() / step))
        inside[inside] = ~past_first_minimum(samples, ripple=RIPPLE)[:, -1]
    return inside


def _approach(steps: float) -> np.ndarray:
    """Fractions of a way so many grid steps long, crowded at its end, where a dip may be narrow."""
    return 1 - np.linspace(1, 0, 32 + int(2 * steps)) ** 2


def _follow_edge(
    surface: Surface, point: np.ndarray, steps: np.ndarray, box: np.ndarray, needs_dip: bool
) -> tuple[np.ndarray, float]:
    """The best point near `point`, from the top of each ray in an ever narrower fan."""
    fan = np.linspace(-1, 1, 7 if steps[0] else 1)[:, None]
    width, value = steps[0], -1.0
    for _ in range(24 if steps[0] else 1):
        rays = np.clip(point[0] + width * fan, *box[:, 0])
        back = point[1] if needs_dip else 4 * steps[1]
        offsets = back * (_approach(back / steps[1]) - 1), 4 * steps[1] * (1 - _approach(0)[-2::-1])
        along = np.clip(point[1] + np.concatenate(offsets), 0, 1)
        tops, heights = _ray_tops(surface, rays, along, needs_dip)
        best = heights.argmax()
        gains = heights[best] > value
        if gains:
            point, value = np.array([rays[best, 0], tops[best]]), heights[best]
        if not (gains and abs(fan[best, 0]) == 1):
            width /= 3
        if width < steps[0] / 1000:
            break
    return point, value


def _ray_tops(
    surface: Surface, rays: np.ndarray, along: np.ndarray, needs_dip: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Where each of `rays` (R, 1) is highest, and how high; -1 if it lacks a dip that it needs."""
    found, each = surface(rays, along), np.arange(len(rays))
    if needs_dip:
        found = np.where(past_first_minimum(found), found, -1)
    valid, along = found.max(1) > 0, np.broadcast_to(along, found.shape)
    for _ in range(3):
        sides = np.clip(found.argmax(1) + np.array([[-1], [1]]), 0, found.shape[1] - 1)
        before, after = along[each, sides]
        along = np.linspace(before, after, 13, axis=1)
        found = surface(rays, along)
    return along[each, found.argmax(1)], np.where(valid, found.max(1), -1)
