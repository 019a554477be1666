"""What runs on a worker. Agents are kept here, outside Dask's own store, so that it never spills or copies one."""

from typing import Any, NamedTuple

from mpcore import Backend
from mpcore.coordination.agents.agent import Agent, Source
from mpcore.coordination.agents.loading import load_agent_code
from mpcore.coordination.messages import Request

# By run, then by the agent's position in its team.
_agents: dict[str, dict[int, Agent]] = {}


class Recipe(NamedTuple):
    source: Source
    backend: Backend
    with_regions: bool


class Errand:
    """One request for one agent, with the recipe if the agent may have to be built first.

    It is a class of its own because Dask would look inside tuples for tasks.
    """

    def __init__(self, run: str, position: int, request: Request, recipe: Recipe | None) -> None:
        self.run, self.position, self.request, self.recipe = run, position, request, recipe

    def __call__(self) -> Any:
        """The agent's answer, or None if it is not here and there is no recipe."""
        agents = _agents.setdefault(self.run, {})
        if self.position not in agents:
            if self.recipe is None:
                return None
            agents[self.position] = Agent(self.recipe.source, self.recipe.backend)
            load_agent_code(self.recipe.backend, self.recipe.with_regions)
        return agents[self.position].answer(self.request)


def forget(run: str) -> None:
    _agents.pop(run, None)
