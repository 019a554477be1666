"""The checks. Each takes an instance and what is on trial, and raises `Disagreement` if the instance refutes it."""
