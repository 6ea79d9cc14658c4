"""Unit vectors, angles, polarisation bases and quadrature on the sphere."""

import numpy as np

from jaxarray.physics.arrays import Array, namespace, safe_sqrt


def direction(theta: Array, phi: Array) -> Array:
    """Unit vectors (..., 3) from degrees: theta from +z, phi from +x towards +y."""
    xp = namespace(theta, phi)
    theta, phi = xp.broadcast_arrays(xp.deg2rad(theta), xp.deg2rad(phi))
    sine = xp.sin(theta)
    return xp.stack([sine * xp.cos(phi), sine * xp.sin(phi), xp.cos(theta)], axis=-1)


def _azimuth(directions: Array) -> tuple[Array, Array, Array]:
    """sin(theta), cos(phi) and sin(phi), with phi = 0 at the poles."""
    xp = namespace(directions)
    x, y = directions[..., 0], directions[..., 1]
    sine = safe_sqrt(x**2 + y**2)
    divisor = xp.where(sine > 0, sine, 1)
    return sine, xp.where(sine > 0, x / divisor, 1), y / divisor


def angles(directions: Array) -> tuple[Array, Array]:
    """Theta in [0, 180] and phi in [0, 360) degrees of unit vectors; phi is 0 at the poles."""
    xp = namespace(directions)
    sine, cos_phi, sin_phi = _azimuth(directions)
    phi = xp.rad2deg(xp.arctan2(sin_phi, cos_phi)) % 360
    return xp.rad2deg(xp.arctan2(sine, directions[..., 2])), xp.where(phi < 360, phi, 0)


def spherical_basis(directions: Array) -> Array:
    """The theta and phi unit vectors (..., 2, 3) at each direction."""
    xp = namespace(directions)
    sine, cos_phi, sin_phi = _azimuth(directions)
    z = directions[..., 2]
    theta_hat = xp.stack([z * cos_phi, z * sin_phi, -sine], axis=-1)
    return xp.stack([theta_hat, xp.stack([-sin_phi, cos_phi, 0 * z], axis=-1)], axis=-2)


def ludwig_basis(directions: Array) -> Array:
    """Ludwig's third definition: the unit vectors (..., 2, 3) that are x and y at +z."""
    xp = namespace(directions)
    _, cos_phi, sin_phi = _azimuth(directions)
    spherical = spherical_basis(directions)
    theta_hat, phi_hat = spherical[..., 0, :], spherical[..., 1, :]
    cos_phi, sin_phi = cos_phi[..., None], sin_phi[..., None]
    return xp.stack(
        [cos_phi * theta_hat - sin_phi * phi_hat, sin_phi * theta_hat + cos_phi * phi_hat], axis=-2
    )


def sphere_quadrature(aperture: float) -> tuple[np.ndarray, np.ndarray]:
    """Directions (M, 3) and weights summing to 1 that average a power pattern over the sphere.

    `aperture` is the antenna's largest dimension in wavelengths. Each hemisphere has its own
    Gauss rule, because ground planes and cosine elements have an edge at the horizon.
    """
    bandwidth = 2 * np.pi * aperture
    degree = int(bandwidth + 4 * bandwidth ** (1 / 3)) + 24
    nodes, weights = np.polynomial.legendre.leggauss(degree // 2)
    theta = 45 * np.concatenate([nodes + 1, nodes + 3])
    weights = np.tile(weights, 2) * np.sin(np.deg2rad(theta))
    directions = direction(theta[:, None], np.arange(degree) * 360 / degree)
    return directions.reshape(-1, 3), np.repeat(weights / weights.sum() / degree, degree)
