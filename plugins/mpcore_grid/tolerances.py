"""The tolerances of this plugin."""

# How far a point of a piecewise-linear cost may lie below the curve's upper envelope, beside the greatest cost.
# Tables printed with five digits pass; a real dip does not.
COST_ROUNDING = 1e-4
