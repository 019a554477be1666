"""The walk over the bases of the perturbed problem. Its kernels run compiled on floats, and as Python on rationals.

A *pair* is a complementary pair of variables, of which a basis makes one basic. A *condition* is a basic variable or a
slack of the parameter set, as a function of θ: the region of a basis is where all its conditions are nonnegative.
To *explore* a basis is to solve for its laws, enumerate the facets of its region and name the bases across them.
"""
