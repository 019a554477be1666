"""An agent's cost in θ, moved onto variables that are tied to θ. The methods then meet θ in right sides alone."""

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, zeros
from mpcore.errors import InputError
from mpcore.model.block import Block, block_of
from mpcore.model.convexity import check_semidefinite
from mpcore.model.problem import Problem, all_blocks


def with_parameter_copies(problem: Problem) -> Problem:
    """The problem with one more variable, and one more equality, for each coordinate of θ that its cost has."""
    blocks = all_blocks(problem)
    copied = np.unique(np.concatenate([blocks[key].matrix(False).columns for key in ("F", "H_theta", "f_theta")]))
    if not copied.size:
        return problem
    exact = any(block.typed for block in blocks.values())
    n = problem.n_variables
    count = len(copied)
    width = n + count

    def matrix(key: str) -> Matrix:
        return blocks[key].matrix(exact)

    def extended(key: str, more: Array) -> Array:
        return np.concatenate([blocks[key].dense(exact), more])

    cross = matrix("F").take(np.arange(n), copied)
    corner = matrix("H_theta").take(copied, copied)
    H = _joined((width, width), [(0, 0, matrix("H")), (0, n, cross), (n, 0, cross.T), (n, n, corner)])
    _check_convex(H.matrix(False))

    ones = zeros(count, exact) + 1
    identity = Matrix((count, count), np.arange(count), np.arange(count), ones)
    selection = Matrix((count, problem.n_parameters), np.arange(count), copied, ones)
    equalities = len(problem.beq)
    labels = tuple(f"copy({problem.names.theta[j]})" for j in copied)
    return problem.replace(
        H=H,
        f=extended("f", blocks["f_theta"].dense(exact)[copied]),
        F=None,
        H_theta=None,
        f_theta=None,
        A=_joined((len(problem.b), width), [(0, 0, matrix("A"))]),
        Aeq=_joined((equalities + count, width), [(0, 0, matrix("Aeq")), (equalities, n, identity)]),
        beq=extended("beq", zeros(count, exact)),
        Ceq=extended("Ceq", selection.dense()),
        lb=extended("lb", np.full(count, -np.inf)),
        ub=extended("ub", np.full(count, np.inf)),
        names=problem.names.given | {"x": problem.names.x + labels, "Aeq": problem.names.equalities + labels},
    )


def _joined(shape: tuple[int, int], parts: list[tuple[int, int, Matrix]]) -> Block:
    return block_of(Matrix.from_blocks(shape, parts))


def _check_convex(H: Matrix) -> None:
    try:
        check_semidefinite("H", H)
    except InputError:
        raise InputError(
            "the cost is not convex in x and θ together: the matrix [[H, F], [Fᵀ, H_theta]] is indefinite. "
            "If a square such as (x − θ)² was multiplied out, give its term in θ alone as H_theta"
        ) from None
