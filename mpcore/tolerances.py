"""The float tolerances of the model and of the work at one parameter. Exact arithmetic uses none of them.

Each is relative to the size of the terms that made the number, so rescaling a row or a variable changes no decision.
"""

# A result this small beside its terms is rounding, and becomes an exact zero: about 4,500 units in the last place.
ZERO = 1e-12

# Between ZERO and this, a number may be real or may be amplified rounding: the work is redone exactly.
DOUBT = 1e-9

# Cancellation that a chain of tableau pivots counts as zero. Errors add up along the chain, so it is above ZERO.
CANCELLATION = 1e-11

# A pivot this small beside its neighbours would cost half the digits.
PIVOT = 1e-8

# Added to the diagonal of a scaled, possibly singular matrix: dependent columns then show as pivots of this size.
REGULARISATION = 1e-13

# Asymmetry or negative curvature of H that counts as rounding: data printed with 11 digits passes.
CONVEXITY = 1e-10

# How far outside a region or a parameter set a float point may lie and still count as inside.
MEMBERSHIP = 1e-9
