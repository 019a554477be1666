"""The vertices of the optimal set, and the bases of each."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, floats, is_exact, rationals, zeros
from mpcore.hooks.protocols import Ray, Vertex
from mpcore.hooks.registry import Hook
from mpcore.hooks.selection import Engines
from mpcore.local.optimal_set import OptimalSet
from mpcore.local.swaps import list_swaps, swap_in
from mpcore.solver.doubt import UndecidedError, clean, combine, spread_is_doubtful

# With CANCELLATION, this passes over an error of some units in the last place of the largest coordinate.
_SHARED_ROUNDING = 1e-4


class Move(NamedTuple):
    """A solution or a ray, as amounts of the nonbasic variables of some indices."""

    indices: Array
    amounts: Array


@dataclass
class Enumeration:
    """Each basis is the array of indices at which it differs from the frame's; the frame's own comes first.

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
    walker = _Walker(optimal_set, engines, sys.maxsize - 1 if limit is None else limit)
    walker.add_vertex(optimal_set.constants)
    if optimal_set.dimension and walker.found.complete:
        for item in _generators(optimal_set, engines):
            if isinstance(item, Ray):
                walker.add_ray(item.direction)
            else:
                walker.add_vertex(walker.variables(optimal_set.constants, item.point))
            if not walker.found.complete:
                break
        if walker.found.complete and walker.found.vertex_count + walker.ray_count <= optimal_set.dimension:
            raise UndecidedError("it gave too few vertices and rays to span the optimal set", Hook.VERTEX_ENUMERATOR)
    return walker.found


def _generators(optimal_set: OptimalSet, engines: Engines) -> Iterator[Vertex | Ray]:
    D, r = optimal_set.inequalities()
    enumerator = engines.vertex_enumerator
    with engines.calling(Hook.VERTEX_ENUMERATOR):
        yield from enumerator.enumerate(D, r) if enumerator.exact else enumerator.enumerate(floats(D), floats(r))


class _Walker:
    """Takes only the pattern of zeros from the enumerator's vertices, and computes the numbers again."""

    def __init__(self, optimal_set: OptimalSet, engines: Engines, limit: int) -> None:
        self.found, self.ray_count = Enumeration(), 0
        self._set, self._frame, self._engines, self._limit = optimal_set, optimal_set.frame, engines, limit
        self._is_z, self._seen = optimal_set.is_z, set[bytes]()

    def variables(self, constants: Array, y: Array) -> Array:
        """The rows of the optimal set at y, in the arithmetic of y."""
        if is_exact(y):
            return combine(constants, self._set.slopes, y).values
        used = np.flatnonzero(y)
        constants, slopes, y = floats(constants), floats(self._set.slopes[:, used]), y[used]
        # The coordinates share their rounding, so one that should be zero is judged against the largest.
        terms = np.abs(constants) + np.abs(slopes) @ (np.abs(y) + _SHARED_ROUNDING * np.abs(y).max(initial=0))
        return clean(constants + slopes @ y, terms, tolerances.CANCELLATION).values

    def add_ray(self, direction: Array) -> None:
        count = len(self._frame.ties)
        slopes = self.variables(zeros(len(self._is_z), self._frame.exact), direction)
        if (slopes < 0).any() or not slopes.any():
            raise UndecidedError("it gave a ray that leaves the optimal set", Hook.VERTEX_ENUMERATOR)
        if self._frame.exact and not is_exact(slopes):
            slopes = rationals(slopes)
        moving = np.flatnonzero(slopes[:count])
        self.ray_count += 1
        for rays, part in ((self.found.z_rays, self._is_z), (self.found.w_rays, ~self._is_z)):
            if slopes[part].any():
                rays.append(Move(self._frame.ties[moving], slopes[moving]))

    def add_vertex(self, variables: Array) -> None:
        frame, found, count = self._frame, self.found, len(self._frame.ties)
        positive = variables.astype(bool)
        if positive.tobytes() in self._seen:
            return
        self._seen.add(positive.tobytes())
        if len(found.bases) == self._limit:
            found.complete = False
            return
        tight = np.flatnonzero(~positive[count:])
        entering = (tight < count) & positive[tight]
        tableau = frame.block(tight)
        swapped = swap_in(tableau, np.flatnonzero(entering))
        if swapped is None or not self._is_vertex(variables, tableau[:, -1], tight, entering):
            raise UndecidedError("it gave a point that is no vertex of the optimal set", Hook.VERTEX_ENUMERATOR)

        found.vertex_count += 1
        move = Move(frame.ties[tight[entering]], tableau[entering, -1])
        # An LCP's set is no product: every vertex is a new one for z and for w.
        is_product = frame.basis.system.n_x > 0
        for vertices, part in ((found.z_vertices, self._is_z), (found.w_vertices, ~self._is_z)):
            vertices.setdefault((positive[part] if is_product else positive).tobytes(), move)

        ties = np.flatnonzero(~entering)
        ties, masks = self._swaps(ties, tableau[np.ix_(ties, ties)])
        bases = np.repeat(swapped[None, :], len(masks), axis=0)
        bases[:, ties] ^= masks
        indices = frame.rows[tight]
        found.bases += [indices[mask] for mask in bases]

    def _is_vertex(self, variables: Array, amounts: Array, tight: Array, entering: Array) -> bool:
        """Whether the basic solution with these `amounts` on the tight rows is feasible, with the same zeros."""
        frame, count, positive = self._frame, len(self._frame.ties), variables.astype(bool)
        if is_exact(variables):
            # An exact solution on the columns of a basis is that basis's solution.
            return bool((variables[positive] > 0).all())
        if entering.sum() != positive[:count].sum() or amounts[~entering].any() or not (amounts[entering] > 0).all():
            return False
        values, doubtful = combine(frame.values, frame.tie_columns[:, tight[entering]], amounts[entering])
        frame.doubtful |= bool(doubtful.any())
        return bool((values[positive[count:]] > 0).all() and not values[tight].any())

    def _swaps(self, ties: Array, block: Array) -> tuple[Array, Array]:
        """The ties that can swap at all, and the sets of them that give a basis, with the rank oracle as a check."""
        live = block.astype(bool).any(axis=0)
        ties, block = ties[live], block[np.ix_(live, live)]
        if not ties.size:
            return ties, np.zeros((1, 0), dtype=bool)
        room = self._limit - len(self.found.bases)
        masks, doubtful = list_swaps(block, room + 1)
        self._frame.doubtful |= doubtful or spread_is_doubtful(block)
        self.found.complete = len(masks) <= room
        # The largest nonsingular principal block of a monotone matrix has the order of its rank.
        oracle, largest = self._engines.rank_oracle, masks.sum(axis=1).max()
        with self._engines.calling(Hook.RANK_ORACLE):
            rank = oracle.rank(block if oracle.exact else floats(block))
        if rank < largest or (self.found.complete and rank != largest):
            raise UndecidedError(f"it gave the rank {rank} where the pivots give {largest}", Hook.RANK_ORACLE)
        return ties, masks[:room]
