"""The pattern as a solid, whose radius is the level in decibels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from jaxarray.physics.directions import angles, direction
from jaxarray.plots import style
from jaxarray.plots.framing import adds_nothing, level_floor, shown_pattern
from jaxarray.plots.sampling import affordable, cones, levels, pooled, steps
from jaxarray.synthesis.analysis import Analysis

_ELEVATION = 24.0


def pattern_3d(analysis: Analysis, ax: Axes | None = None, *, floor: float | None = None) -> Axes:
    """The pattern on 3-D axes; without the lower half, if that only mirrors the upper."""
    space = style.axes(ax, box=(0.0, 0.06, 0.84, 0.84), projection="3d")
    floor = floor or level_floor(analysis, nulls=False)
    directions, level = _mesh(analysis)
    top = max(level.max(), 0)
    points = directions * np.clip((level - floor) / (top - floor), 0, 1)[..., None]
    azimuth = float(angles(shown_pattern(analysis).aim)[1]) - 55

    faces, face_levels = _corners(points), _corners(level).max(1)
    faces, face_levels = faces[face_levels > floor], face_levels[face_levels > floor]
    scale = ScalarMappable(Normalize(floor, top), style.LEVELS)
    colors = scale.to_rgba(face_levels)
    colors[:, :3] *= _lighting(faces, direction(45.0, azimuth - 30))[:, None]
    space.add_collection3d(Poly3DCollection(faces, facecolors=colors, antialiased=False, lw=0))

    low, high = np.minimum(points.min((0, 1)), 0), np.maximum(points.max((0, 1)) + 0.2, 0.5)
    for name, tip in zip("xyz", np.diag(high), strict=True):
        space.plot(*np.outer(tip, (0, 1)), color=style.BEFORE, linewidth=0.8, zorder=0)
        space.text(*1.06 * tip, name, fontsize=style.SMALL, ha="center", va="center")
    space.set(**{f"{name}lim": span for name, *span in zip("xyz", low, high, strict=True)})
    space.set_box_aspect(high - low, zoom=1.3)
    space.set_proj_type("ortho")
    space.view_init(_ELEVATION, azimuth)
    space.set_axis_off()
    style.colorbar(space, scale, "level (dB)")
    style.title(space, "Pattern in three dimensions")
    return space


def _mesh(analysis: Analysis) -> tuple[np.ndarray, np.ndarray]:
    """Directions (P, R, 3) and their levels, about a pole that the main lobe is round."""
    pattern = shown_pattern(analysis)
    kind, axis, aperture = pattern.shape
    pole = np.array(axis) if kind == "line" else pattern.aim
    probes = direction(np.linspace(5, 85, 9), np.linspace(0, 320, 9))
    halved = pole[2] > 0.999 and kind == "plane" and adds_nothing(pattern, probes, mirror=2)
    reach = np.pi / 2 if halved else np.pi
    size = (161, 37) if kind == "line" else (46 if halved else 73, 73)
    around = size[1] if kind == "line" else steps(aperture, 2 * np.pi, 3, size[1])
    rows, columns = affordable(pattern, steps(aperture, reach, 4, size[0]), around)

    def grid(rows: int, columns: int) -> np.ndarray:
        return cones(pole, np.linspace(0, reach, rows), np.linspace(0, 2 * np.pi, columns))

    level = pooled(levels(pattern, grid(rows, columns)), size)
    level[:, 0] = level[:, -1] = np.maximum(level[:, 0], level[:, -1])  # closes the seam
    return grid(*level.shape), level


def _corners(grid: np.ndarray) -> np.ndarray:
    """(P, R, ...) -> (faces, 4, ...)."""
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], 2)
    return quads.reshape(-1, *quads.shape[2:])


def _lighting(faces: np.ndarray, light: np.ndarray) -> np.ndarray:
    normals = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1])
    return 0.6 + 0.4 * np.abs(normals @ light) / (np.linalg.norm(normals, axis=1) + 1e-12)
