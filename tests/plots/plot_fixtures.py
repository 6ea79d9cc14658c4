"""Plain NumPy values to hold the pictures against, and ways to read a picture back."""

import numpy as np

import jaxarray


def analysis_of(**tables):
    return jaxarray.analyze(jaxarray.Problem(**tables))


def unit(theta, phi):
    theta, phi = np.broadcast_arrays(np.deg2rad(theta), np.deg2rad(phi))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def level(design, directions, beam=(0, 0), ratio=1.0):
    """dB of isotropic elements, relative to the beam."""

    def field(towards):
        return np.exp(2j * np.pi * ratio * towards @ design.positions.T) @ design.weights

    return 20 * np.log10(np.abs(field(directions) / field(unit(*beam))) + 1e-15)


def curves(ax, label):
    return [line.get_xydata().T for line in ax.lines if line.get_label() == label]


def curve(ax, label):
    (only,) = curves(ax, label)
    return only


def assert_levels(drawn, expected, floor=-70, within=1e-6):
    np.testing.assert_allclose(np.maximum(drawn, floor), np.maximum(expected, floor), atol=within)
