"""HFSS far-field data (.ffd): two sweeps, then rE in volts with phi varying fastest."""

import numpy as np

from jaxarray.io.formats.records import Records, complex_pairs
from jaxarray.io.formats.samples import PER_VOLT, Samples
from jaxarray.io.formats.units import pick_frequency
from jaxarray.io.text import FilePath


def parse(text: str, path: FilePath, frequency: float | None) -> Samples:
    records = Records.of(text, path, comment="#")
    theta = records.values(0, 3, "theta's start, stop and count")
    phi = records.values(1, 3, "phi's start, stop and count")
    shape = records.as_count(0, theta[2]), records.as_count(1, phi[2])
    size = shape[0] * shape[1]
    start, stop = 2, len(records.lines)

    labels = [at for at, (_, line) in enumerate(records.lines) if line[0] in "Ff"]
    if labels:
        (declared,) = records.values(2, 1, "'Frequencies' and a count", after="frequencies")
        heads = labels[1:]
        if declared != len(heads) or heads[:1] != [3]:
            raise records.error(
                2, f"disagrees with the {len(heads)} blocks that follow; export the file again"
            )
        held = [records.values(at, 1, "'Frequency' and Hz", after="frequency")[0] for at in heads]
        blocks = [(at + 1, end) for at, end in zip(heads, [*heads[1:], stop], strict=True)]
        for block in blocks:
            records.expect_rows(1, *block, size)
        start, stop = blocks[pick_frequency(held, frequency, path)]
    records.expect_rows(1, start, stop, size)
    rows, lines = records.block(start, stop, 4)
    return Samples(
        np.repeat(np.linspace(theta[0], theta[1], shape[0]), shape[1]),
        np.tile(np.linspace(phi[0], phi[1], shape[1]), shape[0]),
        PER_VOLT * complex_pairs(rows),
        lines,
    )


def render(theta: np.ndarray, phi: np.ndarray, volts: np.ndarray, frequency: float | None) -> str:
    """The file for components (T * P, 2) on even sweeps, with phi varying fastest."""
    lines = [f"{sweep[0]:g} {sweep[-1]:g} {len(sweep)}" for sweep in (theta, phi)]
    if frequency is not None:
        lines += ["Frequencies 1", f"Frequency {frequency:.15e}"]
    lines += [" ".join(map(repr, row)) for row in volts.view(float).tolist()]
    return "\n".join(lines) + "\n"
