"""Far-field samples as files list them, and their arrangement on a theta and phi grid."""

from typing import NamedTuple

import numpy as np

from jaxarray.errors import InputError
from jaxarray.io.text import FilePath

FREE_SPACE_IMPEDANCE = 376.730313412
PER_VOLT = (4 * np.pi / (2 * FREE_SPACE_IMPEDANCE)) ** 0.5  # rE, peak, to sqrt(4 pi U)


class Samples(NamedTuple):
    """One frequency's directions in file order, which is all that a format's parser returns."""

    theta: np.ndarray  # (M,) degrees; may be negative or beyond 180
    phi: np.ndarray
    field: np.ndarray  # (M, 2) theta and phi components, scaled as sqrt(4 pi U)
    lines: np.ndarray  # (M,) line numbers
    to_figure: float = 1.0  # scales `field` to the directivity or gain that the file also lists
    caveat: str = ""  # what the file lacks to serve as one port among several


class Grid(NamedTuple):
    theta: np.ndarray  # (T,) rising, within [0, 180]
    phi: np.ndarray  # (P,) rising, over less than 360
    field: np.ndarray  # (T, P, 3) Cartesian


def basis(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Theta and phi unit vectors (M, 2, 3) from the angles, which at a pole still tell phi."""
    theta, phi = np.deg2rad(theta), np.deg2rad(phi)
    theta_hat = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    return np.moveaxis(np.array([theta_hat, [-np.sin(phi), np.cos(phi), 0 * phi]]), -1, 0)


def from_ludwig(x: np.ndarray, y: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Theta and phi components (M, 2) from those of Ludwig's third definition."""
    cosine, sine = np.cos(np.deg2rad(phi)), np.sin(np.deg2rad(phi))
    return np.stack([x * cosine + y * sine, y * cosine - x * sine], axis=-1)


def to_grid(samples: Samples, path: FilePath) -> Grid:
    """Arrange samples given in any order, and over any range of angles, on one rectangle."""
    _check(samples, path)
    field = np.einsum("mc,mcx->mx", samples.field, basis(samples.theta, samples.phi))
    theta = np.round((samples.theta + 180) % 360 - 180, 9)
    theta[samples.theta == 180] = 180
    folded = bool((theta < 0).any())
    phi = np.where(theta < 0, samples.phi + 180, samples.phi)
    theta = np.abs(theta)
    if folded:  # a sweep through a pole serves both of the meridians that meet there
        pole = theta % 180 == 0
        theta, field = np.append(theta, theta[pole]), np.concatenate([field, field[pole]])
        phi = np.append(phi, phi[pole] + 180)
    thetas, row = _levels(theta)
    phis, column = _azimuths(phi)
    if len(thetas) < 2 or len(phis) < 2 or (len(phis) == 2 and np.ptp(phis) > 179):
        raise InputError(
            f"{path}: this is a single cut, from line {samples.lines[0]} on; export the pattern "
            "over a range of both theta and phi"
        )
    incomplete = "export a whole grid of theta and phi, and check that the file is not cut short"
    if len(thetas) * len(phis) > 4 * len(theta):
        raise InputError(f"{path}: the directions are scattered; {incomplete}")

    source = np.full((len(thetas), len(phis)), -1)
    source[row[::-1], column[::-1]] = np.arange(len(row))[::-1]  # the first of any repeats
    for pole_row in np.flatnonzero(thetas % 180 == 0):  # a pole may be listed only once
        source[pole_row, source[pole_row] < 0] = source[pole_row].max()
    if (source < 0).any():
        i, j = np.argwhere(source < 0)[0]
        raise InputError(
            f"{path}, line {samples.lines[-1]}: the data ends without theta = {thetas[i]:g}, "
            f"phi = {phis[j] % 360:g}; {incomplete}"
        )
    for name, levels in (("theta", thetas), ("phi", phis)):
        gaps = np.diff(levels)
        if gaps.max() > max(30, 4 * np.median(gaps)):
            start = levels[gaps.argmax()]
            raise InputError(
                f"{path}: no data between {name} = {start:g} and {start + gaps.max():g}; "
                f"{incomplete}"
            )
    return Grid(thetas, phis, field[source])


def _check(samples: Samples, path: FilePath) -> None:
    def refuse(row: int, problem: str) -> InputError:
        return InputError(
            f"{path}, line {samples.lines[row]}: theta = {samples.theta[row]:g}, "
            f"phi = {samples.phi[row]:g} {problem}"
        )

    if (wild := np.maximum(abs(samples.theta), abs(samples.phi)) > 720).any():
        raise refuse(int(wild.argmax()), "is out of range; give angles in degrees")
    if not (sane := (abs(samples.field) < 1e30).all(axis=1)).all():
        raise refuse(int(sane.argmin()), "has an impossibly strong field; check its unit")
    _, first = np.unique(samples.theta + 1j * samples.phi, return_index=True)
    if len(first) < len(samples.theta):
        repeat = np.setdiff1d(np.arange(len(samples.theta)), first)[0]
        raise refuse(int(repeat), "is listed twice; export one pattern to a file")
    if not samples.field.any():
        raise refuse(0, "and every other direction have no field; export a port that is excited")


def _levels(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct angles, with printing's rounding undone, and the index of each value."""
    distinct, index = np.unique(values, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > 1.5e-3
    levels = distinct[new]
    even = np.linspace(levels[0], levels[-1], len(levels))
    return even if np.abs(even - levels).max() < 1.5e-3 else levels, (new.cumsum() - 1)[index]


def _azimuths(phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `_levels`, but starting after the widest gap, so that a sector may cross phi = 0."""
    phi = np.round((phi + 1e-3) % 360 - 1e-3, 9)
    levels, _ = _levels(phi)
    gaps = np.diff(levels, append=levels[0] + 360)
    if gaps.max() > 1.005 * gaps[-1]:
        phi = np.where(phi > levels[gaps.argmax()] + gaps.max() / 2, phi - 360, phi)
    return _levels(phi)
