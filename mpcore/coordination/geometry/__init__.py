"""Polyhedra in θ and small QPs over them, which both sides use."""
