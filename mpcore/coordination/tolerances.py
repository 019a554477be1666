"""The tolerances of the checks that every status and every lower bound rest on. Work in rationals uses none of them.

Each multiplies a size that comes from the agents' data or from the solution that is being checked. None multiplies a
slope, a price or anything else that a method has estimated.
"""

# How far a row may be violated, as a share of its size. A steep cost can gain much from a small violation,
# so it is little more than data computed in floats needs.
FEASIBILITY = 1e-11

# How much the residuals of a dual solution may cost, as a share of the bound, for it to give a bound at all.
RESIDUAL_COST = 1e-9

# A variable that can move far must have its cost and prices balance, whatever the size of the whole cost. What is left
# may be this share of its own terms, plus the second share of the largest terms of any variable.
BALANCE = 1e-10
BALANCE_FLOOR = 1e-13

# A gap this small beside the cost and its terms is closed whatever the user's tolerance, since floats know no better.
COST_ROUNDING = 1e-11

# A Farkas vector's conflict must be this many times what its residuals could account for.
FARKAS_MARGIN = 1e7
# With that margin, this share takes the place of BALANCE_FLOOR.
FARKAS_BALANCE_FLOOR = 1e-8

# How far a ray may leave a row, as a share of its length. A row that it leaves so slowly is not met within floats.
RAY_FEASIBILITY = 1e-12

# The cost must fall along a ray by this share of the data's costs, which is far more than its violations could gain.
DESCENT = 1e-7

# The rounding of a sum of a few products, as a share of its terms.
ROUNDING = 2.0**-52
