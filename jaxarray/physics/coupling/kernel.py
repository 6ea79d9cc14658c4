"""The closed form behind every impedance between parallel sinusoidal currents.

A basis function of half-width d is f(z) = sin k(d - |z|) / sin kd. The operator d^2/dz^2 + k^2
turns it into three impulses, so the double integral for the reaction of two such functions is a
double three-point `difference` of one function of their separation, `potential`:

    Z = j eta / (4 pi) * difference(difference(potential))
"""

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.physics.arrays import Array, namespace

WAVENUMBER = 2 * np.pi
FREE_SPACE_IMPEDANCE = 376.730313412  # ohms

_TINY = 1e-18  # keeps roots and logarithms finite on the axis of a wire


@jax.custom_jvp
def _traced_sine_integrals(x: Array) -> tuple[Array, Array]:
    si, ci = jax.scipy.special.sici(x)
    return si, np.euler_gamma + jnp.log(x) - ci


@_traced_sine_integrals.defjvp
def _sine_integrals_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # Left to autodiff, the slope of Cin is 1/x - cos(x)/x, which cancels to noise near zero.
    (x,), (dx,) = primals, tangents
    sine = jnp.sin(x / 2)
    ratio = 2 * sine / x
    return _traced_sine_integrals(x), (ratio * jnp.cos(x / 2) * dx, ratio * sine * dx)


def _sine_integrals(x: Array) -> tuple[Array, Array]:
    """Si(x) and Cin(x), the integrals of sin(t)/t and (1 - cos t)/t from 0 to x > 0."""
    if namespace(x) is jnp:
        return _traced_sine_integrals(x)
    from scipy.special import sici  # slow to import, and most problems have no wires

    si, ci = sici(x)
    return si, np.euler_gamma + np.log(x) - ci


def potential(along: Array, across_squared: Array, log_scale: Array) -> Array:
    """A solution F of F'' + k^2 F = k exp(-jkR) / R along a line parallel to a point source.

    `log_scale` is the logarithm of the distance across. It multiplies sin k|z|, which `difference`
    removes unless z changes sign, so any finite value serves for wires that lie end to end.
    """
    xp = namespace(along, across_squared)
    along, across_squared = xp.abs(along), across_squared + _TINY
    far = xp.sqrt(along**2 + across_squared) + along
    near = across_squared / far  # R - |z| without the cancellation
    si, cin = _sine_integrals(WAVENUMBER * xp.stack([far, near]))
    sine, cosine = xp.sin(WAVENUMBER * along), xp.cos(WAVENUMBER * along)
    real = sine * (xp.log(far) - log_scale - (cin[0] - cin[1]) / 2) - cosine * (si[0] + si[1]) / 2
    return real + 0.5j * (cosine * (cin[0] + cin[1]) - sine * (si[0] - si[1]))


def difference(samples: Array, half_width: Array) -> Array:
    """(F(z - d) - 2 cos(kd) F(z) + F(z + d)) / sin kd along the last axis, of samples d apart."""
    xp = namespace(samples, half_width)
    angle = WAVENUMBER * half_width
    middle = samples[..., 1:-1]
    # Neighbours are subtracted first: rounding 2 cos(kd) would cost float32 most of its digits.
    curvature = (samples[..., 2:] - middle) + (samples[..., :-2] - middle)
    return curvature * (1 / xp.sin(angle)) + middle * (2 * xp.tan(angle / 2))
