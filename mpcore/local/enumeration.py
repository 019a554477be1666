"""The vertices of the optimal set, and the bases of each."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, floats, is_exact, rationals, zeros
from mpcore.deadline import check_time
from mpcore.hooks.protocols import Ray, Vertex
from mpcore.hooks.registry import Hook
from mpcore.hooks.selection import Engines
from mpcore.local.optimal_set import OptimalSet
from mpcore.local.swaps import list_swaps, swap_in, swaps_by_rank
from mpcore.solver.doubt import UndecidedError, clean, combine, spread_is_doubtful

# With CANCELLATION, this passes over an error of some units in the last place of the largest coordinate.
_SHARED_ROUNDING = 1e-4


class Move(NamedTuple):
    """A solution or a ray, as amounts of the nonbasic variables of some indices."""

    indices: Array
    amounts: Array


@dataclass
class Enumeration:
    """Each basis is the array of indices at which it differs from the tied block's; the tied block's own comes first.

    The optimal set of a QP is a product, so its vertices and rays are sorted by whether they move z or w.
    """

    bases: list[Array] = field(default_factory=list)
    vertex_count: int = 0
    z_vertices: dict[bytes, Move] = field(default_factory=dict)
    w_vertices: dict[bytes, Move] = field(default_factory=dict)
    z_rays: list[Move] = field(default_factory=list)
    w_rays: list[Move] = field(default_factory=list)
    complete: bool = True


def enumerate_bases(optimal_set: OptimalSet, engines: Engines, limit: int | None) -> Enumeration:
    """Stop as soon as more than `limit` bases are known to exist."""
    collector = _BasisCollector(optimal_set, engines, sys.maxsize - 1 if limit is None else limit)
    collector.add_vertex(optimal_set.constants)
    if not optimal_set.dimension or not collector.found.complete:
        return collector.found
    # The patterns of zeros, which tell one vertex or ray from another.
    listed: list[tuple[type, bytes]] = []
    for item in _generators(optimal_set, engines):
        if isinstance(item, Ray):
            variables = collector.variables(zeros(len(optimal_set.constants), optimal_set.tied.exact), item.direction)
            collector.add_ray(variables)
        else:
            variables = collector.variables(optimal_set.constants, item.point)
            collector.add_vertex(variables)
        if not collector.found.complete:
            return collector.found
        listed.append((type(item), variables.astype(bool).tobytes()))
    if collector.found.vertex_count + collector.ray_count <= optimal_set.dimension:
        raise UndecidedError("it gave too few vertices and rays to span the optimal set", Hook.VERTEX_ENUMERATOR)
    if not engines.is_standard(Hook.VERTEX_ENUMERATOR):
        _check_count(optimal_set, engines, listed)
    return collector.found


def _generators(optimal_set: OptimalSet, engines: Engines) -> Iterator[Vertex | Ray]:
    D, r = optimal_set.inequalities()
    enumerator = engines.vertex_enumerator
    with engines.calling(Hook.VERTEX_ENUMERATOR):
        items = enumerator.enumerate(D, r) if enumerator.exact else enumerator.enumerate(floats(D), floats(r))
        if not isinstance(items, Iterator):
            engines.fall_back("it returned no lazy iterator", "its list was read", Hook.VERTEX_ENUMERATOR)
        yield from items


def _check_count(optimal_set: OptimalSet, engines: Engines, listed: list[tuple[type, bytes]]) -> None:
    """Each vertex and ray has been checked. Only another enumeration can show that none was left out."""
    distinct = len(set(listed))
    if distinct < len(listed):
        engines.fall_back("it gave a vertex or a ray twice", "the repeat was dropped", Hook.VERTEX_ENUMERATOR)
    standard = engines.with_standard(Hook.VERTEX_ENUMERATOR, optimal_set.tied.exact).vertex_enumerator
    if sum(1 for _ in islice(standard.enumerate(*optimal_set.inequalities()), distinct + 1)) > distinct:
        raise UndecidedError("it left out a vertex or a ray", Hook.VERTEX_ENUMERATOR)


class _BasisCollector:
    """Takes only the pattern of zeros from the enumerator's vertices, and computes the numbers again."""

    def __init__(self, optimal_set: OptimalSet, engines: Engines, limit: int) -> None:
        self.found = Enumeration()
        self.ray_count = 0
        self._set = optimal_set
        self._tied = optimal_set.tied
        self._engines = engines
        self._limit = limit
        self._is_z = optimal_set.is_z
        self._seen_vertices: set[bytes] = set()
        self._seen_rays: set[bytes] = set()

    def variables(self, constants: Array, y: Array) -> Array:
        """The rows of the optimal set at y, in the arithmetic of y."""
        if is_exact(y):
            return combine(constants, self._set.slopes, y).values
        used = np.flatnonzero(y)
        constants, slopes, y = floats(constants), floats(self._set.slopes[:, used]), y[used]
        # The coordinates share their rounding, so one that should be zero is judged against the largest.
        terms = np.abs(constants) + np.abs(slopes) @ (np.abs(y) + _SHARED_ROUNDING * np.abs(y).max(initial=0))
        return clean(constants + slopes @ y, terms, tolerances.CANCELLATION).values

    def add_ray(self, slopes: Array) -> None:
        count = len(self._tied.ties)
        if (slopes < 0).any() or not slopes.any():
            raise UndecidedError("it gave a ray that leaves the optimal set", Hook.VERTEX_ENUMERATOR)
        if (pattern := slopes.astype(bool).tobytes()) in self._seen_rays:
            return
        self._seen_rays.add(pattern)
        if self._tied.exact and not is_exact(slopes):
            slopes = rationals(slopes)
        moving = np.flatnonzero(slopes[:count])
        self.ray_count += 1
        for rays, part in ((self.found.z_rays, self._is_z), (self.found.w_rays, ~self._is_z)):
            if slopes[part].any():
                rays.append(Move(self._tied.ties[moving], slopes[moving]))

    def add_vertex(self, variables: Array) -> None:
        tied, found, count = self._tied, self.found, len(self._tied.ties)
        check_time()
        positive = variables.astype(bool)
        if positive.tobytes() in self._seen_vertices:
            return
        self._seen_vertices.add(positive.tobytes())
        if len(found.bases) == self._limit:
            found.complete = False
            return
        tight = np.flatnonzero(~positive[count:])
        entering = (tight < count) & positive[tight]
        tableau = tied.block(tight)
        swapped = swap_in(tableau, np.flatnonzero(entering))
        if swapped is None or not self._is_vertex(variables, tableau[:, -1], tight, entering):
            raise UndecidedError("it gave a point that is no vertex of the optimal set", Hook.VERTEX_ENUMERATOR)

        found.vertex_count += 1
        move = Move(tied.ties[tight[entering]], tableau[entering, -1])
        # An LCP's set is no product: every vertex is a new one for z and for w.
        is_product = tied.basis.system.n_x > 0
        for vertices, part in ((found.z_vertices, self._is_z), (found.w_vertices, ~self._is_z)):
            vertices.setdefault((positive[part] if is_product else positive).tobytes(), move)

        ties = np.flatnonzero(~entering)
        ties, masks = self._swaps(ties, tableau[np.ix_(ties, ties)])
        bases = np.repeat(swapped[None, :], len(masks), axis=0)
        bases[:, ties] ^= masks
        indices = tied.rows[tight]
        found.bases += [indices[mask] for mask in bases]

    def _is_vertex(self, variables: Array, amounts: Array, tight: Array, entering: Array) -> bool:
        """Whether the basic solution with these `amounts` on the tight rows is feasible, with the same zeros."""
        tied, count, positive = self._tied, len(self._tied.ties), variables.astype(bool)
        if is_exact(variables):
            # An exact solution on the columns of a basis is that basis's solution.
            return bool((variables[positive] > 0).all())
        if entering.sum() != positive[:count].sum() or amounts[~entering].any() or not (amounts[entering] > 0).all():
            return False
        values, doubtful = combine(tied.values, tied.tie_columns[:, tight[entering]], amounts[entering])
        tied.doubtful |= bool(doubtful.any())
        return bool((values[positive[count:]] > 0).all() and not values[tight].any())

    def _swaps(self, ties: Array, block: Array) -> tuple[Array, Array]:
        """The ties that can swap at all, and the sets of them that give a basis, with the rank oracle as a check.

        Under `strict` the oracle decides, and the pivots are the check.
        """
        live = block.astype(bool).any(axis=0)
        ties, block = ties[live], block[np.ix_(live, live)]
        if not ties.size:
            return ties, np.zeros((1, 0), dtype=bool)
        room = self._limit - len(self.found.bases)
        masks, doubtful = list_swaps(block, room + 1)
        self._tied.doubtful |= doubtful or spread_is_doubtful(block)
        self.found.complete = len(masks) <= room
        if self._engines.request.strict:
            return ties, self._decided_by_oracle(block, len(masks), room + 1)[:room]
        # The largest nonsingular principal block of a monotone matrix has the order of its rank.
        rank = self._rank(block)
        largest = masks.sum(axis=1).max()
        if rank < largest or (self.found.complete and rank != largest):
            raise UndecidedError(f"it gave the rank {rank} where the pivots give {largest}", Hook.RANK_ORACLE)
        return ties, masks[:room]

    def _decided_by_oracle(self, block: Array, count: int, limit: int) -> Array:
        """The sets that the oracle accepts, once pivots have confirmed each of them and their `count`."""
        masks = swaps_by_rank(block, self._rank, limit)
        for mask in masks:
            if swap_in(np.ascontiguousarray(block[np.ix_(mask, mask)]), np.arange(mask.sum())) is None:
                raise UndecidedError("it accepted a singular basis", Hook.RANK_ORACLE)
        if len(masks) != count:
            raise UndecidedError(f"it accepted {len(masks)} bases where the pivots find {count}", Hook.RANK_ORACLE)
        return masks

    def _rank(self, matrix: Array) -> int:
        oracle = self._engines.rank_oracle
        with self._engines.calling(Hook.RANK_ORACLE):
            return oracle.rank(matrix.copy() if oracle.exact else floats(matrix).copy())
