"""Where the agents live."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from mpcore.coordination.agents.agent import Agent, Source
from mpcore.coordination.agents.loading import load_agent_code
from mpcore.coordination.messages import Request
from mpcore.errors import InputError, MpcoreError
from mpcore.hooks.selection import Backend


class Team(ABC):
    """Agents that can be asked, by name. A subclass decides where each is built and how messages travel."""

    def __init__(self, agents: Sequence[Source] | Mapping[str, Source]) -> None:
        if not isinstance(agents, Mapping):
            if isinstance(agents, str) or not hasattr(agents, "__iter__"):
                raise InputError(f"agents must be a list or a dict of Problems; got {type(agents).__name__}")
            agents = dict(enumerate(agents))  # type: ignore[arg-type]
        if not agents:
            raise InputError("there are no agents to coordinate")
        self.names, self.sources = [str(name) for name in agents], list(agents.values())

    @abstractmethod
    def open(self, backend: Backend, with_regions: bool) -> None:
        """Begin a run, with agents that remember nothing. `with_regions` warns them that ties will be examined."""

    @abstractmethod
    def ask(self, requests: Sequence[Request]) -> list[Any]:
        """Give each agent its request, and return their answers in order."""

    @abstractmethod
    def close(self) -> None:
        """End the run, and free the agents."""


class LocalTeam(Team):
    """Agents in this process, asked one after another."""

    def open(self, backend: Backend, with_regions: bool) -> None:
        self._agents = []
        for name, source in zip(self.names, self.sources, strict=True):
            with naming_agent(name):
                self._agents.append(Agent(source, backend))
        load_agent_code(backend, with_regions)

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        answers = []
        for name, agent, request in zip(self.names, self._agents, requests, strict=True):
            with naming_agent(name):
                answers.append(agent.answer(request))
        return answers

    def close(self) -> None:
        self._agents = []


@contextmanager
def naming_agent(name: str) -> Iterator[None]:
    try:
        yield
    except MpcoreError as error:
        error.args = (f"agent {name}: {error}",)
        raise
