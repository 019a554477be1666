"""The work counters of `solve`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Statistics:
    """The work of a solve.

    `bases` were explored, those whose regions have no interior included, and `pivots` of the simplex method were spent
    on their facets. Where 32 digits left a doubt, the basis was `refined` with more digits, or else `redone` in
    rationals. `seconds` is the wall time.
    """

    bases: int = 0
    pivots: int = 0
    redone: int = 0
    seconds: float = 0.0
    refined: int = 0
