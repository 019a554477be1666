from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from mpcore.arithmetic import lifting
from mpcore.arithmetic.budget import OverBudgetError, work_limited
from mpcore.arithmetic.exact_lu import ExactLU
from mpcore.arithmetic.matrix import Matrix, dense_of, sparse_columns
from mpcore.arithmetic.numbers import rationals


def dense(order, seed=0):
    return rationals(np.random.default_rng(seed).integers(-99, 100, (order, order)))


@pytest.mark.parametrize("seed", range(40))
def test_lifting_solves_whatever_the_lengths(seed):
    rng = np.random.default_rng(seed)
    order = int(rng.integers(1, 9))

    def draw(shape, digits):
        entries = [
            Fraction(int(k) * 7**digits + 1, 3 ** int(rng.integers(0, digits + 1)))
            for k in rng.integers(-9, 9, shape).flat
        ]
        return rationals(np.array(entries).reshape(shape)) * (rng.random(shape) < 0.8).astype(int).astype(object)

    A = draw((order, order), int(rng.choice([1, 30]))) + np.eye(order, dtype=int)[::-1] * mpq(1, 11)
    solver = lifting.Lifting(Matrix.from_dense(A))
    assert solver.invert()
    for digits in (0, 300, 2):
        rhs = draw((order, 3), digits) * [1, 0, -1]
        assert (A @ solver.solve(rhs) == rhs).all()


def test_short_residue_of_a_long_solution_is_not_taken_for_it():
    solver = lifting.Lifting(Matrix.from_dense(rationals(np.eye(1))))
    rhs = np.array([[mpq(lifting._PRIME) ** 40 + 1]])
    assert solver.invert() and solver.solve(rhs) == rhs


def test_dense_matrix_takes_a_fraction_of_the_work_of_elimination():
    A, rhs = dense(90), dense(90, 1)[:, :2]
    with work_limited(90**3 / 3 / 5):
        assert (A @ ExactLU(Matrix.from_dense(A)).solve(rhs) == rhs).all()


def test_lifting_keeps_to_the_budget():
    factors = ExactLU(Matrix.from_dense(dense(60)))
    with pytest.raises(OverBudgetError), work_limited(10_000):
        factors.solve(dense(60, 1))


def test_matrix_that_is_singular_only_modulo_the_prime():
    A, rhs = dense(40), dense(40, 1)[:, :1]
    A[:, 7] *= lifting._PRIME
    factors = ExactLU(Matrix.from_dense(A))
    assert factors.independent.all() and (A @ factors.solve(rhs) == rhs).all()


def test_dense_singular_matrix_keeps_its_rank():
    assert ExactLU(Matrix.from_dense(dense(40)[:, :33] @ dense(40, 1)[:33])).independent.sum() == 33


@pytest.mark.parametrize(("order", "density"), [(12, 0.2), (40, 0.08), (50, 1), (130, 0.06)])
def test_sparse_solves_with_the_matrix_and_its_transpose(order, density):
    """A triangle of singletons on each side of a nucleus, which lifting takes over in the larger cases."""
    rng = np.random.default_rng(order)
    pattern = (rng.random((order, order)) < density) | np.eye(order, dtype=bool)
    pattern[:4] &= np.tri(order, dtype=bool)[:4]
    pattern[:, -4:] &= np.tri(order, dtype=bool)[:, -4:]
    A = rationals(rng.integers(1, 10**6, (order, order)) * pattern)[rng.permutation(order)] / 7
    rhs = rationals(np.eye(order)[:, ::7])
    factors = ExactLU(Matrix.from_dense(A))
    solution = factors.solve(rhs)
    assert (Matrix.from_dense(A) @ solution == rhs).all()
    assert (Matrix.from_dense(A.T) @ factors.transposed().solve(rhs) == rhs).all()
    wanted = rng.random(order) < 0.2
    assert (dense_of(list(factors.solve_sparse(sparse_columns(rhs), wanted)), order) == solution)[wanted].all()
