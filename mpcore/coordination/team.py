"""Where the agents live."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from mpcore.coordination.agents.agent import Agent
from mpcore.coordination.agents.model import Source
from mpcore.deadline import check_time
from mpcore.errors import InputError, MpcoreError
from mpcore.hooks.selection import Backend


class Team(ABC):
    """Agents that can be asked, by name. A subclass decides where each is built and how messages travel.

    It builds an `Agent` from each of `sources`, and carries messages and replies without looking inside. An agent that
    is lost may simply be built again: it says so in its next reply, and the method starts again.
    """

    def __init__(self, agents: Sequence[Source] | Mapping[str, Source]) -> None:
        if not isinstance(agents, Mapping):
            if isinstance(agents, str) or not hasattr(agents, "__iter__"):
                raise InputError(f"agents must be a list or a dict of Problems; got {type(agents).__name__}")
            agents = dict(enumerate(agents))  # type: ignore[arg-type]
        if not agents:
            raise InputError("there are no agents to coordinate")
        self.names = [str(name) for name in agents]
        self.sources = list(agents.values())

    @abstractmethod
    def open(self, backend: Backend, with_regions: bool) -> list[Any]:
        """Begin a run: build each `Agent` anew with these arguments, and return their introductions in order."""

    @abstractmethod
    def ask(self, requests: Sequence[Any]) -> list[Any]:
        """Give each agent its request, and return their answers in order."""

    @abstractmethod
    def close(self) -> None:
        """End the run, and free the agents."""

    @contextmanager
    def naming(self, position: int) -> Iterator[None]:
        """Put the name of the agent at this position before the message of any error of mpcore's."""
        try:
            yield
        except MpcoreError as error:
            error.args = (f"agent {self.names[position]}: {error}",)
            raise


class LocalTeam(Team):
    """Agents in this process, asked one after another."""

    def open(self, backend: Backend, with_regions: bool) -> list[Any]:
        self._agents = []
        for position, source in enumerate(self.sources):
            with self.naming(position):
                self._agents.append(Agent(source, backend, with_regions))
        return [agent.introduction for agent in self._agents]

    def ask(self, requests: Sequence[Any]) -> list[Any]:
        answers = []
        for position, (agent, request) in enumerate(zip(self._agents, requests, strict=True)):
            check_time()
            with self.naming(position):
                answers.append(agent.answer(request))
        return answers

    def close(self) -> None:
        self._agents = []
