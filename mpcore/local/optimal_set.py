"""The set of all solutions at a parameter, as a small polyhedron, and what it says about degeneracy."""

from dataclasses import dataclass

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, nonzero_rows, zeros
from mpcore.local.tied_block import TiedBlock
from mpcore.solver.cone import positive_rows, restrict
from mpcore.solver.doubt import clean, combine, spread_is_doubtful


@dataclass(frozen=True)
class Degeneracy:
    """`primal`: the multipliers are not unique. `dual`: x is not unique. None where the ties were too many to tell.

    `weakly_active` lists the rows that are tight and have multiplier zero in every optimal solution.
    """

    primal: bool | None = False
    dual: bool | None = False
    weakly_active: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.primal or self.dual or self.weakly_active)


class OptimalSet:
    """The solutions, up to lines, as {y : `constants` + `slopes` @ y ≥ 0}, which has an interior and the vertex y = 0.

    The rows are the nonbasic variables of the tied block's ties, then the basic variables of the tied block's rows.
    A solution moves only the nonbasic variables z of ties, keeps q̄ + M̄z ≥ 0, and has (M̄ + M̄ᵀ)z = 0 on the ties.
    """

    def __init__(self, tied: TiedBlock) -> None:
        self.tied, count = tied, len(tied.ties)
        block = tied.block(np.arange(count))[:, :-1]
        curvature = block + block.T
        if not tied.exact:
            curvature, unsure = clean(curvature, np.abs(block) + np.abs(block.T), tolerances.CANCELLATION)
            tied.doubtful |= bool(unsure.any())
        identity = zeros((count, count), tied.exact)
        identity[np.diag_indices(count)] += 1
        slopes = restrict(np.vstack([identity, tied.tie_columns]), curvature)
        tied.doubtful |= spread_is_doubtful(curvature) or spread_is_doubtful(slopes[: 2 * count])
        # Only the variables of ties are zero at y = 0, so they alone shape the set nearby.
        self._can_grow, doubtful = positive_rows(slopes[: 2 * count])
        tied.doubtful |= doubtful
        self.slopes = restrict(slopes, slopes[: 2 * count][~self._can_grow])
        self.constants = np.concatenate([zeros(count, tied.exact), tied.values])

    @property
    def dimension(self) -> int:
        return self.slopes.shape[1]

    @property
    def is_z(self) -> Array:
        """Which rows are a z of the system. The others are a w."""
        basic = self.tied.basis.basic
        return np.concatenate([~basic[self.tied.ties], basic[self.tied.rows]])

    def inequalities(self) -> tuple[Array, Array]:
        """The set as {y : Dy ≤ r}."""
        moving = nonzero_rows(self.slopes)
        return -self.slopes[moving], self.constants[moving]

    def directions(self) -> tuple[Array, Array]:
        """The derivatives of z and of w by y, in the user's units."""
        basis, ties = self.tied.basis, self.tied.ties
        basic, nonbasic = (zeros((basis.system.order, self.dimension), self.tied.exact) for _ in range(2))
        nonbasic[ties] = self.slopes[: len(ties)]
        columns = dense_columns(self.tied.columns, ties, basis.system.order, self.tied.exact)
        return basis.split(combine(basic, columns, nonbasic[ties]).values, nonbasic)

    def degeneracy(self) -> Degeneracy:
        basis, count = self.tied.basis, len(self.tied.ties)
        moving, system = nonzero_rows(self.slopes), basis.system
        z_moves, w_moves = bool(moving[self.is_z].any()), bool(moving[~self.is_z].any())
        stuck = ~(self._can_grow[:count] | self._can_grow[count:])
        weakly_active = tuple((self.tied.ties[stuck] - system.free).tolist())
        if not system.n_x:
            return Degeneracy(primal=w_moves, dual=z_moves, weakly_active=weakly_active)
        has_lines, has_dependent_equalities = (basis.idle < system.n_x).any(), (basis.idle >= system.n_x).any()
        return Degeneracy(bool(z_moves or has_dependent_equalities), bool(w_moves or has_lines), weakly_active)


def dense_columns(columns: dict[int, tuple[Array, Array]], indices: Array, order: int, exact: bool) -> Array:
    """M̄[:, indices] from a tied block's `columns`."""
    dense = zeros((order, len(indices)), exact)
    for k, index in enumerate(indices.tolist()):
        dense[columns[index][0], k] = columns[index][1]
    return dense
