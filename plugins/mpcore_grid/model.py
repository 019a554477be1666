"""The DC dispatch of a network as a `Problem`, with chosen loads or angles as parameters."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from mpcore import InputError, Problem
from mpcore.toolkit import Array, Number, excerpt, sparse_block
from mpcore_grid.affine import CONSTANT, Functions, objects
from mpcore_grid.network import Branch, BusId, FlowSum, Interface, Network, Unit, several_references

_ZERO, _ONE = mpq(0), mpq(1)
# A branch's limits, by kind, with the field of `Branch` that holds each.
_BRANCH_LIMITS = {"forward": "rating", "backward": "rating", "angle max": "angle_max", "angle min": "angle_min"}


class Limit(NamedTuple):
    """What an inequality stands for. `value` is in MW, or in radians for an angle."""

    element: Branch | Unit | Interface
    kind: str
    value: Number


class LoadGroup(NamedTuple):
    """Buses whose loads Pd are fixed shares of one parameter."""

    name: str
    shares: tuple[tuple[BusId, Number], ...]

    def __str__(self) -> str:
        return self.name


class DCModel:
    """A network's least-cost dispatch. `problem.names` labels every variable, parameter and row.

    θ holds the loads Pd of the buses or groups in `loads`, in MW, then the angles at `angles`, in radians. A bus in
    `angles` may lie outside the network: the far end of a tie-line must. `fixed_angles` are constants. An island
    with no angle from either gets its own reference. Last in θ come the `flows`, in MW, by name. Each equals its sum,
    if it has one.

    x holds the powers of the units that can move, the costs of those with several segments, the remaining angles,
    and the flows on branches without reactance. Row k of Aeq balances the k-th bus, and its multiplier is the price.
    """

    def __init__(
        self,
        network: Network,
        *,
        loads: Sequence[BusId | LoadGroup] = (),
        angles: Sequence[BusId] = (),
        fixed_angles: Mapping[BusId, Number] | None = None,
        flows: Mapping[str, FlowSum | None] | None = None,
    ) -> None:
        for bus in loads:
            if isinstance(bus, LoadGroup):
                continue
            if not isinstance(bus, int | str | tuple | np.integer) or bus not in network.buses:
                raise InputError(f"{network.name} has no bus {excerpt(bus)} in service")
        if len(set(loads)) < len(loads) or len(set(angles)) < len(angles):
            raise InputError("a bus is named twice among the parameters")
        self.network, self.notices, self.islands = network, list(network.notices), network.islands()
        self._names = {
            "theta": [f"load {bus}" for bus in loads] + [f"angle {bus}" for bus in angles] + list(flows or ()),
            "x": [],
            "A": [],
            "Aeq": [f"balance {bus}" for bus in network.buses],
        }
        self._bus_rows = {bus: row for row, bus in enumerate(network.buses)}
        # The inequalities are ≤ 0. A balance is consumption less supply.
        self._inequalities, self._equalities = Functions(), Functions(len(network.buses))
        self._objective, self._powers = Functions(1), Functions(len(network.units))
        self._flows, self._angles = Functions(len(network.branches)), Functions(len(network.buses))
        # For each row of A, the position of its branch and its kind; −1 for a segment of a cost. Interfaces come last.
        self._limited: list[int] = []
        self._kinds: list[str] = []
        self._interface_limits: list[Limit] = []
        self._interface_flows = Functions(len(network.interfaces))
        self.can_move = np.array([unit.low != unit.high for unit in network.units], dtype=bool)
        self._moving = [unit for unit, can_move in zip(network.units, self.can_move, strict=True) if can_move]

        self._add_loads(loads)
        self._add_units()
        given = {bus: (place, _ONE) for place, bus in enumerate(angles, 1 + len(loads))}
        given |= {bus: (CONSTANT, angle) for bus, angle in (fixed_angles or {}).items()}
        self._add_branches(self._add_angles(given))
        self._add_interfaces()
        self._add_flow_parameters(flows or {})
        self.problem = self._assemble()

    def powers(self, x: Array, theta: Array | Sequence[Number] = ()) -> Array:
        """The power of each of `network.units`, in MW, in the arithmetic of x."""
        return self._powers.at(x, theta)

    def flows(self, x: Array, theta: Array | Sequence[Number] = ()) -> Array:
        """The flow on each of `network.branches`, in MW."""
        return self._flows.at(x, theta)

    def angles(self, x: Array, theta: Array | Sequence[Number] = ()) -> Array:
        """The angle at each of `network.buses`, in radians."""
        return self._angles.at(x, theta)

    def interface_flows(self, x: Array, theta: Array | Sequence[Number] = ()) -> Array:
        """The flow across each of `network.interfaces`, in MW."""
        return self._interface_flows.at(x, theta)

    def congested_interfaces(self, tight: Array) -> Array:
        """Which of `network.interfaces` have a limit among these rows of `problem.names.rows`."""
        at_limit = {
            limit.element.name for row, limit in enumerate(self._interface_limits, len(self._limited)) if row in tight
        }
        return np.array([interface.name in at_limit for interface in self.network.interfaces], dtype=bool)

    def congested(self, tight: Array) -> Array:
        """Which of `network.branches` have a limit among these rows of `problem.names.rows`."""
        positions = [self._limited[row] for row in tight[tight < len(self._limited)].tolist()]
        # The segments of costs mark a spare last entry.
        is_congested = np.zeros(len(self.network.branches) + 1, dtype=bool)
        is_congested[positions] = True
        return is_congested[:-1]

    def rows_of_units(self) -> Array:
        """Which rows of `problem.names.rows` belong to units, and not to branches or interfaces."""
        of_interfaces = np.zeros(len(self._interface_limits), dtype=bool)
        return np.r_[np.array(self._limited, dtype=int) < 0, of_interfaces, np.ones(len(self._bounds), dtype=bool)]

    def limit(self, row: int) -> Limit:
        """What a row of `problem.names.rows` stands for, unless it is a segment of a cost."""
        if row >= len(self._limited):
            return self._later_limits[row - len(self._limited)]
        branch, kind = self.network.branches[self._limited[row]], self._kinds[row]
        return Limit(branch, kind, getattr(branch, _BRANCH_LIMITS[kind]))

    @cached_property
    def _later_limits(self) -> list[Limit]:
        return self._interface_limits + self._bounds

    @cached_property
    def _bounds(self) -> list[Limit]:
        lower = [Limit(unit, "minimum", unit.low) for unit in self._moving]
        upper = [Limit(unit, "maximum", unit.high) for unit in self._moving]
        return [limit for limit in lower + upper if not isinstance(limit.value, float)]

    def _variables(self, names: list[str]) -> Array:
        """The places of new variables."""
        first = 1 + len(self._names["theta"]) + len(self._names["x"])
        self._names["x"] += names
        return first + np.arange(len(names))

    def _add_loads(self, loads: Sequence[BusId | LoadGroup]) -> None:
        buses = self.network.buses
        fixed = objects([bus.load + bus.shunt for bus in buses.values()])
        terms = []
        for place, load in enumerate(loads, 1):
            for bus, share in load.shares if isinstance(load, LoadGroup) else [(load, _ONE)]:
                fixed[self._bus_rows[bus]] = buses[bus].shunt
                terms.append((self._bus_rows[bus], place, share))
        self._equalities.add(np.arange(len(buses)), CONSTANT, fixed)
        self._equalities.add(*(objects([term[k] for term in terms]) for k in range(3)))

    def _add_units(self) -> None:
        """A unit that cannot move is a constant: as a variable it would have two tight bounds, a degenerate pair."""
        units = self.network.units
        places = np.full(len(units), CONSTANT)
        places[self.can_move] = self._variables([unit.name for unit in self._moving])
        values = np.where(self.can_move, _ONE, objects([unit.low for unit in units]))
        self._powers.add(np.arange(len(units)), places, values)
        supplies, costs = [], []
        for unit, place, value in zip(units, places.tolist(), values, strict=True):
            supplies += [(self._bus_rows[bus], place, -share * value) for bus, share in unit.shares]
            if unit.fixed_loss:
                supplies.append((self._bus_rows[unit.shares[-1][0]], CONSTANT, unit.fixed_loss))
            if place == CONSTANT:
                costs.append((CONSTANT, unit.cost.at(value)))
            elif len(unit.cost.lines) == 1:
                costs += zip((place, CONSTANT), unit.cost.lines[0], strict=True)
            else:
                costs.append((self._add_segments(unit, place), _ONE))
        self._equalities.add(*(objects([term[k] for term in supplies]) for k in range(3)))
        self._objective.add(0, *(objects([term[k] for term in costs]) for k in range(2)))

    def _add_segments(self, unit: Unit, power: int) -> int:
        """The place of a variable that lies above every line of the unit's cost."""
        (cost,), count = self._variables([f"cost of {unit.name}"]), len(unit.cost.lines)
        values = [(slope, intercept, -_ONE) for slope, intercept in unit.cost.lines]
        self._inequalities.add(self._inequalities.new(count)[:, None], [power, CONSTANT, cost], values)
        self._names["A"] += [f"{unit.name} segment {k + 1}" for k in range(count)]
        self._limited += [-1] * count
        self._kinds += ["segment"] * count
        return cost

    def _add_angles(self, given: dict[BusId, tuple[int, Number]]) -> dict[BusId, tuple[int, Number]]:
        """Each bus's angle as one term: a place and a value."""
        buses, held = self.network.buses, dict(given)
        for island in self.islands:
            if not given.keys().isdisjoint(island):
                continue
            references = self.network.references(island)
            if len(references) > 1:
                self.notices.append(several_references(references))
            held |= {bus: (CONSTANT, angle) for bus, angle in references.items()}
        free = [bus for bus in buses if bus not in held]
        places = self._variables([f"angle {bus}" for bus in free]).tolist()
        known = [bus for bus in buses if bus in held]
        self._angles.add([self._bus_rows[bus] for bus in free], places, _ONE)
        self._angles.add(
            [self._bus_rows[bus] for bus in known], *(objects([held[bus][k] for bus in known]) for k in range(2))
        )
        return held | {bus: (place, _ONE) for bus, place in zip(free, places, strict=True)}

    def _add_branches(self, angles: dict[BusId, tuple[int, Number]]) -> None:
        """Arrays here have a row for each branch and a column for each of its ends."""
        branches = self.network.branches
        ends = [bus for branch in branches for bus in (branch.start, branch.end)]
        try:
            terms = list(map(angles.__getitem__, ends))
        except KeyError as error:
            raise InputError(
                f"a branch leaves the network, so the angle at its far end, {error}, must be given"
            ) from None
        places = np.array([place for place, _ in terms], dtype=int).reshape(-1, 2)
        values = objects([value for _, value in terms]).reshape(-1, 2)
        values[:, 1] = -values[:, 1]
        shifts = objects([branch.shift and -branch.shift for branch in branches])
        drops = _Terms(places, values, shifts)

        # Without reactance the flow is a variable of its own, and the angles across the branch differ by its shift.
        reactances = objects([branch.reactance for branch in branches])
        rigid = np.flatnonzero(~reactances.astype(bool))
        reactances[rigid] = _ONE
        places, values, shifts = places.copy(), values / reactances[:, None], shifts / reactances
        places[rigid] = self._variables([f"flow on {branches[k].name}" for k in rigid])[:, None]
        values[rigid], shifts[rigid] = (_ONE, _ZERO), _ZERO
        flows = _Terms(places, values, shifts)
        drops.add_to(self._equalities, self._equalities.new(len(rigid)), rigid)
        self._names["Aeq"] += [f"angles across {branches[k].name}" for k in rigid]

        everyone, backflows = np.arange(len(branches)), flows.negated()
        flows.add_to(self._flows, everyone, everyone)
        bus_rows = np.array([self._bus_rows.get(bus, -1) for bus in ends], dtype=int).reshape(-1, 2)
        for rows, leaving in zip(bus_rows.T, (flows, backflows), strict=True):
            leaving.add_to(self._equalities, rows[rows >= 0], everyone[rows >= 0])

        for (kind, (chosen, bounds)), quantity in zip(
            _binding_limits(branches).items(), (flows, backflows, drops, drops.negated()), strict=True
        ):
            rows = self._inequalities.new(len(chosen))
            quantity.add_to(self._inequalities, rows, np.array(chosen, dtype=int))
            self._inequalities.add(rows, CONSTANT, -objects(bounds))
            self._names["A"] += [f"{branches[k].name} {kind}" for k in chosen]
            self._limited += chosen
            self._kinds += [kind] * len(chosen)

    def _add_interfaces(self) -> None:
        for k, interface in enumerate(self.network.interfaces):
            self._add_sum(self._interface_flows, k, interface.flow)
            for kind, sign, bound in (("maximum", 1, interface.high), ("minimum", -1, interface.low)):
                if abs(bound) != math.inf:
                    (row,) = self._inequalities.new(1)
                    self._inequalities.add_multiples(row, self._interface_flows, [(k, sign)])
                    self._inequalities.add(row, CONSTANT, -sign * bound)
                    self._names["A"].append(f"{interface.name} {kind}")
                    self._interface_limits.append(Limit(interface, kind, bound))

    def _add_flow_parameters(self, flows: Mapping[str, FlowSum | None]) -> None:
        for place, (name, flow) in enumerate(flows.items(), 1 + len(self._names["theta"]) - len(flows)):
            if flow is not None:
                (row,) = self._equalities.new(1)
                self._add_sum(self._equalities, row, flow)
                self._equalities.add(row, place, -_ONE)
                self._names["Aeq"].append(name)

    def _add_sum(self, functions: Functions, row: int, flow: FlowSum) -> None:
        functions.add_multiples(row, self._flows, flow.branches)
        functions.add_multiples(row, self._powers, flow.units)
        for position, factor in flow.parameters:
            functions.add(row, 1 + position, mpq(factor))
        functions.add(row, CONSTANT, mpq(flow.constant))

    def _assemble(self) -> Problem:
        if not self._names["x"]:
            # A Problem needs a variable, even where nothing can move.
            self._equalities.add(self._equalities.new(1), self._variables(["nothing"]), _ONE)
            self._names["Aeq"].append("nothing moves")
        sizes = len(self._names["theta"]), len(self._names["x"])
        count, units = sizes[1], np.arange(len(self._moving))
        f, constant = self._objective.linear_part(*sizes)
        curvatures = [2 * unit.cost.quadratic for unit in self._moving]
        rest = count - len(units)
        low = [unit.low for unit in self._moving] + [-math.inf] * rest
        high = [unit.high for unit in self._moving] + [math.inf] * rest
        return Problem(
            H=sparse_block((count, count), (units, units), curvatures),
            f=f,
            constant=constant,
            lb=sparse_block((count,), (np.arange(count),), low),
            ub=sparse_block((count,), (np.arange(count),), high),
            **dict(zip(("A", "C", "b"), self._inequalities.blocks(*sizes), strict=True)),
            **dict(zip(("Aeq", "Ceq", "beq"), self._equalities.blocks(*sizes), strict=True)),
            description=f"DC dispatch of {self.network.name}",
            names=self._names,
        )


class _Terms(NamedTuple):
    """A function for each branch: a term for each end, and a constant that is mostly zero."""

    places: Array
    values: Array
    constants: Array

    def negated(self) -> "_Terms":
        return _Terms(self.places, -self.values, -self.constants)

    def add_to(self, functions: Functions, rows: Array, chosen: Array) -> None:
        functions.add(rows[:, None], self.places[chosen], self.values[chosen])
        nonzero = self.constants[chosen].astype(bool)
        functions.add(rows[nonzero], CONSTANT, self.constants[chosen[nonzero]])


def _binding_limits(branches: list[Branch]) -> dict[str, tuple[list[int], list[Number]]]:
    """For each kind of limit, the branches that need a row for it, and the bound on ±flow or ±(angle drop − shift).

    A rating and an angle limit on the same side are parallel rows, so only the tighter one is kept.
    """
    limits: dict[str, tuple[list[int], list[Number]]] = {kind: ([], []) for kind in _BRANCH_LIMITS}
    for k, (_, _, _, reactance, rating, shift, least, most, _) in enumerate(branches):
        for angle_kind, flow_kind, angle in (("angle max", "forward", most), ("angle min", "backward", least)):
            is_rated = not isinstance(rating, float)
            if not isinstance(angle, float):
                room = angle - shift if angle_kind == "angle max" else shift - angle
                if not is_rated or room < rating * abs(reactance):
                    limits[angle_kind][0].append(k)
                    limits[angle_kind][1].append(room)
                    is_rated = is_rated and not reactance
            if is_rated:
                kind = flow_kind if reactance >= _ZERO else "backward" if flow_kind == "forward" else "forward"
                limits[kind][0].append(k)
                limits[kind][1].append(rating)
    return limits
