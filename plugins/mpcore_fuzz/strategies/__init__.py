"""Hypothesis strategies that make degeneracy on purpose."""
