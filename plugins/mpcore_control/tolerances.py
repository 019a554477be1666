"""The float tolerances of the control plugin."""

# An entry of a product that is this small beside its terms is what cancellation left of a zero.
CANCELLATION = 1e-14

# What a Riccati solver leaves of a zero, and the weakest coupling through which an input counts as reaching a mode.
NOISE = 1e-12

# Asymmetry or negative curvature of a weight that counts as rounding, beside its largest entry.
WEIGHT_ROUNDING = 1e-10

# Rounding moves a triple eigenvalue by the cube root of 1e-16, so a mode this near the unit circle may be on it.
UNIT_CIRCLE = 1e-5

# A closed loop must decay by this much a step. A mode that the cost does not see stays nearer to the unit circle.
DECAY = 1e-7

# The share of its terms to which a Riccati or steady-state equation must hold.
RESIDUAL = 1e-8

# A row that the invariant set exceeds by this share of the limit is implied. It is the accuracy of `Polyhedron`.
REDUNDANT = 1e-8

# A row that the set misses by this share of the limit is redundant whatever the error of the LP.
TOUCHING = 1e-3
