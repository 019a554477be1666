"""Reaching a Dask cluster, and waiting for it no longer than was allowed."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from numbers import Real
from typing import Any, NamedTuple

from mpcore import InputError, MpcoreError, SolveError
from mpcore.toolkit import MissingExtraError, excerpt

# An agent's first answer includes reading its data, and on a fresh install compiling its code.
DEFAULT_TIMEOUT = 300.0
# A scheduler that is up answers at once, so it gets less time than an agent does.
_CONNECT_SECONDS = 15.0


class Refusal(NamedTuple):
    """An error of ours, returned as a value: raised on a worker, it would be logged there as a crash."""

    error: MpcoreError


def check_timeout(timeout: object) -> None:
    if not isinstance(timeout, Real) or isinstance(timeout, bool) or not 0 < float(timeout) < math.inf:
        raise InputError(f"timeout must be a positive number of seconds; got {excerpt(timeout)}")


@contextmanager
def connected(scheduler: Any, timeout: float) -> Iterator[Any]:
    """A client for an address, closed afterwards; or the caller's own `Client`, left open."""
    try:
        from distributed import Client, Security
        from distributed.comm import parse_address, resolve_address
    except ImportError:
        raise MissingExtraError.naming("running agents on a cluster", "distributed", "dask") from None

    check_timeout(timeout)
    if isinstance(scheduler, Client):
        yield scheduler
        return
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"the scheduler must be an address or a distributed.Client; got {excerpt(scheduler)}")
    try:
        # Once a client has begun to start, a bad address makes it hang when Python exits.
        resolve_address(scheduler)
        if parse_address(scheduler)[0] == "tls" and not Security().get_connection_args("client")["ssl_context"]:
            raise ValueError("Dask's settings distributed.comm.tls name no certificates for a client")
        client = Client(scheduler, timeout=min(timeout, _CONNECT_SECONDS), set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"cannot use the scheduler address {excerpt(scheduler)}: {error}") from None
    except OSError as error:
        raise SolveError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    try:
        yield client
    finally:
        # A cluster that has gone cannot be taken leave of, and that must not hide the result or the first error.
        with suppress(OSError):
            client.close()


def guarded(action: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return action(*arguments)
    except MpcoreError as error:
        return Refusal(error)


def run_once(client: Any, action: Callable[[], Any], timeout: float) -> Any:
    """The result of a function, run on any worker."""
    future = client.submit(guarded, action, pure=False)
    try:
        result = future.result(timeout)
    except TimeoutError:
        future.cancel()
        raise SolveError(f"no Dask worker answered within {timeout:g} s") from None
    if isinstance(result, Refusal):
        raise result.error
    return result
