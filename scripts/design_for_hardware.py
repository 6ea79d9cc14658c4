"""Two worked studies: what it is worth to optimise the hardware itself, and not an ideal of it.

    python scripts/design_for_hardware.py

The first needs PyNEC, from the `test` or the `benchmark` extra.
"""

import sys
from pathlib import Path

import numpy as np

import jaxarray

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for the NEC-2 judge


def sidelobes_in_nec(result: jaxarray.Result, beyond: float) -> float:
    import nec

    phi = np.linspace(0, 180, 1801)
    gain = nec.solve(result.positions, result.weights, phi=phi).gain_dbi[0]
    return float(gain[np.abs(phi - 90) >= beyond].max() - gain[phi == 90][0])


def coupling_in_the_loop() -> None:
    tables = jaxarray.load_problem("dipoles8_positions").source
    beyond = tables["goal"][0]["beyond"]
    for coupling in ("none", "emf", "mom"):
        element = tables["element"] | {"coupling": coupling}
        result = jaxarray.solve(jaxarray.load_problem(tables | {"element": element}))
        believed, judged = result.goals[0].value, sidelobes_in_nec(result, beyond)
        print(
            f"coupling = {coupling:4}  by its model {believed:6.2f} dB, by NEC-2 {judged:6.2f} dB"
        )


def steps_against_rounding() -> None:
    tables = jaxarray.load_problem("linear32_phase_bits").source
    vary = {"amplitude": tables["vary"]["amplitude"]}
    ideal = jaxarray.solve(jaxarray.load_problem(tables | {"vary": vary}))
    print(f"no steps       {ideal.goals[0].value:6.2f} dB")
    for bits in (2, 3, 4, 5):
        problem = jaxarray.load_problem(tables | {"vary": tables["vary"] | {"phase_bits": bits}})
        # A problem rounds any variables that it is given to its hardware's steps.
        x = np.concatenate([np.abs(ideal.weights), np.angle(ideal.weights, deg=True)])
        rounded = jaxarray.analyze(problem, x).goals[0].value
        searched = jaxarray.solve(problem).goals[0].value
        print(f"{bits} phase bits   rounded {rounded:6.2f} dB, searched {searched:6.2f} dB")


if __name__ == "__main__":
    coupling_in_the_loop()
    steps_against_rounding()
