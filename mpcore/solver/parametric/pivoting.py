"""The compiled walk along a segment of parameters, with one principal pivot for each region crossed.

A point is a weight for each law of the tableau: θ, then 1, then the amount of the cover.
"""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.kernels import kernel
from mpcore.solver.parametric.factors import Factors
from mpcore.solver.parametric.tableau import Tableau, audit, column_of, evaluate, is_accurate, swap
from mpcore.solver.parametric.tolerances import ACCEPTANCE, DRIFT, NOISE, PLACEMENT, SPILL

ARRIVED, BLOCKED, STOPPED, PAUSED, IN_DOUBT = range(5)
# After this many pivots that gain no ground, ties are broken at random, which cannot cycle for ever.
_PATIENCE = 24
# The share of ACCEPTANCE that is taken of the largest variable of a kind, for one whose own law is all zeros.
FLOOR = ACCEPTANCE / 16
# The share of a law's terms that counts towards a solution's size, and the most that this may multiply it.
_THIN, _THINNEST = 10 * PLACEMENT / DRIFT, 1e3

# The shares of its allowance within which a variable is zero already, and by which a tie may push it below zero.
_ZERO_SHARE, _TIE_SHARE = 0.01, 0.1
_TINY = 1e-300
# The least allowance of a slack and of a multiplier.
Floors = tuple[float, float]


class Gauge(NamedTuple):
    """What sizes are judged by. `sides` are the right side's laws, and `cover` its artificial part.

    `reach` is the most that a coordinate adds to a constraint. `sizes` holds those of x and of the multipliers,
    and the tableau's error beside them, as the last stride left them.
    """

    sides: Array
    cover: Array
    unit: Array
    reach: Array
    cost_size: float
    n_x: int
    sizes: Array
    # The share of its law's terms by which a basic variable may be negative.
    acceptance: float = ACCEPTANCE


class Record(NamedTuple):
    """Basis k ends at `breaks[k + 1]`, has the laws `outputs[k]`, and has its nearest rows from `offsets[k]` on.

    The rows left out hold within `radii[k]` units of its stretch. A basis gets at most `room` rows.
    """

    breaks: Array
    outputs: Array
    rows: Array
    offsets: Array
    radii: Array
    room: int


@kernel
def _measure(factors: Factors, tableau: Tableau, gauge: Gauge, point: Array) -> Array:
    """Check the tableau at a point, set the gauge's sizes, and return z."""
    z, errors, x, multipliers, primal, dual = audit(factors, tableau, gauge.sides, point, gauge.cover, gauge.n_x)
    for k in range(len(gauge.unit)):
        x = max(x, gauge.reach[k] * (abs(point[k]) + gauge.unit[k]))
    multipliers, spill = max(multipliers, gauge.cost_size), SPILL * tableau.quadratic
    gauge.sizes[0], gauge.sizes[1] = max(x, spill * multipliers), max(multipliers, spill * x)
    # In a thin region the laws are far larger than their values, and an error that small moves θ by only rounding.
    of_slacks = of_multipliers = 0.0
    for k in range(len(gauge.unit)):
        law, basic, weight = tableau.columns[k], tableau.basic, _THIN * abs(point[k])
        for i in range(len(basic)):
            if basic[i]:
                of_multipliers = max(of_multipliers, weight * abs(law[i]))
            else:
                of_slacks = max(of_slacks, weight * abs(law[i]))
    if tableau.quadratic:
        of_slacks = of_multipliers = max(of_slacks, of_multipliers)
    of_slacks = min(of_slacks, _THINNEST * gauge.sizes[0]) + _TINY
    of_multipliers = min(of_multipliers, _THINNEST * gauge.sizes[1]) + _TINY
    gauge.sizes[2] = max(primal / (gauge.sizes[0] + of_slacks), dual / (gauge.sizes[1] + of_multipliers))
    least_x, least_multiplier = SPILL * gauge.sizes[0] + of_slacks, SPILL * gauge.sizes[1] + of_multipliers
    for k in range(len(errors)):
        side, terms = gauge.sides[k], _TINY
        for i in range(len(z)):
            terms += abs(side[i]) * (abs(z[i]) + (least_x if i < gauge.n_x else least_multiplier))
        gauge.sizes[2] = max(gauge.sizes[2], errors[k] / terms)
    return z


@kernel
def _allowance(columns: Array, weights: Array, floor: float, pair: int) -> float:
    """How far below zero a basic variable still counts as zero."""
    for k in range(len(weights)):
        floor += abs(columns[k, pair]) * weights[k]
    return floor


@kernel
def _weight(seed: int, pair: int) -> float:
    """1 without a seed; otherwise a number that looks random."""
    return 1.0 if seed == 0 else 1e-3 + (np.sin(12.9898 * seed + 78.233 * pair) * 43758.5453) % 1.0


@kernel
def _first_to_vanish(
    tableau: Tableau, weights: Array, floors: Floors, now: Array, final: Array, seed: int
) -> tuple[int, float]:
    """The pair that blocks first, or −1, and the share of the remaining way to it."""
    columns, basic, chosen, least, worst = tableau.columns, tableau.basic, -1, 1.0, 0.0
    for i in range(len(now)):
        if final[i] < 0 and now[i] <= max(least, SPILL) * (now[i] - final[i]):
            allowed = _allowance(columns, weights, floors[1] if basic[i] else floors[0], i)
            if allowed < -final[i]:
                share = now[i] / (now[i] - final[i]) if now[i] > _ZERO_SHARE * allowed else 0.0
                urgency = -final[i] * _weight(seed, i)
                if share < least or (share == least and urgency > worst):
                    chosen, least, worst = i, share, urgency
    return chosen, least


@kernel
def _first_to_fall(
    tableau: Tableau, weights: Array, floors: Floors, column: Array, now: Array, noise: float, seed: int
) -> tuple[int, float]:
    """The pair that a rising variable first brings to zero, or −1, and how far it rises.

    Near ties go to the largest pivot, as in Harris's ratio test.
    """
    columns, basic, bound, chosen, best = tableau.columns, tableau.basic, np.inf, -1, 0.0
    for i in range(len(now)):
        if column[i] < -noise and now[i] <= -bound * column[i] and now[i] < np.inf:
            allowed = _allowance(columns, weights, floors[1] if basic[i] else floors[0], i)
            bound = min(bound, (max(now[i], 0.0) + _TIE_SHARE * allowed) / -column[i])
    for i in range(len(now)):
        if (
            column[i] < -noise
            and now[i] <= -bound * column[i]
            and now[i] < np.inf
            and -column[i] * _weight(seed, i) > best
        ):
            chosen, best = i, -column[i] * _weight(seed, i)
    return chosen, bound


@kernel
def _partner(
    factors: Factors, tableau: Tableau, weights: Array, floors: Floors, now: Array, pair: int, seed: int, solves: int
) -> tuple[int, int]:
    """The pair that swaps with this one, which may be itself; or −1, and the ending that takes the pivot's place."""
    laws, noise, ending = len(weights) + 1, NOISE, BLOCKED
    is_fresh, column = solves > 1 and tableau.used[0] == laws, column_of(factors, tableau, laws, pair, solves)
    for i in range(len(now)):
        noise = max(noise, NOISE * abs(column[i]))
    if not tableau.quadratic or column[pair] <= noise:
        column[pair] = 0.0
    chosen = pair
    while column[pair] <= noise / SPILL:
        chosen, rise = _first_to_fall(tableau, weights, floors, column, now, noise, seed)
        allowed = _allowance(tableau.columns, weights, floors[1] if tableau.basic[pair] else floors[0], pair)
        # A region thinner than the allowance is stepped over, since its laws would be huge.
        if chosen >= 0 and not column[pair] * rise > allowed:
            if tableau.slot[chosen] < 0 and tableau.used[0] == len(tableau.columns):
                return -1, PAUSED
            if column_of(factors, tableau, laws, chosen, solves)[pair] > -column[chosen] / 2:
                break
            # The two entries are not opposite, so this one is rounding, or curvature too slight to pivot on.
            now[chosen], ending = np.inf, STOPPED
            if column[pair] == 0:
                continue
        chosen = pair if column[pair] > 0 else -1
        break
    if not is_fresh and (chosen < 0 or abs(column[chosen]) < noise / SPILL):
        allowed = noise if chosen < 0 else SPILL * abs(column[chosen])
        if not is_accurate(factors, tableau, laws, pair, allowed):
            return -1, IN_DOUBT
    return chosen, ending


@kernel
def _note(
    tableau: Tableau, unit: Array, floors: Floors, record: Record, place: int, before: Array, after: Array
) -> None:
    """Record the basis. A row's distance, in units, is taken from the nearer end of the stretch just walked."""
    columns, basic, pairs, d, room = tableau.columns, tableau.basic, len(before), len(unit), record.room
    for k in range(d + 1):
        for j in range(d + 1):
            record.outputs[place, j, k] = columns[k, pairs + j]
    spreads = np.zeros(pairs)
    for k in range(d):
        law, length = columns[k], unit[k]
        for i in range(pairs):
            spreads[i] += abs(law[i]) * length
    # The nearest rows so far, in order; the spare last one gives the radius.
    nearest, distances, count = np.empty(room + 1, dtype=np.int64), np.empty(room + 1), 0
    distances[room] = np.inf
    for i in range(pairs):
        slack = max(min(before[i], after[i]), 0.0)
        if spreads[i] > (floors[1] if basic[i] else floors[0]) and slack < distances[room] * spreads[i]:
            count, distance = min(count + 1, room + 1), slack / spreads[i]
            j = count - 1
            while room < pairs and j > 0 and distances[j - 1] > distance:
                nearest[j], distances[j] = nearest[j - 1], distances[j - 1]
                j -= 1
            nearest[j], distances[j] = i, distance
    rows, top = record.rows, record.offsets[place]
    record.radii[place], record.offsets[place + 1] = distances[room], top + min(count, room)
    for j in range(min(count, room)):
        for k in range(d):
            rows[top + j, k] = -columns[k, nearest[j]]
        rows[top + j, d] = columns[d, nearest[j]]


@kernel
def tangent_at(columns: Array, point: Array, unit: Array) -> tuple[Array, float, float]:
    """The tangent [g | c] of the cost without its constant, the value, and a unit's change in it."""
    d = len(unit)
    first, tangent = columns.shape[1] - d - 1, np.empty(d + 1)
    tangent[d], rise, variation = columns[d, first + d], 0.0, 0.0
    for j in range(d):
        tangent[j] = columns[d, first + j]
        for k in range(d):
            tangent[j] += columns[k, first + j] * point[k]
            variation += SPILL * abs(columns[k, first + j]) * (abs(point[k]) + unit[k]) * unit[j]
        tangent[d] += (columns[d, first + j] - tangent[j]) * point[j] / 2
        rise, variation = rise + tangent[j] * point[j], variation + abs(tangent[j]) * unit[j]
    return tangent, tangent[d] + rise, variation


@kernel
def _is_too_steep(
    tableau: Tableau, unit: Array, values: Array, point: Array, end: Array, steep: float, ceiling: float
) -> bool:
    """Whether a multiplier is above `steep`, or the tangent at the point is above `ceiling` at the end."""
    basic = tableau.basic
    if steep < np.inf:
        for i in range(len(values)):
            if values[i] > steep and basic[i]:
                return True
    if ceiling == np.inf:
        return False
    tangent, height = tangent_at(tableau.columns, point, unit)[0], 0.0
    for k in range(len(tangent)):
        height += tangent[k] * end[k]
    return height > ceiling


def stride(
    factors: Factors,
    tableau: Tableau,
    gauge: Gauge,
    record: Record,
    start: Array,
    end: Array,
    progress: tuple[float, int],
    limits: tuple[int, int, float, float],
) -> tuple[int, int, tuple[float, int], int, int, Array, Array]:
    """Walk on, and measure where it ends.

    `progress` is the fraction of the segment done, and the pivots since ground was last gained. `limits` are the
    most pivots, the solves for a new column, the steepest multiplier and the ceiling.
    Returns how it ended, the pair that blocks, the progress, the bases recorded, the pivots, the point and z.
    A blocking pair has no pivot, so its law is a cut: no solution of the constraints gives its variable more.
    """
    (t, idle), (budget, solves, steep, ceiling) = progress, limits
    pairs, laws, recorded, pivots, ending, pair = len(tableau.slot), len(start), 0, 0, PAUSED, -1
    now, final, later, point = np.empty(pairs), np.empty(pairs), np.empty(pairs), np.empty(laws)
    floors, weights = (FLOOR * gauge.sizes[0], FLOOR * gauge.sizes[1]), np.empty(laws - 1)
    for k in range(laws):
        point[k] = start[k] + t * (end[k] - start[k])
    for k in range(laws - 1):
        weights[k] = gauge.acceptance * (abs(end[k]) + gauge.unit[k] if k < len(gauge.unit) else 1.0)
    while pivots < budget and tableau.used[0] + 2 <= len(tableau.columns):
        evaluate(tableau.columns, point, now)
        evaluate(tableau.columns, end, final)
        seed = idle if idle > _PATIENCE else 0
        pair, share = _first_to_vanish(tableau, weights, floors, now, final, seed)
        for i in range(pairs):
            later[i] = now[i] + share * (final[i] - now[i])
        t = 1.0 if pair < 0 else t + share * (1 - t)
        for k in range(laws):
            point[k] = end[k] if pair < 0 else start[k] + t * (end[k] - start[k])
        # A basis that holds at one point inside the segment adds nothing to its two neighbours.
        if len(record.radii) and (share > 0 or recorded == 0):
            _note(tableau, gauge.unit, floors, record, recorded, now, later)
            recorded += 1
            record.breaks[recorded] = t
        if pair < 0 or _is_too_steep(tableau, gauge.unit, later, point, end, steep, ceiling):
            ending = ARRIVED if pair < 0 else STOPPED
            break
        partner, instead = _partner(factors, tableau, weights, floors, later, pair, seed, solves)
        if partner < 0:
            ending = instead
            break
        swap(tableau, pair, partner)
        pivots, idle = pivots + 1, 0 if share > 0 else idle + 1
    return ending, pair, (t, idle), recorded, pivots, point, _measure(factors, tableau, gauge, point)
