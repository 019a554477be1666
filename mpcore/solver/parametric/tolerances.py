"""The shared float tolerances of coordination. Work in rationals uses none of them.

A half-space is judged against the size of its terms, with each coordinate of θ counted as at least its unit.
"""

# How far the coordinator's points may lie outside a cut: a few hundred units in the last place.
PLACEMENT = 1e-13

# How far outside its region an agent accepts a point. It is well above PLACEMENT, so that a cut is never sent
# twice, and a feasible set with no interior can be hit at all.
ACCEPTANCE = 2e-11

# The cuts must miss one another by this much before the agents are called jointly infeasible.
CONFLICT = 1e-9

# An entry of a tableau column this small beside the largest is rounding.
NOISE = 1e-11

# The error of an updated tableau, beside the solution, at which the basis is factored again.
DRIFT = 1e-10

# The error of a freshly factored basis at which floats have failed.
BREAKDOWN = 1e-7

# How far the costs of the final solutions may be from what the pieces said, beside those costs. A thin region's piece
# is steep, and loses digits. The result has the true cost and the true gap.
AGREEMENT = 5e-8

# A gap of this share of the agents' costs is never put down to rounding, unless those costs are rounding themselves.
PLAIN_GAP = 1e-7

# A row this close to the span of the tight ones is taken to lie in it.
DEPENDENCE = 1e-12

# A slope this small beside the agents' own slopes is level. The same share of their costs is a closed gap.
LEVEL = 1e-11

# Rounding is about 1e-4 of the tolerances above. So where rounding in one quantity reaches another, as from
# multipliers to slacks or from curvature to slopes, this share of the first counts towards the size of the second.
SPILL = 1e-4
