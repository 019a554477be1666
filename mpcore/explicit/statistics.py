"""The work counters of `solve`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Statistics:
    """The work of a solve.

    `bases` were explored, those whose regions have no interior included, and `pivots` of the simplex method were spent
    on their facets. `redone` of the bases were explored again in rationals, because a sign was in doubt. `seconds` is
    the wall time.
    """

    bases: int = 0
    pivots: int = 0
    redone: int = 0
    seconds: float = 0.0
