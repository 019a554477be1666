"""Problems in which θ is a variable: the joint problem of all agents, and one agent's problem near a target."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, floats, zeros
from mpcore.coordination.messages import AgentSolution
from mpcore.errors import InputError
from mpcore.model.block import Block
from mpcore.model.problem import Problem, form_of


def check_can_be_agent(problem: Problem) -> None:
    if problem.is_lcp:
        raise InputError("an LCP has no cost to share; an agent must be an LP or a QP")
    if form_of(problem).F.any():
        raise InputError(
            "F is not zero, so the cost is not convex in x and θ together; "
            "give the agent a copy of θ among its variables, tied to θ by Aeq and Ceq, and put the cost in H"
        )


class _Share(NamedTuple):
    x: slice
    rows: slice
    equalities: slice


class Joint:
    """`problem` has the agents' variables, then the coordinates `support` of θ.

    With a `penalty`, its cost has ½ Σ penalty·θ² − Σ penalty·target·θ as well, and the target is its parameter.
    """

    def __init__(self, problems: Sequence[Problem], support: Array, exact: bool, penalty: Array | None = None) -> None:
        self._forms = forms = [form_of(problem, exact) for problem in problems]
        n, d = sum(len(form.f) for form in forms), len(support)
        self.theta, self._shares = slice(n, n + d), []
        H, A, Aeq = [], [], []
        left = top = eq_top = 0
        for form in forms:
            width, height, eq_height = len(form.f), len(form.b), len(form.beq)
            self._shares.append(
                _Share(slice(left, left + width), slice(top, top + height), slice(eq_top, eq_top + eq_height))
            )
            H.append((left, left, form.H))
            own = support if form.C.shape[1] else support[:0]
            A += [(top, left, form.A), (top, n, Matrix.from_dense(np.vstack([-form.C, form.D])[:, own]))]
            Aeq += [(eq_top, left, form.Aeq), (eq_top, n, Matrix.from_dense(-form.Ceq[:, own]))]
            left, top, eq_top = left + width, top + height + len(form.r), eq_top + eq_height
        pull = {}
        if penalty is not None:
            diagonal = Matrix((d, d), np.arange(d), np.arange(d), penalty)
            H.append((n, n, diagonal))
            pull["F"] = _block((n + d, d), [(n, 0, -diagonal)])
        self.problem = Problem(
            H=_block((n + d, n + d), H),
            f=np.concatenate([*(form.f for form in forms), zeros(d, exact)]),
            A=_block((top, n + d), A),
            b=np.concatenate([side for form in forms for side in (form.b, form.r)]),
            Aeq=_block((eq_top, n + d), Aeq),
            beq=np.concatenate([form.beq for form in forms]),
            **pull,  # type: ignore[arg-type]
        )

    def solutions(self, z: Array) -> list[AgentSolution]:
        """Each agent's part of x, the equality multipliers and the multipliers, given as one vector."""
        x, eq_multipliers, multipliers = np.split(
            z, [self.theta.stop, self.theta.stop + self._shares[-1].equalities.stop]
        )
        return [
            AgentSolution(
                form.objective(x[share.x], zeros(form.F.shape[1], form.H.exact)),
                x[share.x],
                multipliers[share.rows],
                eq_multipliers[share.equalities],
            )
            for form, share in zip(self._forms, self._shares, strict=True)
        ]


def _block(shape: tuple[int, int], parts: list[tuple[int, int, Matrix]]) -> Block:
    matrix = Matrix.from_blocks(shape, parts)
    positions = matrix.rows * shape[1] + matrix.columns
    order = np.argsort(positions)
    typed = dict(enumerate(matrix.values[order].tolist())) if matrix.exact else {}
    return Block(shape, positions[order], floats(matrix.values[order]), typed, sparse=True)
