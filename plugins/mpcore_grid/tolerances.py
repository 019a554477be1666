"""The tolerances of this plugin."""

# How far a point of a piecewise-linear cost may lie below the curve's upper envelope, beside the greatest cost.
# Tables printed with five digits pass; a real dip does not.
COST_ROUNDING = 1e-4

# The LPs that find the ends of a range keep their constraints to this much, in MW or $/MWh.
RANGE_FEASIBILITY = 1e-9

# An end of a range this near to the reported value, beside that value or 1, is that value: it is the LPs' rounding.
RANGE_WIDTH = 1e-7
