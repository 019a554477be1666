"""Prices and congestion over a table of load scenarios."""
