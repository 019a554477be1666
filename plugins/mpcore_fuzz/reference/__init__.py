"""Exact answers by exhaustive search. Nothing here calls an algorithm of the core or an engine."""
