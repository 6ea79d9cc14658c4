"""The pattern along a circle of directions, with the goals drawn in."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxarray.errors import InputError
from jaxarray.physics.arrays import decibels
from jaxarray.physics.figures import Pattern
from jaxarray.physics.regions import Cut
from jaxarray.plots import style
from jaxarray.plots.framing import (
    Span,
    chosen_cut,
    cut_span,
    goal_cut,
    goals_of,
    level_floor,
    lies_in,
    shown_pattern,
)
from jaxarray.plots.limits import Line, corners, goal_lines
from jaxarray.plots.sampling import angle_between, envelope, levels, on_side_of_beam, steps
from jaxarray.synthesis.analysis import Analysis
from jaxarray.synthesis.solver import Result
from jaxarray.synthesis.tolerance import trial_levels

_SIZE = (9.0, 4.3)
_LOOKS: dict[str, dict[str, Any]] = {
    "upper": {"color": style.LIMIT, "marker": "v"},
    "lower": {"color": style.LIMIT, "marker": "^"},
    "reached": {"color": style.INK, "marker": "o", "linestyle": "--", "linewidth": 0.9},
    "bound": {"color": style.BOUND, "marker": "_", "linestyle": ":"},
}


class _Frame(NamedTuple):
    """The part of a design's pattern that one picture shows."""

    analysis: Analysis
    pattern: Pattern
    cut: Cut
    degrees: np.ndarray
    floor: float
    polar: bool = False

    @property
    def x(self) -> np.ndarray:
        return np.deg2rad(self.degrees) if self.polar else self.degrees

    def level(self, pattern: Pattern) -> np.ndarray:
        return levels(pattern, self.cut.at(self.degrees))

    def plot(self, ax: Axes, level: np.ndarray, label: str, **look: Any) -> None:
        # Polar axes break a line that passes their centre.
        ax.plot(self.x, np.maximum(level, self.floor) if self.polar else level, label=label, **look)


def pattern_cut(
    analysis: Analysis,
    ax: Axes | None = None,
    *,
    phi: float | None = None,
    theta: float | None = None,
    span: Span | None = None,
    floor: float | None = None,
) -> Axes:
    """Level against angle, with the goals that apply there; for a `Result`, before and after.

    Args:
        phi: Cut at this azimuth. Without it or `theta`, where the goals are judged.
        theta: Cut round this cone.
        span: From and to, in degrees along the cut.
        floor: The lowest level shown, in dB; by default, from the design and its goals.
    """
    frame = _frame(analysis, chosen_cut(analysis, phi, theta), span, floor)
    ax = style.axes(ax, _SIZE, style.WIDE)
    _draw_patterns(ax, frame)
    _draw_envelope(ax, frame)
    _draw_goals(ax, frame)
    return _finish(ax, frame)


def polar_cut(
    analysis: Analysis,
    ax: Axes | None = None,
    *,
    phi: float | None = None,
    theta: float | None = None,
    floor: float | None = None,
    legend: bool = True,
) -> Axes:
    """`pattern_cut` round the whole circle, on polar axes."""
    cut = chosen_cut(analysis, phi, theta)
    frame = _frame(analysis, cut, (-180, 180), floor)._replace(polar=True)
    polar = style.axes(ax, box=(0.1, 0.19, 0.8, 0.67), projection="polar")
    _draw_patterns(polar, frame)
    _draw_goals(polar, frame)
    ticks = np.arange(0, 360, 45)
    if cut.fixed == "phi":  # +z is up, and the far side on the left
        polar.set_theta_zero_location("N")
        polar.set_theta_direction(-1)
    named = np.where((ticks > 180) & (cut.fixed == "phi"), ticks - 360, ticks)
    polar.set_thetagrids(ticks, [f"{angle}°".replace("-", "\N{MINUS SIGN}") for angle in named])
    polar.set_ylim(frame.floor, _ceiling(polar))
    polar.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], prune="lower"))
    polar.set_rlabel_position(45 * round(float(cut.angle_of(frame.pattern.aim)) / 45) + 112.5)
    polar.tick_params(labelsize=style.SMALL - 1, pad=1)
    polar.grid(color=style.GRID)
    polar.spines[:].set_color(style.BEFORE)
    style.title(polar, f"Level (dB) against {_along(cut)}", y=1.08)
    if legend:
        style.legend(polar, "upper center", (0.5, -0.1), 3)
    return polar


def tolerance_envelope(
    analysis: Analysis,
    ax: Axes | None = None,
    *,
    phi: float | None = None,
    theta: float | None = None,
    span: Span | None = None,
    floor: float | None = None,
    trials: int = 500,
) -> Axes:
    """`pattern_cut` with percentiles, angle by angle, of the first `trials` of [tolerance]."""
    if analysis.problem.spec.tolerance is None:
        raise InputError("there are no errors to draw; give the problem a [tolerance] table")
    frame = _frame(analysis, chosen_cut(analysis, phi, theta), span, floor, per_lobe=5)
    ax = style.axes(ax, _SIZE, style.WIDE)
    blocks = np.array_split(frame.degrees, 1 + len(frame.degrees) * len(analysis.weights) // 10**7)
    drawn = np.hstack(
        [trial_levels(analysis.problem, analysis.design, frame.cut, b, trials) for b in blocks]
    )
    drawn += decibels(analysis.pattern.reference / frame.pattern.reference)
    low, median, high, highest = np.percentile(drawn, (5, 50, 95, 99), axis=0)
    frame.plot(ax, frame.level(frame.pattern), "without errors", color=style.DESIGN, zorder=3)
    band = f"5 to 95 % of {len(drawn)} trials"
    ax.fill_between(frame.x, low, high, color=style.ENVELOPE, alpha=0.3, linewidth=0, label=band)
    frame.plot(ax, median, "median", color=style.ENVELOPE, linewidth=1.2)
    frame.plot(ax, highest, "99 %", color=style.ENVELOPE, linewidth=0.9, linestyle="--")
    _draw_goals(ax, frame)
    return _finish(ax, frame)


def _frame(
    analysis: Analysis, cut: Cut, span: Span | None, floor: float | None, per_lobe: int = 12
) -> _Frame:
    pattern = shown_pattern(analysis)
    start, end = span or cut_span(analysis, cut)
    if not start < end <= start + 360:
        raise InputError(f"`span` must rise by up to 360 degrees, not run from {start} to {end}")
    if floor is not None and not floor < 0:
        raise InputError(f"`floor` is in dB relative to the beam, so below 0, not {floor}")
    count = steps(pattern.shape.aperture, np.deg2rad(end - start), per_lobe, 60 * per_lobe)
    marked = (corners(analysis, cut) - start) % 360 + start
    grid = np.linspace(start, end, min(count, 400_001))
    degrees = np.unique(np.concatenate([grid, marked[marked <= end]]).round(9))
    return _Frame(analysis, pattern, cut, degrees, floor or level_floor(analysis))


def _draw_patterns(ax: Axes, frame: _Frame) -> None:
    analysis, problem = frame.analysis, frame.analysis.problem
    width = 1.5 if frame.pattern.shape.aperture * np.ptp(frame.degrees) < 8000 else 0.7
    name = "pattern"
    if isinstance(analysis, Result):
        before, name = frame.level(shown_pattern(analysis.before)), "after"
        frame.plot(ax, before, "before", color=style.BEFORE, linewidth=0.7 * width)
    frame.plot(ax, frame.level(frame.pattern), name, color=style.DESIGN, linewidth=width, zorder=3)
    follows_beam = frame.cut == Cut("phi", problem.scene.phi)
    for scene in problem.scenes:
        if scene.searched and scene[:3] != problem.scene[:3]:
            turned = frame._replace(cut=Cut("phi", scene.phi)) if follows_beam else frame
            level = turned.level(problem.pattern(analysis.design, scene))
            frame.plot(ax, level, "other conditions", color=style.CONDITIONS, linewidth=0.5)


def _draw_envelope(ax: Axes, frame: _Frame) -> None:
    """The lobe that sets a figure judged in every azimuth seldom lies in the cut."""
    analysis, pattern = frame.analysis, frame.pattern
    judged = [goal for goal, _ in goals_of(analysis, "sidelobe_level") if goal.cut is None]
    if not judged or pattern.shape.kind == "line" or not lies_in(frame.cut, pattern.aim):
        return
    lobes = np.concatenate([pattern.sidelobes(goal.beyond).directions[:8] for goal in judged])
    off_beam, highest = envelope(pattern, lobes)
    apart = angle_between(on_side_of_beam(pattern, frame.cut.at(frame.degrees)), pattern.aim)
    level = np.maximum(np.interp(apart, off_beam, highest), frame.level(pattern))
    frame.plot(ax, level, "highest in any azimuth", color=style.ENVELOPE, linewidth=1.1)


def _draw_goals(ax: Axes, frame: _Frame) -> None:
    for line in goal_lines(frame.analysis, frame.cut, frame.degrees, frame.level(frame.pattern)):
        if np.isfinite(line.level).any():
            _draw_line(ax, frame, line)


def _draw_line(ax: Axes, frame: _Frame, line: Line) -> None:
    """Ranges as lines, with the forbidden side tinted; single directions as markers."""
    look, level = _LOOKS[line.kind] | {"zorder": 4}, np.maximum(line.level, frame.floor)
    applies = np.pad(np.isfinite(level), 1)
    alone = applies[1:-1] & ~applies[:-2] & ~applies[2:]
    if alone.any():
        points = look | {"linestyle": "none", "clip_on": False}
        ax.plot(frame.x[alone], level[alone], label=line.label, **points)
    if np.isfinite(level := np.where(alone, np.nan, level)).any():
        frame.plot(ax, level, line.label, **look | {"marker": ""})
        if line.kind in ("upper", "lower"):
            edge = level + (0.04 if line.kind == "lower" else -0.04) * frame.floor
            tint = np.maximum(edge, frame.floor)
            ax.fill_between(frame.x, level, tint, color=style.LIMIT, alpha=0.12, linewidth=0)


def _mark_beyond(ax: Axes, frame: _Frame) -> None:
    """Where each goal's sidelobe region begins."""
    if not lies_in(frame.cut, frame.pattern.aim):
        return
    centre, start = float(frame.cut.angle_of(frame.pattern.aim)), frame.degrees[0]
    for goal, _ in goals_of(frame.analysis, "sidelobe_level"):
        great_circle = frame.cut.fixed == "phi" or frame.cut.angle == 90
        applies = goal_cut(frame.analysis, goal) == frame.cut if goal.cut else great_circle
        for side in (-1, 1) if goal.beyond and applies else ():
            edge = (centre + side * goal.beyond - start) % 360 + start
            name = f"{goal.beyond:g}° from the beam"
            ax.axvline(edge, color=style.BEFORE, linewidth=0.9, linestyle="-.", label=name)


def _ceiling(ax: Axes) -> float:
    """A little above the beam, or above whatever is higher."""
    return max(float(ax.dataLim.y1), 0) + 2


def _along(cut: Cut) -> str:
    return f"θ, at φ = {cut.angle:g}°" if cut.fixed == "phi" else f"φ, at θ = {cut.angle:g}°"


def _finish(ax: Axes, frame: _Frame) -> Axes:
    ax.set(xlim=frame.degrees[[0, -1]], ylim=(frame.floor, _ceiling(ax)))
    _mark_beyond(ax, frame)
    inches = ax.bbox.width / ax.figure.dpi
    ax.xaxis.set_major_locator(style.degree_ticks(8 if inches > 5 else 6))
    ax.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    along = _along(frame.cut).replace(",", " (degrees),")
    style.label(ax, along, "level relative to the beam (dB)", grid=True)
    style.legend(ax, "lower left", (0, 1.01), max(int(inches / 1.6), 2))
    return ax
