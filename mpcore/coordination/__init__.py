"""Agents that reach their joint optimum by exchanging only points, regions, pieces of their costs and cuts."""

from mpcore.coordination.messages import AgentSolution
from mpcore.coordination.result import CoordinationResult, CoordinationStatus, Round
from mpcore.coordination.run import coordinate

__all__ = ["AgentSolution", "CoordinationResult", "CoordinationStatus", "Round", "coordinate"]
