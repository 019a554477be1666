"""The walk for large sparse problems: each basis is factored afresh from the problem's own nonzeros.

It has the dense walk's arithmetic, facet enumeration and region graph, and never forms a tableau.
"""
