"""Drive NEC-2 as an outside solver, through text files, as Montaser et al. (2012) drive theirs.

Central force optimisation sets the feed voltages of a circle of half-wave dipoles, to maximise
20 G(180) - G(60) - G(270) on linear gains. Each design is written to a file, and this script is
started again with `--solve` to read it, run NEC-2 (PyNEC) and write the cost.

    python scripts/drive_nec.py --workers 2

For a solver of your own, replace `command` in `search`.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

AZIMUTHS, WORTH = (180, 60, 270), (20, -1, -1)  # the user, then the two interferers
AMPLITUDE, PHASE = (1.0, 3.0), (-180.0, 180.0)
WIRE_RADIUS, SEGMENTS = 0.003369, 11
MEGAHERTZ = 299.8  # a wavelength of one metre


def gains_dbi(design: np.ndarray) -> np.ndarray:
    """NEC-2's gains at `AZIMUTHS`, for amplitudes followed by phases in degrees."""
    import PyNEC

    amplitude, phase = design.reshape(2, -1)
    count = len(amplitude)
    places = count / (4 * np.pi) * np.exp(2j * np.pi * np.arange(count) / count)  # half-wave arcs
    nec = PyNEC.nec_context()
    for tag, (x, y) in enumerate(zip(places.real, places.imag, strict=True), 1):
        nec.get_geometry().wire(tag, SEGMENTS, x, y, -0.25, x, y, 0.25, WIRE_RADIUS, 1.0, 1.0)
    nec.geometry_complete(0)
    nec.set_extended_thin_wire_kernel(True)
    nec.fr_card(0, 1, MEGAHERTZ, 0)
    for tag, volts in enumerate(amplitude * np.exp(1j * np.deg2rad(phase)), 1):
        nec.ex_card(0, tag, SEGMENTS // 2 + 1, 0, volts.real, volts.imag, 0, 0, 0, 0)
    nec.rp_card(0, 1, 360, 0, 0, 0, 0, 90.0, 0.0, 0.0, 1.0, 0, 0)
    return np.ravel(nec.get_radiation_pattern(0).get_gain())[list(AZIMUTHS)]


def solve(design_file: Path, cost_file: Path) -> None:
    """The outside solver."""
    cost_file.write_text(str(-np.dot(WORTH, 10 ** (gains_dbi(np.loadtxt(design_file)) / 10))))


def search(options: argparse.Namespace) -> None:
    import jax  # here, so that the solver's processes start without it

    import optimizers

    command = [sys.executable, __file__, "--solve", "{design}", "{cost}"]
    lower, upper = np.repeat([AMPLITUDE, PHASE], options.elements, axis=0).T
    found = optimizers.minimize_external(
        optimizers.command_cost(command, timeout=options.timeout),
        (lower, upper),
        optimizers.cfo(options.probes, reposition=0.05),
        key=jax.random.key(0),
        iterations=options.steps,
        periodic=np.repeat([False, True], options.elements),
        workers=options.workers,
        callback=lambda run: print(f"step {run.iteration}: cost {run.state.best_cost:.3f}"),
    )
    if not np.isfinite(found.cost):
        sys.exit("error: every evaluation failed; is PyNEC installed, and --timeout long enough?")
    design = np.asarray(found.x, float)
    for name, values in zip(("amplitude", "phase_deg"), design.reshape(2, -1), strict=True):
        print(f"{name}:", *values.round(3))
    for azimuth, gain in zip(AZIMUTHS, gains_dbi(design), strict=True):
        print(f"gain at phi = {azimuth}: {gain:.3f} dBi")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--elements", type=int, default=24)
    parser.add_argument("--probes", type=int, default=20)
    parser.add_argument("--steps", type=int, default=50)
    parser.add_argument("--workers", type=int, default=1, help="solvers to run at once")
    parser.add_argument("--timeout", type=float, default=60, help="seconds for each solve")
    parser.add_argument("--solve", nargs=2, type=Path, metavar=("DESIGN", "COST"))
    options = parser.parse_args()
    if options.solve:
        solve(*options.solve)
    else:
        search(options)


if __name__ == "__main__":
    main()
