"""The ways to choose the next point, one a module."""
