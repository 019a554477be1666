"""The float tolerances of a sweep. Each is a share of the terms of one row."""

# The most by which an answer may miss a row, and the least slack that is not a tie.
RESIDUAL = 1e-10

# Terms that cancel can be far larger than the data. They count up to this many times the largest datum of a tight row.
CANCELLING = 1e4

# The error of a computed residual, which is added to it.
ROUNDING = 1e-15

# A Farkas cut must exclude a parameter by this much. Nearer to the edge, the conflict may be only rounding.
CLEAR_CONFLICT = 1e-9

# Before it is checked, an entry of a solution that is this small beside the largest of its kind is set to zero.
NOISE = 1e-13
