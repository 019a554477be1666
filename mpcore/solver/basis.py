"""A factored complementary basis. It forms no tableau: each column of one costs a solve."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.exact_lu import ExactLU
from mpcore.arithmetic.numbers import Array, is_exact, zeros
from mpcore.deadline import check_time
from mpcore.solver import float_lu
from mpcore.solver.doubt import Cleaned, UndecidedError, clean
from mpcore.solver.system import RightSide, System

# What refinement leaves of an exact zero is near the square of the rounding, beside the largest entry.
_NOISE_FLOOR = 1e-9
# Columns are solved in batches of about this many entries, to bound memory.
_BATCH_ENTRIES = 200_000
# The roundings in a sum of this many terms stay well below `tolerances.ZERO`.
_SHORT_ROW = 50


class SingularError(UndecidedError):
    """The indices do not form a basis. In rationals, `independent` marks a largest subset that does."""

    def __init__(self, independent: Array | None) -> None:
        super().__init__("a basis matrix is singular")
        self.independent = independent


class Basis:
    """Index i has z basic where `basic[i]`, and otherwise w; K[basic, basic] is nonsingular.

    Every vector that it returns has one entry an index: the value of that index's basic variable, in the
    system's scaled units. The free indices that are not basic are `idle`: lines of optima or dependent equalities.
    `strained` turns true once a float answer has depended much on the basis's conditioning.
    """

    def __init__(self, system: System, basic: Array) -> None:
        self.system = system
        self.basic = basic
        self.strained = False
        self._indices = np.flatnonzero(basic)
        self.idle = np.flatnonzero(~basic[: system.free])
        block = system.K.take(self._indices, self._indices)
        if system.exact:
            factors = ExactLU(block)
            if not factors.independent.all():
                raise SingularError(factors.independent)
            self._solve: float_lu.Solver = factors.solve
        elif solver := float_lu.factor(block):
            self._solve = solver
        else:
            raise SingularError(None)

    @classmethod
    def within(cls, system: System, wanted: Array) -> "Basis":
        """A largest basis among the wanted indices."""
        try:
            return cls(system, wanted)
        except SingularError as error:
            indices, kept, independent = np.flatnonzero(wanted), wanted.copy(), error.independent
            if independent is None:
                independent = float_lu.independent_columns(system.K.take(indices, indices))
            kept[indices] = independent
            return cls(system, kept)

    def swapped(self, indices: Array) -> "Basis":
        """The basis with the two variables of these indices swapped, factored afresh."""
        basic = self.basic.copy()
        basic[indices] ^= True
        return Basis(self.system, basic) if len(indices) else self

    def values(self, side: RightSide) -> Cleaned:
        """The basic solution."""
        solved = self._respond(side.values[:, None], None if side.terms is None else side.terms[:, None])
        doubtful = solved.doubtful[:, 0]
        if doubtful.any():
            doubtful &= ~self._is_sum_of_data
        return Cleaned(solved.values[:, 0], doubtful)

    @cached_property
    def _is_sum_of_data(self) -> Array:
        """A mask of the slacks of short rows whose variables all sit at bounds, as between two close bounds.

        No solve comes between the data and such a slack. Its error is a few roundings, far below what is taken for
        zero, so it needs no band of doubt for an estimate that might be off.
        """
        K, n = self.system.K, self.system.n_x
        lengths = np.bincount(K.rows, minlength=self.system.order)
        is_fixed = np.zeros(self.system.order, dtype=bool)
        is_fixed[K.columns[(K.rows >= n) & self.basic[K.rows] & (lengths[K.rows] == 1)]] = n > 0
        is_sum = ~self.basic & (lengths <= _SHORT_ROW)
        is_sum[K.rows[~is_fixed[K.columns]]] = False
        return is_sum

    def laws(self) -> Cleaned:
        """The basic solution as an affine function of θ: [Q̄ q̄], with the constant last."""
        return self._respond(np.column_stack([self.system.Q, self.system.q]))

    def columns(self, indices: Array) -> Cleaned:
        """M̄[:, indices]: the response to a unit of the nonbasic variable of each of these distinct indices."""
        system, positions = self.system, np.arange(len(indices))
        push = zeros((system.order, len(indices)), system.exact)
        of_z = ~self.basic[indices]
        push[:, of_z] = system.K.take(np.arange(system.order), indices[of_z]).dense()
        push[indices[~of_z], positions[~of_z]] -= 1
        return self._respond(push)

    def column_batches(self, indices: Array) -> Iterator[tuple[Array, Cleaned]]:
        """`columns`, a few indices at a time."""
        size = max(1, _BATCH_ENTRIES // self.system.order)
        for start in range(0, len(indices), size):
            yield indices[start : start + size], self.columns(indices[start : start + size])

    def block(self, rows: Array, columns: Array) -> Array:
        """M̄[rows, columns]."""
        parts = [batch.values[rows] for _, batch in self.column_batches(columns)]
        return np.ascontiguousarray(np.hstack([zeros((len(rows), 0), self.system.exact), *parts]))

    @cached_property
    def tableau(self) -> Array:
        """M̄ on all the pairs: the plain LCP that is left once the free indices are basic."""
        pairs = np.arange(self.system.free, self.system.order)
        return self.block(pairs, pairs)

    def direction(self, nonbasic: Array) -> Cleaned:
        """M̄ @ nonbasic, for amounts of the nonbasic variables that came out of a chain of pivots."""
        z, w = nonbasic * ~self.basic, nonbasic * self.basic
        if self.system.exact:
            return self.values(RightSide(self.system.K @ z - w))
        terms = (self.system.magnitudes @ np.abs(z) + np.abs(w)) * (tolerances.CANCELLATION / tolerances.ZERO)
        return self.values(RightSide(self.system.K @ z - w, terms))

    def split(self, basic_values: Array, nonbasic_values: Array | None = None) -> tuple[Array, Array]:
        """z and w in the user's units."""
        return split(self.basic, self.system.scale, basic_values, nonbasic_values)

    def _respond(self, push: Array, terms: Array | None = None) -> Cleaned:
        """The basic variables of w = Kz + push, for each column of `push`."""
        check_time()
        K, basic = self.system.K, self._indices
        z = zeros(push.shape, self.system.exact)
        z[basic] = -self._solve(push[basic])
        values = K @ z + push
        if self.system.exact:
            values[basic] = z[basic]
            return Cleaned(values, np.zeros(push.shape, dtype=bool))

        correction = self._solve(values[basic])
        z[basic] -= correction
        largest = np.abs(z).max(axis=0)
        if not (np.abs(correction).max(axis=0, initial=0) <= tolerances.APPROXIMATION * largest).all():
            raise UndecidedError("a basis matrix is too ill-conditioned for floats")

        # Two solves with random signs show how the rounding of each equation reaches each entry.
        terms = self.system.magnitudes @ np.abs(z) + (np.abs(push) if terms is None else terms)
        width, signs = push.shape[1], float_lu.generic_vectors(len(basic), 2)
        probes = np.zeros((len(push), 2 * width))
        probes[basic] = self._solve(np.hstack([terms[basic] * signs[:, :1], terms[basic] * signs[:, 1:]]))
        reach = K @ probes
        reach[basic] = probes[basic]
        unmagnified, raw = np.maximum(terms, largest), np.abs(z[basic])
        terms[basic] = raw
        terms += np.abs(reach[:, :width]) + np.abs(reach[:, width:]) + _NOISE_FLOOR * largest * self.basic[:, None]
        z[basic], doubtful = clean(z[basic], terms[basic])
        values = K @ z + push
        cleaned = clean(values, terms)
        cleaned.values[basic], cleaned.doubtful[basic], values[basic] = z[basic], doubtful, raw
        overruled = np.abs(values) * (cleaned.values == 0)
        self.strained |= bool((overruled > tolerances.ZERO * unmagnified).any())
        self.strained |= bool((terms * tolerances.PIVOT > unmagnified).any())
        return cleaned


def split(basic: Array, scale: Array, basic_values: Array, nonbasic_values: Array | None = None) -> tuple[Array, Array]:
    """z and w in the user's units, from vectors or matrices with one row an index."""
    if nonbasic_values is None:
        nonbasic_values = zeros(basic_values.shape, is_exact(scale))
    if basic_values.ndim == 2:
        basic, scale = basic[:, None], scale[:, None]
    z, w = np.where(basic, basic_values, nonbasic_values), np.where(basic, nonbasic_values, basic_values)
    return (z, w) if is_exact(scale) else (z * scale, w / scale)
