"""Plain NumPy patterns of isotropic elements, and short ways to write problems."""

import numpy as np


def towards(theta, phi=0.0):
    theta, phi = np.broadcast_arrays(np.deg2rad(theta), np.deg2rad(phi))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def power(design, directions, frequency=1.0):
    phases = np.exp(2j * np.pi * frequency * directions @ design.positions.T)
    return np.abs(phases @ design.weights) ** 2


def level(design, theta, phi=0.0, beam=0.0):
    return 10 * np.log10(power(design, towards(theta, phi)) / power(design, towards(beam)))


def directivity(design, beam=0.0):
    distance = np.linalg.norm(design.positions[:, None] - design.positions, axis=-1)
    radiated = (design.weights.conj() @ np.sinc(2 * distance) @ design.weights).real
    return 10 * np.log10(power(design, towards(beam)) / radiated)


def cut_sidelobes(design, beyond, beam=0.0):
    """The highest level in the xz plane, `beyond` degrees or more from the beam."""
    sides = np.linspace(-90, beam - beyond, 20001), np.linspace(beam + beyond, 90, 20001)
    return level(design, np.concatenate(sides), beam=beam).max()


def least_distance(positions):
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    return distance[np.triu_indices(len(positions), 1)].min()


def line(count, spacing=0.5, **keys):
    return {"kind": "linear", "count": count, "spacing": spacing, **keys}


def sidelobes(**keys):
    return {"figure": "sidelobe_level", **keys}


RING19 = {"kind": "rings", "radii": [0.5, 1.0], "counts": [6, 12], "center": True}
AMPLITUDE = {"amplitude": [0, 1]}
COMPLEX = {"amplitude": [0, 1], "phase": [-180, 180]}
