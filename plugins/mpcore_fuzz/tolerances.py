"""How close a float answer must be to the exact one. Rational answers, and all sets of rows, must be equal."""

from gmpy2 import mpq

# Each number of a result is right to seven digits,
RELATIVE = 1e-7
# unless its error is this small beside the largest number that went into it, which is how a zero may be missed.
NOISE = 1e-11
# Beyond this condition number of a basis, NOISE grows with it, as the effect of rounding the data to floats does.
WELL_CONDITIONED = 1e4

# A joint optimum near zero may be missed by this much: what rows violated by 1e-11 gain at prices of a few units.
ZERO_COST = 1e-10

# A QP backend only suggests a start, so its residuals may be those of a first-order method.
APPROXIMATE = 1e-3

# The ratio of the largest coefficient to the smallest from which a problem counts as badly scaled.
BAD_SCALING = 1e6

# The distance from a boundary below which a parameter counts as a near tie.
NEAR_TIE = 1e-4

# A slack or multiplier this small beside the terms of its equations is a hairline, which floats may take for a tie.
HAIRLINE = 1e-11

# In a large sparse problem: the residual of an equation beside its terms, the least slack or multiplier that is not a
# tie, and the least move within the unit box that is not HiGHS's tolerance.
SPARSE_RESIDUAL = 1e-9
SPARSE_ZERO = 1e-7
SPARSE_MOVE = 1e-5

# An exact step across a boundary, far shorter than the distance to any other in a drawn problem, noise included.
TINY_STEP = mpq(1, 10**200)
