"""A convex model's goals as norms of the coefficients z: on the device, and exactly on the host.

Every convex goal says |F_m(z)| <= c_m * beam(z) for its samples m, where F is a sampled field, an
element's weight, or the root of the radiated power.
"""

from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxarray.physics.directions import sphere_quadrature
from jaxarray.physics.factor import HostFactor, host_adjoint, steering
from jaxarray.physics.numerics import Array, abs2, pytree, static
from jaxarray.physics.transform import joined
from jaxarray.synthesis.cost import Cost, State
from jaxarray.synthesis.operators.dense import Basis
from jaxarray.synthesis.operators.matrix_free import MatrixFree, Radiated
from jaxarray.synthesis.solvers.first_order.peaks import Grids
from optimizers.compiling import quick_jit


class Block(NamedTuple):
    """The samples of one goal in one condition."""

    kind: Literal["field", "weight", "power"]
    condition: int
    goal: int


@pytree
class Norms:
    """z is (G,) real, or the real parts and then the imaginary ones."""

    cost: Cost
    state: State
    scales: tuple[Array, ...]  # of each block's samples
    blocks: tuple[Block, ...] = static()

    @quick_jit
    def __call__(self, z: Array) -> list[tuple[Array, ...]]:
        """F as real parts, each (M,), for each block. It is linear in z, but for a power."""
        parts = z.reshape(-1, len(self.state.gates))
        state = self.state._replace(coefficients=joined(tuple(parts)))
        observed, fields = self.cost.observe(state), []
        for (kind, where, goal), scale in zip(self.blocks, self.scales, strict=True):
            condition = self.cost.conditions[where]
            if kind == "power":
                sampling = condition.samplings[goal]
                assert sampling and isinstance(sampling.form, Radiated)
                field = [jnp.sqrt(sampling.form(self.cost.drive(condition, state)))[None]]
            else:
                field = list(parts) if kind == "weight" else observed[where][1][goal]
            fields.append(tuple(scale * part for part in field))
        return fields


class Programme:
    """The blocks of a model, about a good design x.

    Attributes:
        beam: (D,) such that beam . z is at least the field towards the beam, in its best phase.
        z: (D,) the design, scaled so that beam . z = 1.
        units: For each block, |F| at a ratio of 1.
        is_whole: Whether no goal or condition had to be left out.
    """

    def __init__(self, grids: Grids, x: np.ndarray, goals: list[int]) -> None:
        self.model = model = grids.model
        excitation, positions = model.variables.excitation, model.layout.positions
        cost = grids.cost()
        self.is_complex = excitation.phase is not None
        self._conditions = list(grids.conditions)
        factors = np.asarray(excitation.base(positions))
        self._bases = [
            Basis(excitation.owner, factors * model.shift(each, positions), False)
            for each in self._conditions
        ]
        beams = list(map(self._beam, range(len(self._conditions))))
        beam, coefficients = beams[len(beams) // 2], np.asarray(excitation.coefficients(x))
        self.beam, coefficients = self.real(beam), coefficients / (beam @ coefficients)
        self.z = self.real(coefficients.conj())
        self.strongest = np.zeros(excitation.groups)  # the largest weight in each group, at z = 1
        np.maximum.at(self.strongest, excitation.owner, np.abs(factors))

        # A weight is scaled to move as far as some ten samples of a field do.
        like_a_field = 3 * len(positions) ** 0.5
        blocks, scales, self.units, self.is_whole = [], [], [], True
        for where, (condition, own) in enumerate(zip(self._conditions, beams, strict=True)):
            ratio, context = np.vdot(beam, own) / np.vdot(beam, beam), model.context(condition)
            shares_beam = np.allclose(own, ratio * beam, rtol=0, atol=1e-9 * np.abs(own).max())
            for index in goals:
                goal, directions = model.goals[index], grids.grids[index, condition].directions
                form = goal.figure.convex_form(context, goal.sign, directions)
                if not (form and cost.conditions[where].samplings[index]):
                    continue  # a range of amplitudes, or nothing to see
                is_power = (
                    form.total and not form.grid.directions.size and context.shape.kind != "line"
                )
                if not (shares_beam and (goal.figure.over_angles or form.drive or is_power)):
                    self.is_whole = False
                elif goal.figure.over_angles:
                    blocks.append(Block("field", where, index))
                    scales.append(np.sqrt(form.gains))
                    self.units.append(abs(ratio))
                else:
                    blocks.append(Block("weight" if form.drive else "power", where, index))
                    scales.append(like_a_field * (self.strongest if form.drive else np.ones(1)))
                    self.units.append(like_a_field * abs(ratio) / (form.drive or form.total) ** 0.5)
        state = State(coefficients, np.ones(excitation.groups), positions)
        self.norms = Norms(cost, state, tuple(scales), tuple(blocks))

    def real(self, row: np.ndarray) -> np.ndarray:
        """The (D,) vector whose product with z is Re(row . coefficients)."""
        return np.concatenate([row.real, -row.imag]) if self.is_complex else row.real

    def _beam(self, where: int) -> np.ndarray:
        condition = self._conditions[where]
        antenna = self.model.place(self.model.layout.positions, condition.frequency)
        assert antenna.common_element
        waves = steering(-antenna.positions, condition.beam)
        row = self._bases[where].reduce(waves) * np.sqrt(
            antenna.common_element.power(condition.beam)
        )
        return row if self.is_complex else np.abs(row)

    def transpose(self, block: int, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """g (D,) in float64, such that g . z' <= sum_m |y_m| |F_m(z')| for every design z'.

        For a power, which is not linear, g is its gradient at `z`.
        """
        kind, where, goal = self.norms.blocks[block]
        basis, compiled = self._bases[where], self.norms.cost.conditions[where]
        y = np.asarray(y, float) * self.norms.scales[block]
        if kind == "weight":
            return y.ravel()
        assert compiled.antenna and compiled.antenna.common_element
        positions, sampling = np.asarray(compiled.antenna.positions), compiled.samplings[goal]
        if kind == "field":
            assert sampling and isinstance(sampling.operator, MatrixFree)
            return self.real(basis.reduce(sampling.operator.exact_adjoint(positions, y)))
        directions, shares = sphere_quadrature(compiled.shape.aperture)
        assert sampling and isinstance(sampling.form, Radiated)
        shares *= compiled.antenna.common_element.power(directions) / sampling.form.efficiency
        parts = z.reshape(-1, basis.groups)
        coefficients = parts[0] + 1j * parts[1] if self.is_complex else parts[0]
        field = HostFactor(positions, basis.factors * coefficients[basis.owner])(directions)
        row = host_adjoint(positions, shares * field.conj(), directions)
        return self.real(basis.reduce(row)) * y.item() / np.sqrt(shares @ abs2(field))
