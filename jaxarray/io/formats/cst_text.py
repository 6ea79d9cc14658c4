"""CST's text export: two angles, a total, two components with their phases, an axial ratio."""

import re
import warnings

import numpy as np

from jaxarray.io.formats.records import Records
from jaxarray.io.formats.samples import PER_VOLT, Samples, basis, from_ludwig
from jaxarray.io.text import FilePath

HEADER = re.compile(r"^.{0,80}?\[deg\.?\s*+\].{0,80}?abs\s*+\(", re.IGNORECASE | re.MULTILINE)
_COLUMN = re.compile(r"([^\[\]]{1,40}+)\[([^\[\]]{0,40}+)\]")

# For each quantity: whether its linear values are powers, and its scale to sqrt(4 pi U).
_QUANTITIES = {
    "dir": (True, 1.0),
    "gain": (True, 1.0),
    "grlz": (True, 1.0),
    "e": (False, PER_VOLT),  # at the default distance of 1 m
    "v": (False, PER_VOLT),
    "p": (True, (4 * np.pi) ** 0.5),
}
# For each pair of components: the matrix that takes it to two linear ones, theta or x first.
_PAIRS = {
    ("theta", "phi"): np.eye(2),
    ("horiz", "verti"): np.eye(2),
    ("cross", "copol"): np.eye(2),
    ("left", "right"): np.array([[1, 1j], [1, -1j]]) / 2**0.5,
}


def parse(text: str, path: FilePath, frequency: float | None) -> Samples:
    records = Records.of(text, path)
    at = next((i for i, (_, line) in enumerate(records.lines[:50]) if HEADER.match(line)), 0)
    header = re.sub(r"[\s.,;\"]", "", records.lines[at][1].lower())
    columns = _COLUMN.findall(header[:1000])
    names = [re.sub(r"^(?:abs|phase)\((.*)\)$", r"\1", name) for name, _ in columns]
    if (
        len(names) < 7
        or names[:2] != ["theta", "phi"]
        or names[2] not in _QUANTITIES
        or (names[3], names[5]) not in _PAIRS
    ):
        raise records.error(
            at,
            "is not an export that can be used; export directivity, gain or E-field over theta "
            "and phi, with spherical or Ludwig 3 components",
        )
    start = at + 1
    if records.lines[start:] and not records.lines[start][1].strip("-"):
        start += 1
    rows, lines = records.block(start, len(records.lines), len(columns))

    is_power, scale = _QUANTITIES[names[2]]
    magnitude = rows[:, [3, 5]]
    if "db" in columns[3][1]:
        magnitude = 10 ** (np.minimum(magnitude, 1000) / 20)
    elif (negative := (magnitude < 0).any(axis=1)).any():
        raise records.error(
            start + int(negative.argmax()), "has a negative magnitude; mark the columns as dB"
        )
    elif is_power:
        magnitude = np.sqrt(magnitude)
    pair = names[3], names[5]
    field = scale * magnitude * np.exp(1j * np.deg2rad(rows[:, [4, 6]])) @ _PAIRS[pair]
    theta, phi = rows[:, 0], rows[:, 1]
    if pair != ("theta", "phi"):
        field = _spherical(field, theta, phi, pair)
    if pair == ("cross", "copol"):
        warnings.warn(
            f"{path}: the export does not say where co-polar points, so it is taken as y; the "
            "power pattern is right either way",
            stacklevel=2,
        )
    caveat = "is scaled to its own radiated power" if names[2] == "dir" else ""
    return Samples(theta, phi, field, lines, caveat=caveat)


def _spherical(
    field: np.ndarray, theta: np.ndarray, phi: np.ndarray, pair: tuple[str, str]
) -> np.ndarray:
    """Theta and phi components, from a pair that CST may build on those or on Ludwig 3.

    The header does not say which. Only the right one gives a single field at the pole.
    """
    ludwig = from_ludwig(field[:, 0], field[:, 1], phi)
    if pair == ("horiz", "verti"):
        return ludwig
    top = abs(theta) == abs(theta).min()
    vectors = basis(theta[top], phi[top])
    return min(
        (ludwig, field), key=lambda one: np.einsum("mc,mcx->mx", one[top], vectors).var(0).sum()
    )
