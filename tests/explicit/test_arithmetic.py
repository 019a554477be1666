from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpcore.arithmetic.numbers import rationals
from mpcore.explicit.arithmetic.conversion import table_of, with_unit_denominators
from mpcore.explicit.arithmetic.layout import HIGH, LOW, PRIME, RESIDUE
from mpcore.explicit.arithmetic.tables import exchange
from mpcore.solver.doubt import UndecidedError

decimals = st.builds(
    lambda digits, power: float(f"{digits}e{power}"), st.integers(-(10**17), 10**17), st.integers(-40, 20)
)


def assert_holds(table, expected, tolerance):
    for (column, row), number in np.ndenumerate(expected):
        high, low, residue = table[column, [HIGH, LOW, RESIDUE], row]
        assert abs(Fraction(high) + Fraction(low) - number) <= tolerance * abs(number)
        assert (int(residue) * number.denominator - number.numerator) % PRIME == 0


@given(st.lists(decimals, min_size=1, max_size=20))
def test_floats_are_read_as_the_decimals_that_were_typed(values):
    assert_holds(table_of(np.array([values]), exact=False), [[Fraction(repr(value)) for value in values]], 1e-31)


def pivoted(matrix, column, row):
    """The textbook pivot, on Fractions indexed [column, row]."""
    pivot = matrix[column, row]
    result = matrix - np.outer(matrix[:, row], matrix[column]) / pivot
    result[:, row], result[column] = -matrix[:, row] / pivot, matrix[column] / pivot
    result[column, row] = 1 / pivot
    return result


@pytest.mark.parametrize("seed", range(5))
def test_zeros_stay_exact_along_many_pivots(seed):
    rng = np.random.default_rng(seed)
    expected = rng.integers(-9, 10, (7, 4)) @ rng.integers(-9, 10, (4, 11)) * Fraction(1, 7)
    table, zeros = table_of(rationals(expected), exact=False), 0
    for _ in range(60):
        column, row = rng.choice(np.argwhere(expected != 0))
        exchange(table, 7, 11, column, row)
        expected = pivoted(expected, column, row)
        zeros += (expected == 0).sum()
        assert_holds(with_unit_denominators(table.copy()), expected, 1e-20)
    assert zeros > 0


def test_difference_below_32_digits_is_doubt_and_not_zero():
    table = table_of(rationals(np.array([[3, 1], [1, Fraction(1, 3) + Fraction(1, 10**40)]])), exact=False)
    with pytest.raises(UndecidedError):
        exchange(table, 2, 2, 0, 0)


def test_multiple_of_the_prime_is_not_zero():
    table = table_of(np.array([[1.0, 1], [1, PRIME + 1]]), exact=False)
    exchange(table, 2, 2, 0, 0)
    assert table[1, HIGH, 1] == PRIME
