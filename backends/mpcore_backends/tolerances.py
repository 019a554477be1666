"""The float tolerances of the built-in engines. Each is relative, and rationals use none."""

# Cancellation that counts as zero, as it does in the toolkit's `pivot`. Errors add up along a chain of pivots.
CANCELLATION = 1e-11

# A pivot this small beside its neighbours would cost half the digits.
PIVOT = 1e-8

# A singular value below this share of the largest is rounding.
SINGULAR = 1e-11
