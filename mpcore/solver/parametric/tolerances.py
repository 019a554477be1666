"""The float tolerances of the homotopy. They steer its pivots, and no status rests on them."""

from mpcore.solver.geometry.tolerances import PLACEMENT

# How far outside its region a basis accepts a point, as a share of its law's terms. It is well above PLACEMENT, so
# that a cut is never found twice, and a feasible set with no interior can be hit at all.
ACCEPTANCE = 200 * PLACEMENT

# An entry of a tableau column this small beside the largest is rounding.
NOISE = 1e-11

# The error of an updated tableau, beside the solution, at which the basis is factored again.
DRIFT = 1e-10

# The error of a freshly factored basis at which floats have failed.
BREAKDOWN = 1e-7

# Rounding is about 1e-4 of the tolerances above. So where rounding in one quantity reaches another, as from
# multipliers to slacks or from curvature to slopes, this share of the first counts towards the size of the second.
SPILL = 1e-4
