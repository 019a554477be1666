"""Agents whose joint optimum is derived by hand."""

from mpcore import Problem


def market():
    """θ is sold by a plant that costs x² to a town that needs 6 and can make its own at 4 apiece, up to 5.

    The plant's price 2θ meets 4 at θ = 2, for 4 + 16. The town cannot do with θ < 1, so θ = 0 is infeasible.
    """
    seller = Problem(H=[[2]], Aeq=[[1]], beq=[0], Ceq=[[1]], lb=[0], ub=[10])
    town = Problem(f=[4], Aeq=[[1]], beq=[6], Ceq=[[-1]], lb=[0], ub=[5])
    return {"seller": seller, "town": town}


def distance_to(target, weights):
    """The cost |weights·θ − target|."""
    return Problem(f=[1], A=[[-1], [-1]], b=[target, -target], C=[[-w for w in weights], weights])
