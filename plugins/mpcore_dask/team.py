"""A team whose agents live on Dask workers, and are built again if a worker is lost."""

import time
import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from mpcore import Backend, SolveError
from mpcore.coordination.agents.agent import Source
from mpcore.coordination.messages import Introduce, Request
from mpcore.coordination.team import Team, naming_agent
from mpcore.toolkit import unknown_name
from mpcore_dask.cluster import DEFAULT_TIMEOUT, Refusal, check_timeout, connected, guarded
from mpcore_dask.host import Errand, Recipe, forget

# How often, in seconds, a wait is broken to see whether the workers are still there.
_POLL = 0.2
# How long a finished answer may take to arrive before that is looked at again: its worker can die even then.
_HANDOVER = 10.0
# An agent that loses its worker this often over one request is probably what kills it.
_MOST_LOSSES = 3


class DaskTeam(Team):
    """Agents for `mpcore.coordinate`, each on one worker of the cluster at `scheduler`: an address or a `Client`.

    An agent given as a function is built on its worker, so its data need never be in this process. `workers` ties
    agents, by name, to a worker's name or address; the others are spread evenly. An agent has `timeout` seconds for
    each answer. `rebuilds` counts the agents that the last run had to build again.
    """

    def __init__(
        self,
        agents: Sequence[Source] | Mapping[str, Source],
        scheduler: Any,
        *,
        workers: Mapping[str, str] | None = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> None:
        super().__init__(agents)
        check_timeout(timeout)
        self._wanted = {str(name): str(worker) for name, worker in (workers or {}).items()}
        for name in self._wanted.keys() - self.names:
            raise unknown_name("agent", name, self.names)
        self._scheduler, self._timeout, self._exit, self.rebuilds = scheduler, timeout, ExitStack(), 0
        self._homes: dict[int, str] = {}

    @property
    def placement(self) -> dict[str, str]:
        """The address of each agent's worker, in the present or the last run."""
        return {self.names[position]: address for position, address in sorted(self._homes.items())}

    def open(self, backend: Backend, with_regions: bool) -> None:
        self._client = self._exit.enter_context(connected(self._scheduler, self._timeout))
        self._run, self._recipes = uuid.uuid4().hex, [Recipe(source, backend, with_regions) for source in self.sources]
        self._homes, self._built, self.rebuilds = {}, set[int](), 0
        self._exit.callback(self._forget)
        # Any request builds the agents, and that belongs before the run's clock starts.
        self.ask([Introduce()] * len(self.names))

    def close(self) -> None:
        self._exit.close()

    def ask(self, requests: Sequence[Request]) -> list[Any]:
        futures: dict[int, Any] = {}
        try:
            return self._gather(requests, futures)
        except OSError as error:
            raise SolveError(f"the connection to the Dask cluster was lost: {error}") from None
        finally:
            for future in futures.values():
                future.release()

    def _gather(self, requests: Sequence[Request], futures: dict[int, Any]) -> list[Any]:
        answers: dict[int, Any] = {}
        deadline, losses = time.monotonic() + self._timeout, Counter[int]()
        while missing := [position for position in range(len(requests)) if position not in answers]:
            if time.monotonic() > deadline:
                raise SolveError(self._describe_silence(missing[0], missing[0] in futures))
            for position in missing:
                if position not in futures and (position in self._built or self._place(position)):
                    futures[position] = self._submit(position, requests[position])
            if not futures:
                time.sleep(_POLL)
            for position in self._collect(futures, answers):
                futures.pop(position).release()
                self.rebuilds += position in self._built
                self._built.discard(position)
                losses[position] += 1
                if losses[position] == _MOST_LOSSES:
                    raise SolveError(f"agent {self.names[position]} lost its worker {_MOST_LOSSES} times in one round")
        return [answers[position] for position in range(len(requests))]

    def _collect(self, futures: dict[int, Any], answers: dict[int, Any]) -> list[int]:
        """Move what has arrived from `futures` to `answers`, and return the agents that are lost."""
        from distributed import KilledWorker

        lost, alive = [], None
        for position, future in list(futures.items()):
            try:
                answer = future.result(timeout=min(_HANDOVER, self._timeout) if future.done() else _POLL)
            except TimeoutError:
                alive = self._workers() if alive is None else alive
                lost += [position] * (self._homes[position] not in alive)
                continue
            except KilledWorker:
                answer = None
            except Exception as error:  # Whatever a user's function raised, or Dask's word that it gave up the task.
                raise SolveError(f"agent {self.names[position]} failed on the cluster: {error!r}") from error
            if answer is None:
                lost.append(position)
            elif isinstance(answer, Refusal):
                with naming_agent(self.names[position]):
                    raise answer.error
            else:
                answers[position] = answer
                self._built.add(position)
                futures.pop(position).release()
        return lost

    def _workers(self) -> dict[str, str]:
        """Each live worker's name by its address."""
        if self._client.status != "running":
            raise SolveError("the connection to the Dask scheduler was lost")
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        return {address: str(details["name"]) for address, details in workers.items()}

    def _place(self, position: int) -> bool:
        """Choose the worker with the fewest agents among those allowed; False if there is none yet."""
        self._homes.pop(position, None)
        wanted, load = self._wanted.get(self.names[position]), Counter(self._homes.values())
        allowed = [address for address, name in sorted(self._workers().items()) if wanted in (None, name, address)]
        if allowed:
            self._homes[position] = min(allowed, key=load.__getitem__)
        return bool(allowed)

    def _submit(self, position: int, request: Request) -> Any:
        errand = Errand(self._run, position, request, None if position in self._built else self._recipes[position])
        key = f"mpcore-agent-{uuid.uuid4().hex}"
        return self._client.submit(guarded, errand, key=key, workers=[self._homes[position]], allow_other_workers=False)

    def _describe_silence(self, position: int, was_asked: bool) -> str:
        name, limit = self.names[position], f"within the time-out of {self._timeout:g} s"
        if was_asked:
            return f"agent {name} did not answer {limit}; it is on the worker {self._homes[position]}"
        wanted = f"the worker {self._wanted[name]}" if name in self._wanted else "a worker"
        return f"agent {name} needs {wanted}, and none joined the cluster {limit}"

    def _forget(self) -> None:
        """Free the agents, without waiting long for a worker that is stuck."""
        with suppress(OSError, SolveError, CancelledError):
            homes = set(self._homes.values()) & self._workers().keys()
            futures = [self._client.submit(forget, self._run, pure=False, workers=[home]) for home in homes]
            for future in futures:
                future.result(timeout=5 * _POLL)
