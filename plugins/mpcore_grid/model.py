"""The DC dispatch of a network as a `Problem`, with chosen loads or angles as parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from mpcore.errors import InputError, excerpt
from mpcore.model.block import Block
from mpcore.model.numbers import Array, Number, floats, is_exact, zeros
from mpcore.model.problem import Problem
from mpcore_grid.network import Branch, BusId, Network, Unit, listed

_ZERO, _ONE = mpq(0), mpq(1)
# An affine function of x and θ is {place: coefficient}. Places are numbered as in the vector (1, θ, x).
Affine = dict[int, Number]
_CONSTANT = 0


class Limit(NamedTuple):
    """What a row of A or a bound stands for. `value` is in MW, or in radians for an angle."""

    element: Branch | Unit
    kind: str
    value: Number


class DCModel:
    """A network's least-cost dispatch. `problem.names` labels every variable, parameter and row.

    θ holds the loads Pd at the buses in `loads`, in MW, then the angles at those in `angles`, in radians. A bus in
    `angles` may lie outside the network: the far end of a tie-line must. `fixed_angles` are constants. An island
    with no angle from either gets its own reference.

    x holds the powers of the units that can move, the costs of those with several segments, the remaining angles,
    and the flows on branches without reactance. Row k of Aeq balances the k-th bus, and its multiplier is the price.
    """

    def __init__(
        self,
        network: Network,
        *,
        loads: Sequence[BusId] = (),
        angles: Sequence[BusId] = (),
        fixed_angles: Mapping[BusId, Number] | None = None,
    ) -> None:
        for bus in loads:
            if bus not in network.buses:
                raise InputError(f"{network.name} has no bus {excerpt(bus)} in service")
        if len(set(loads)) < len(loads) or len(set(angles)) < len(angles):
            raise InputError("a bus is named twice among the parameters")
        self.network, self.notices = network, list(network.notices)
        self._parameters = [f"load {bus}" for bus in loads] + [f"angle {bus}" for bus in angles]
        self._first_variable = 1 + len(self._parameters)
        self._variables: list[tuple[str, Number, Number]] = []
        self._inequalities: list[tuple[str, Affine]] = []
        self._equalities: list[tuple[str, Affine]] = []
        self._objective: Affine = {}
        self._curvature: Affine = {}
        # One for each row of A; None for a segment of a cost.
        self.limits: list[Limit | None] = []

        # Consumption less supply, which must be zero.
        self._balances = {bus: {_CONSTANT: data.load + data.shunt} for bus, data in network.buses.items()}
        for place, bus in enumerate(loads, 1):
            self._balances[bus] = {_CONSTANT: network.buses[bus].shunt, place: _ONE}
        self._equalities += [(f"balance {bus}", balance) for bus, balance in self._balances.items()]
        self._powers = [self._add_unit(unit) for unit in network.units]
        self._angles = {bus: {place: _ONE} for place, bus in enumerate(angles, 1 + len(loads))}
        self._angles |= {bus: {_CONSTANT: angle} for bus, angle in (fixed_angles or {}).items()}
        self._add_angles()
        self._flows = [self._add_branch(branch) for branch in network.branches]
        self.problem = self._assemble()

    def powers(self, x: Array, theta: Array | Sequence[Number] = ()) -> Array:
        """The power of each of `network.units`, in MW, in the arithmetic of x."""
        return _evaluate(self._powers, x, theta)

    def flows(self, x: Array, theta: Array | Sequence[Number] = ()) -> Array:
        """The flow on each of `network.branches`, in MW."""
        return _evaluate(self._flows, x, theta)

    def angles(self, x: Array, theta: Array | Sequence[Number] = ()) -> Array:
        """The angle at each of `network.buses`, in radians."""
        return _evaluate([self._angles[bus] for bus in self.network.buses], x, theta)

    def _variable(self, name: str, low: Number = -math.inf, high: Number = math.inf) -> int:
        self._variables.append((name, low, high))
        return self._first_variable + len(self._variables) - 1

    def _add_unit(self, unit: Unit) -> Affine:
        if unit.low == unit.high:
            # As a variable it would make two tight bounds, which is a degenerate pair.
            power = {_CONSTANT: unit.low}
            _add(self._objective, {_CONSTANT: unit.cost.at(unit.low)}, _ONE)
        else:
            place = self._variable(unit.name, unit.low, unit.high)
            power = {place: _ONE}
            self._curvature[place] = 2 * unit.cost.quadratic
            lines = [{place: slope, _CONSTANT: intercept} for slope, intercept in unit.cost.lines]
            if len(lines) == 1:
                _add(self._objective, lines[0], _ONE)
            else:
                cost = self._variable(f"cost of {unit.name}")
                self._objective[cost] = _ONE
                self._inequalities += [
                    (f"{unit.name} segment {k}", line | {cost: -_ONE}) for k, line in enumerate(lines, 1)
                ]
                self.limits += [None] * len(lines)
        for bus, share in unit.shares:
            _add(self._balances[bus], power, -share)
        return power

    def _add_angles(self) -> None:
        buses = self.network.buses
        for island in self.network.islands():
            if any(bus in self._angles for bus in island):
                continue
            references = {
                bus: buses[bus].reference for bus in island if bus in buses and buses[bus].reference is not None
            }
            if len(references) > 1:
                self.notices.append(
                    f"buses {listed([str(bus) for bus in references])} are all references of one island; "
                    "as in MATPOWER, each is held at its angle Va, which constrains the flows"
                )
            origin = next(iter(references.values()), _ZERO)
            for bus, angle in (references or {island[0]: _ZERO}).items():
                self._angles[bus] = {_CONSTANT: angle - origin}
        for bus in buses:
            if bus not in self._angles:
                self._angles[bus] = {self._variable(f"angle {bus}"): _ONE}

    def _add_branch(self, branch: Branch) -> Affine:
        name, start, end, reactance, rating, shift, least, most, _ = branch
        if start not in self._angles or end not in self._angles:
            raise InputError(f"{name} leaves the network, so the angle at its far end must be given")
        drop = dict(self._angles[start])
        _add(drop, self._angles[end], -_ONE)
        if shift:
            _add(drop, {_CONSTANT: shift}, -_ONE)
        if reactance:
            flow = {place: value / reactance for place, value in drop.items()}
        else:
            flow = {self._variable(f"flow on {name}"): _ONE}
            self._equalities.append((f"angles across {name}", drop))
        if start in self._balances:
            _add(self._balances[start], flow, _ONE)
        if end in self._balances:
            _add(self._balances[end], flow, -_ONE)
        for sign, angle, kind in ((_ONE, most, "angle max"), (-_ONE, least, "angle min")):
            # A rating and an angle limit on the same side are parallel rows, so only the tighter one is kept.
            direction = sign if reactance >= 0 else -sign
            has_angle, has_rating = not isinstance(angle, float), not isinstance(rating, float)
            if has_angle and (not has_rating or sign * (angle - shift) < rating * abs(reactance)):
                self._add_limit(Limit(branch, kind, angle), drop, sign, sign * (angle - shift))
                has_rating = has_rating and not reactance
            if has_rating:
                self._add_limit(
                    Limit(branch, "forward" if direction > 0 else "backward", rating), flow, direction, rating
                )
        return flow

    def _add_limit(self, limit: Limit, quantity: Affine, sign: Number, bound: Number) -> None:
        row = {place: sign * value for place, value in quantity.items()}
        row[_CONSTANT] = row.get(_CONSTANT, _ZERO) - bound
        self._inequalities.append((f"{limit.element.name} {limit.kind}", row))
        self.limits.append(limit)

    def _assemble(self) -> Problem:
        if not self._variables:
            # A Problem needs a variable, even where nothing can move.
            self._equalities.append(("nothing moves", {self._variable("nothing"): _ONE}))
        labels, low, high = zip(*self._variables, strict=True)
        count, first = len(labels), self._first_variable
        A, C, b = self._blocks([row for _, row in self._inequalities])
        Aeq, Ceq, beq = self._blocks([row for _, row in self._equalities])
        diagonal = np.array(list(self._curvature), dtype=int) - first
        return Problem(
            H=_block((count, count), diagonal * (count + 1), list(self._curvature.values())),
            f=_block((count,), np.arange(count), [self._objective.get(first + k, _ZERO) for k in range(count)]),
            constant=self._objective.get(_CONSTANT, _ZERO),
            lb=_block((count,), np.arange(count), low),
            ub=_block((count,), np.arange(count), high),
            **{"A": A, "b": b, "C": C, "Aeq": Aeq, "beq": beq, "Ceq": Ceq},
            description=f"DC dispatch of {self.network.name}",
            names={
                "x": labels,
                "theta": self._parameters,
                "A": [name for name, _ in self._inequalities],
                "Aeq": [name for name, _ in self._equalities],
            },
        )

    def _blocks(self, functions: list[Affine]) -> tuple[Block, Block, Block]:
        """A, C and b such that the functions are Ax − Cθ − b."""
        rows, places, values = _entries(functions)
        height, first = len(functions), self._first_variable
        width, count = len(self._variables), len(self._parameters)
        in_x, constant = places >= first, places == _CONSTANT
        in_theta = ~in_x & ~constant
        return (
            _block((height, width), (rows * width + places - first)[in_x], values[in_x]),
            _block((height, count), (rows * count + places - 1)[in_theta], -values[in_theta]),
            _block((height,), rows[constant], -values[constant]),
        )


def _add(total: Affine, term: Affine, factor: Number) -> None:
    for place, value in term.items():
        total[place] = total.get(place, _ZERO) + factor * value


def _entries(functions: list[Affine]) -> tuple[Array, Array, Array]:
    rows = np.repeat(np.arange(len(functions)), [len(function) for function in functions]).astype(int)
    places = np.array([place for function in functions for place in function], dtype=int)
    return rows, places, np.fromiter((v for function in functions for v in function.values()), object, len(rows))


def _block(shape: tuple[int, ...], positions: Array, numbers: Array | Sequence[Number]) -> Block:
    """Rationals that need no reading: each is kept beside its float."""
    exact = np.fromiter(numbers, object, len(positions))
    try:
        values = floats(exact)
    except OverflowError:
        raise InputError("a number of the model is outside the range of floats") from None
    kept = np.flatnonzero(values)
    kept = kept[np.argsort(positions[kept])]
    return Block(shape, positions[kept], values[kept], dict(enumerate(exact[kept].tolist())), sparse=len(shape) == 2)


def _evaluate(functions: list[Affine], x: Array, theta: Array | Sequence[Number]) -> Array:
    rows, places, values = _entries(functions)
    point = np.concatenate([[_ONE], theta, x]).astype(x.dtype)
    results = zeros(len(functions), is_exact(x))
    np.add.at(results, rows, values.astype(x.dtype) * point[places])
    return results
