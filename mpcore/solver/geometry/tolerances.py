"""The float tolerances of the small dense problems. Work in rationals uses none of them.

A half-space is judged against the size of its terms, with each coordinate counted as at least its unit.
"""

# How far a computed point may lie outside a half-space: a few hundred units in the last place.
PLACEMENT = 1e-13

# Half-spaces that leave no room are first loosened by this much, which is less than the homotopy accepts.
LOOSENING = 25 * PLACEMENT

# Half-spaces must miss one another by this much before their intersection is called empty.
CONFLICT = 1e-9

# A row this close to the span of the tight ones is taken to lie in it.
DEPENDENCE = 1e-12

# A slope this small beside the cost's usual slope is level.
LEVEL = 1e-11
