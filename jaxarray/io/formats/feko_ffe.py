"""FEKO far fields (.ffe): for each frequency, "#" headers and then rows with rE in volts."""

import re

import numpy as np

from jaxarray.io.formats.records import Records, complex_pairs
from jaxarray.io.formats.samples import PER_VOLT, Samples
from jaxarray.io.formats.units import pick_frequency
from jaxarray.io.text import FilePath

_NEEDED = ["theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"]


def parse(text: str, path: FilePath, frequency: float | None) -> Samples:
    records = Records.of(text, path, comment="**")
    headed = [line.startswith("#") for _, line in records.lines]
    if not any(headed[:1]) or headed[-1]:
        at = len(headed) if any(headed[:1]) else 0
        raise records.error(at, "should be a '##' header; export the far field from FEKO again")
    edges = [0, *(np.flatnonzero(np.diff(headed)) + 1).tolist(), len(headed)]
    blocks = list(zip(edges[0::2], edges[1::2], edges[2::2], strict=False))
    held = []
    for head, start, stop in blocks:
        held.append(_setting(records, head, start, "Frequency")[1])
        theta, phi = (
            _setting(records, head, start, f"No. of {a} Samples") for a in ("Theta", "Phi")
        )
        records.expect_rows(phi[0], start, stop, records.as_count(*theta) * records.as_count(*phi))
    head, start, stop = blocks[pick_frequency(held, frequency, path)]

    at = next(
        (i for i in range(head, start) if '"theta"' in records.lines[i][1].lower()), start - 1
    )
    names = re.findall(r'"([^"]*)"', records.lines[at][1].lower())
    if not set(_NEEDED) <= set(names):
        raise records.error(
            at, "lacks Theta, Phi or the parts of Etheta and Ephi; export a spherical far field"
        )
    rows, lines = records.block(start, stop, len(names))
    columns = rows[:, [names.index(name) for name in _NEEDED]]
    field = PER_VOLT * complex_pairs(columns[:, 2:])

    to_figure = 1.0
    totals = [i for i, name in enumerate(names) if re.fullmatch(r".*(gain|ivity)\(total\)", name)]
    strength = np.linalg.norm(field, axis=1)
    if totals and strength.max() > 1e-30:
        level = np.clip(rows[strength.argmax(), totals[0]], -300, 300)
        to_figure = float(10 ** (level / 20) / strength.max())
    return Samples(columns[:, 0], columns[:, 1], field, lines, to_figure)


def _setting(records: Records, head: int, start: int, name: str) -> tuple[int, float]:
    """The line and the value of a block's header such as "#Frequency: 3E+008"."""
    label = rf"#\s*{re.escape(name)}\s*:"
    for at in range(head, start):
        if re.match(label, records.lines[at][1], re.IGNORECASE):
            return at, records.values(at, 1, f"the {name}", after=label)[0]
    raise records.error(start, f"has no '#{name}:' above it; export a spherical far field")
