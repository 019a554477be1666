"""The float tolerances of the model and of the work at one parameter. Exact arithmetic uses none of them.

Each is relative to the size of the terms that made the number, so rescaling a row or a variable changes no decision.
"""

# A result this small beside its terms is rounding, and becomes an exact zero: about 450 units in the last place.
ZERO = 1e-13

# Between ZERO and this, a number may be real or may be amplified rounding: the work is redone exactly.
DOUBT = 1e-10

# Cancellation that a chain of tableau pivots counts as zero. Errors add up along the chain, so it is above ZERO.
CANCELLATION = 1e-11

# A pivot this small beside its neighbours would cost half the digits.
PIVOT = 1e-8

# A pivot or singular value of a scaled matrix below this marks the matrix as singular.
SINGULAR = 1e-11

# Added to the diagonal of a scaled, possibly singular matrix: dependent columns then show as pivots of this size.
REGULARISATION = 1e-14

# A change of basis may magnify rounding by this much, and it still stays below CANCELLATION.
STEADY = 1e4

# Where there is a choice of pivots, those below this share of the largest are passed over.
STABLE_PIVOT = 1e-2

# The error of an approximate solution, below which its slacks tell nothing about which row is tighter.
APPROXIMATION = 1e-7

# A QP backend's answer that is off by more than this is wrong, and not merely approximate.
ROUGH = 1e-3

# Asymmetry or negative curvature of H that counts as rounding: data printed with 11 digits passes.
CONVEXITY = 1e-10

# A conflict this small beside the size of its rows is rounding in the data. Numbers that come out of a matrix
# exponential, a Riccati equation or a presolve are seldom better than this.
DATA_ROUNDING = 1e-12

# How far outside a region or a parameter set a float point may lie and still count as inside.
MEMBERSHIP = 1e-9

# The same for a condition that a region's facets imply. It is a sum of several, whose misses add up.
CORNER = 1e-7

# A basis takes for rounding what is below 1e-22 of its largest value. From here on, that reaches ordinary data.
DWARFING = 1e14

# A product of two such numbers, as in the cost, leaves the range of floats.
NEAR_OVERFLOW = 1e150
