"""Bases of the KKT system, in floats or rationals: how they are factored, pivoted, recovered and repaired."""
