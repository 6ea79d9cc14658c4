"""A model's goals as one differentiable function of the variables.

    cost(x) = sum_objectives weight * f(x) + PENALTY * sum_limits max(scale * (f(x) - limit), 0)

Each f is sign * value of a figure in its worst condition. The smooth cost replaces each maximum of
levels in dB by a norm of order p, the sharpness, and each penalty by a softplus of that sharpness.
"""

from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxarray.physics.antenna import Antenna
from jaxarray.physics.numerics import Array, ArrayLike, abs2, decibels, matmul, pytree, static
from jaxarray.physics.shape import Shape
from jaxarray.synthesis.design.array import ArrayModel
from jaxarray.synthesis.design.conditions import resteer
from jaxarray.synthesis.design.variables import Variables
from jaxarray.synthesis.design.wires import NOMINAL, Dimensions
from jaxarray.synthesis.figures.base import Figure, Response, total_power
from jaxarray.synthesis.goals import DB_PER_NEPER, PENALTY
from jaxarray.synthesis.operators.base import Drive, FieldOperator, power_of
from jaxarray.synthesis.operators.device import default_device
from jaxarray.synthesis.operators.matrix_free import Plan, Radiated

_FLOOR = 1e-20  # the lowest power ratio that a search tells apart


class State(NamedTuple):
    """A design inside the cost."""

    coefficients: Array  # (G,)
    gates: Array  # (G,)
    positions: Array
    errors: Array | None = None  # (N,) complex factors on the weights
    offsets: Array | float = 0.0  # of the elements from where they were meant to be
    dimensions: Dimensions = NOMINAL
    antennas: dict[float, Antenna] | None = None  # by frequency; see `Cost.with_wires_solved`


@pytree
class Sampling:
    """How one goal looks at a design in one condition."""

    operator: FieldOperator | None
    data: Any
    form: Array | Radiated | None  # the figure's total power; a matrix acts on components
    shape: tuple[int, ...] = static()  # of the sampled power
    peak: FieldOperator | None = (
        None  # a quicker way to the largest sample, if that is all it needs
    )

    def by_peak(self) -> "Sampling":
        return self if self.peak is None else Sampling(self.peak, self.data, self.form, (1,))


@pytree
class CompiledCondition:
    antenna: Antenna | None  # None if it must be built for each design
    aim: Array | None  # None where the weights apply as they are
    beam: FieldOperator
    samplings: tuple[Sampling | None, ...]  # for each goal; None where it looks at nothing
    frequency: float = static()
    shape: Shape = static()
    plan: Plan | None = None  # of a matrix-free array, whose operators share one transform


@pytree
class SampledGoal:
    """A `Goal` with its numbers as data, so that a new limit compiles nothing."""

    limit: Array | None
    scale: Array  # the weight of an objective, or decibels per unit of violation
    figure: type[Figure] = static()
    sign: int = static()
    statistic: Any = static()

    @property
    def is_depth(self) -> bool:
        """Whether it is an upper limit on levels, which may ask for a deep null."""
        return self.figure.is_level and self.limit is not None and self.sign > 0

    def signed(self, terms: Array) -> Array:
        if self.sign > 0:
            return terms
        return 1 / (terms + 1e-12) if self.figure.is_ratio else -terms

    def floor(self, sharpness: ArrayLike | None) -> ArrayLike:
        """Decibels fall without end into a null. A floor that sinks by stages makes it a bowl."""
        return 0.1 / sharpness**2 if self.is_depth and sharpness is not None else _FLOOR

    def worst(self, terms: Array, sharpness: ArrayLike | None) -> Array:
        """The maximum, in the figure's unit."""
        if not self.figure.is_ratio:
            rate = 1 if self.limit is None else self.scale
            return _soft_max(terms * rate, sharpness) / rate
        if sharpness is None:
            return decibels(terms.max() + _FLOOR)
        return _soft_max(decibels(terms + self.floor(sharpness)), sharpness)

    def violation(self, value: Array, sharpness: ArrayLike | None) -> Array:
        """How far a value is over the limit, in dB or the like; negative within it."""
        limit = self.limit
        assert limit is not None
        if self.is_depth and sharpness is not None:
            limit = decibels(10 ** (limit / 10) + self.floor(sharpness))
        return self.scale * (value - limit)

    def contribution(self, value: Array, sharpness: ArrayLike | None) -> Array:
        if self.limit is None:
            return self.scale * value
        violation = self.violation(value, sharpness)
        if sharpness is None:
            return PENALTY * jnp.maximum(violation, 0)
        softened = jax.nn.softplus(sharpness * violation) / sharpness
        return jnp.minimum(sharpness / 2, PENALTY) * softened


def _soft_max(values: Array, sharpness: ArrayLike | None) -> Array:
    """Of values in dB: the norm of order `sharpness` of the powers."""
    if sharpness is None or values.size == 1:
        return values.max()
    rate = sharpness / DB_PER_NEPER
    top = jax.lax.stop_gradient(values.max())
    return top + jnp.log(jnp.exp(jnp.maximum(rate * (values - top), -60)).sum()) / rate


@pytree
class Cost:
    """The weighted objectives, plus `PENALTY` for each dB over a limit. Call it on x (D,).

    It is a pytree, so optimisers take its matrices as arguments and compile once for each shape.
    """

    variables: Variables
    array: ArrayModel | None  # None if the elements stay put
    conditions: tuple[CompiledCondition, ...]
    goals: tuple[SampledGoal, ...]
    errors: Array | None  # (T, N) draws for statistical goals
    per_element: bool = static()  # components are of the weights, not of the coefficients
    samples: int = static()  # numbers held for each design
    work: float = static()  # for each design, in multiply-adds

    @jax.jit
    def __call__(self, x: Array) -> Array:
        conditions = (
            replace(each, samplings=tuple(s and s.by_peak() for s in each.samplings))
            for each in self.conditions
        )
        cost, state = replace(self, conditions=tuple(conditions)), self.state(x)
        return cost.score(state, cost.observe(state), None)

    @jax.jit
    def goal_values(self, x: Array, sharpness: ArrayLike | None = None) -> Array:
        """sign * value (goals,) of each goal, from which the scalar cost is made."""
        state = self.state(x)
        return jnp.stack(self.expected(state, self.observe(state), sharpness))

    @jax.jit
    def smooth(self, x: Array, sharpness: ArrayLike) -> Array:
        """The cost with rounded corners and relaxed steps, nearing it as `sharpness` grows."""
        state = self.state(x, relaxed=True)
        return self.score(state, self.observe(state), sharpness) + self._indecision(
            state, sharpness
        )

    @property
    def block_size(self) -> int:
        """How many designs to evaluate at once on the default device."""
        return int(
            2 ** np.clip(np.log2(default_device().block_samples / self.samples).round(), 0, 12)
        )

    @property
    def periodic(self) -> np.ndarray:
        return self.variables.periodic

    def state(self, x: Array, relaxed: bool = False) -> State:
        excitation = self.variables.excitation
        if x.shape != self.periodic.shape:
            raise ValueError(f"this problem has {self.periodic.size} variables, but x is {x.shape}")
        x = x.astype(jnp.result_type(x, float))
        # Where nothing is fed every figure is 0 / 0, and its NaN must not reach the gradient.
        fed = jnp.any(excitation.coefficients(x, relaxed) != 0)
        x = jnp.where(fed, x, jax.lax.stop_gradient(x))
        state = State(
            excitation.coefficients(x, relaxed),
            excitation.gates(x, relaxed),
            self.variables.positions(x),
            dimensions=self.variables.dimensions(x),
        )
        return self.with_wires_solved(state)

    def with_wires_solved(self, state: State) -> State:
        """Solve wires once, and for all frequencies together, so that XLA compiles one copy."""
        array, ratios = self.array, sorted({condition.frequency for condition in self.conditions})
        if not (array and (array.wires or array.general)):
            return state

        def solve(ratio: Any) -> Antenna:
            return array.place(state.positions + state.offsets, ratio, None, state.dimensions)

        if len(ratios) == 1:
            return state._replace(antennas={ratios[0]: solve(ratios[0])})
        band = jax.vmap(solve)(jnp.array(ratios))
        antennas = {ratio: jax.tree.map(itemgetter(n), band) for n, ratio in enumerate(ratios)}
        return state._replace(antennas=antennas)

    def observe(self, state: State) -> Any:
        """Every sampled field. They are linear in the coefficients, so changes can be added on."""
        observed = []
        for condition in self.conditions:
            drive = self.drive(condition, state)
            if condition.plan:
                drive = drive._replace(transformed=condition.plan.transformed(drive))
            fields = [
                sampling and sampling.operator and sampling.operator.apply(drive)
                for sampling in condition.samplings
            ]
            observed.append((condition.beam.apply(drive), fields))
        return observed

    def terms(self, state: State, observed: Any) -> list[list[tuple[Array, ...]]]:
        """For each goal and each condition, the vectors whose maxima make up sign * value."""
        terms: list[list[tuple[Array, ...]]] = [[] for _ in self.goals]
        gates = state.gates[self.variables.excitation.owner] * (
            self.variables.excitation.fixed != 0
        )
        commanded = None
        if state.errors is not None:
            commanded = self.variables.weights(state.coefficients, state.positions)
        for condition, (beam, fields) in zip(self.conditions, observed, strict=True):
            drive, beam = self.drive(condition, state), power_of(beam)[0]
            for goal, sampling, parts, found in zip(
                self.goals, condition.samplings, fields, terms, strict=True
            ):
                if sampling is None:
                    continue
                total = None
                if isinstance(sampling.form, Radiated):
                    total = sampling.form(drive)
                elif sampling.form is not None:
                    total = (matmul(drive.components, sampling.form) * drive.components).sum()
                elif goal.figure.total:
                    total = total_power(drive.antenna, drive.weights, goal.figure.total)
                power = power_of(parts).reshape(sampling.shape) if parts else None
                response = Response(
                    power, beam, total, drive.weights, gates, drive.antenna, commanded
                )
                found.append(tuple(map(goal.signed, goal.figure.terms(response, sampling.data))))
        return terms

    def values(self, state: State, observed: Any, sharpness: ArrayLike | None) -> list[Array]:
        """sign * value of each goal in its worst condition. Each may have its own sharpness."""
        values, pairs = [], zip(self.goals, self.terms(state, observed), strict=True)
        for index, (goal, conditions) in enumerate(pairs):
            own = jnp.asarray(sharpness)[index] if getattr(sharpness, "ndim", 0) else sharpness
            each = [sum(goal.worst(terms, own) for terms in groups) for groups in conditions]
            values.append(_soft_max(jnp.stack(each or [-300.0]), own))
        return values

    def expected(self, state: State, observed: Any, sharpness: ArrayLike | None) -> list[Array]:
        """`values`, with each statistical goal taken over the drawn errors."""
        values = self.values(state, observed, sharpness)
        if self.errors is None:
            return values

        def trial(errors: Array) -> list[Array]:
            built = state._replace(errors=errors)
            return self.values(built, self.observe(built), sharpness)

        drawn = jax.vmap(trial)(self.errors)
        return [
            _statistic(trials, goal.statistic) if goal.statistic else value
            for goal, value, trials in zip(self.goals, values, drawn, strict=True)
        ]

    def score(self, state: State, observed: Any, sharpness: ArrayLike | None) -> Array:
        pairs = zip(self.goals, self.expected(state, observed, sharpness), strict=True)
        cost = sum((goal.contribution(value, sharpness) for goal, value in pairs), jnp.zeros(()))
        if self.array:
            apart = self.array.clearance(state.positions, state.dimensions) > 0
            cost = jnp.where(apart, cost, jnp.inf)
        return jnp.where(jnp.isnan(cost), jnp.inf, cost)

    def drive(self, condition: CompiledCondition, state: State) -> Drive:
        weights = self.variables.weights(state.coefficients, state.positions)
        if state.errors is not None:
            weights = weights * state.errors
        components = weights if self.per_element else state.coefficients
        if jnp.iscomplexobj(components):
            # Without the barrier, XLA computes the phasors again for each of their uses.
            parts = jnp.concatenate([components.real, components.imag])
            components = jax.lax.optimization_barrier(parts)
        if condition.aim is not None:
            weights = weights * resteer(self.variables.excitation, state.positions, condition.aim)
        antenna = state.antennas[condition.frequency] if state.antennas else condition.antenna
        if antenna is None:
            assert self.array is not None
            antenna = self.array.place(
                state.positions + state.offsets,
                condition.frequency,
                condition.shape,
                state.dimensions,
            )
        return Drive(antenna, weights, components)

    def _indecision(self, state: State, sharpness: ArrayLike) -> ArrayLike:
        """Pushes a relaxed thinning towards the right count, and by stages towards on or off."""
        active = self.variables.excitation.active
        if active is None:
            return 0.0
        gates, count = state.gates, state.gates.sum()
        miscount = (count - jnp.clip(count, *active)) ** 2 / len(gates)
        return sharpness * (miscount + (gates * (1 - gates)).mean())


@pytree
class Relaxed:
    """A cost whose discrete variables are never rounded."""

    cost: Cost

    def __call__(self, x: Array) -> Array:
        state = self.cost.state(x, relaxed=True)
        return self.cost.score(state, self.cost.observe(state), None)

    def smooth(self, x: Array, sharpness: ArrayLike) -> Array:
        return self.cost.smooth(x, sharpness)


@pytree
class Rounded:
    """A cost whose discrete variables are rounded even when it is smoothed."""

    cost: Cost

    def __call__(self, x: Array) -> Array:
        return self.cost(x)

    def smooth(self, x: Array, sharpness: ArrayLike) -> Array:
        state = self.cost.state(x)
        return self.cost.score(state, self.cost.observe(state), sharpness)


def _statistic(trials: Array, statistic: Any) -> Array:
    if statistic == "mean":
        return trials.mean()
    # One order statistic is jagged; the mean of those about it has a usable slope.
    ranks = (np.arange(len(trials)) + 0.5) / len(trials)
    width = max(1 - statistic / 100, 1 / len(trials))
    near = np.maximum(1 - abs2((ranks - statistic / 100) / width), 0)
    return (jnp.sort(trials) * near).sum() / near.sum()
