"""Tie-line scheduling: areas that share only the angles at their boundary buses."""
