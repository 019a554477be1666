"""The thresholds of plots and C code. Lengths are in units in which a typical facet is about 1 from the origin."""

# A region is left out of a branch of the search tree only with proof that it reaches no further than this into it.
PROVED_GAP = 1e-10

# The search for that proof asks for a point this far in. A wider gap keeps the least-squares problem well conditioned.
TRIAL_GAP = 1e-6

# Rows are loosened by this much, so that rounding cannot empty a region that has no interior.
LOOSENING = 1e-13

# For each C type: how far outside a region a point may lie, relative to the terms of the row, and how near a
# splitting plane it must be for both branches to be searched. The second is well above the first and PROVED_GAP.
# In double, the first is that of `Solution.locate`, so that the C code accepts the same parameters.
C_TOLERANCES = {"double": (1e-9, 1e-7), "float": (4e-6, 1e-4)}

# A region that is thinner than more of these than another yields to it, where rounding cannot tell them apart.
THIN_WIDTHS = (1e-3, 1e-6, 1e-9)

# Rounding of an output beyond this share of the outputs' size is worth a warning: about a 14-bit converter's step.
ROUNDING_SHARE = 1e-4

# In a picture, lines at a smaller angle are parallel, and points that are closer coincide.
PARALLEL = 1e-12
COINCIDENT = 1e-9
