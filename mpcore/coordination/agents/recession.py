"""The LP whose solution is an agent's share of a ray of descent."""

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.coordination.agents.data import AgentData
from mpcore.coordination.agents.scales import Scales


def recession_problem(data: AgentData, scales: Scales) -> tuple[AgentData, Scales]:
    """min fᵀx subject to Hx = 0, Gx ≤ Cθ and |x| ≤ lengths. It is feasible, and its cost has a bound."""
    n = len(data.f)
    box_top = n + len(data.b)
    height = box_top + 2 * n
    identity = Matrix((n, n), np.arange(n), np.arange(n), np.ones(n))
    blocks = [(0, 0, data.H), (n, 0, data.G), (box_top, 0, -identity), (box_top + n, 0, identity)]
    recession = AgentData(
        H=Matrix((n, n), np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0)),
        f=data.f,
        constant=0.0,
        G=Matrix.from_blocks((height, n), blocks),
        b=np.concatenate([np.zeros(box_top), scales.lengths, scales.lengths]),
        C=Matrix.from_blocks((height, len(data.support)), [(n, 0, data.C)]),
        support=data.support,
        equalities=n + data.equalities,
        parameter_rows=height,
        lower_rows=box_top + np.arange(n),
        upper_rows=box_top + n + np.arange(n),
    )
    sizes = np.concatenate([np.ones(n), scales.row_sizes, scales.lengths, scales.lengths])
    return recession, scales._replace(row_sizes=sizes)
