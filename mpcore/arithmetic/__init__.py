"""Numbers as they were typed, and sparse matrices and solves that work on rationals."""
