"""Errors on a worker travel as values. Raised there, they could not be told from Dask's own, such as TimeoutError."""

import pickle
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from mpcore import MpcoreError, SolveError


class Failure(NamedTuple):
    """`error` is None if it cannot be sent."""

    error: Exception | None
    summary: str
    traceback: str

    def as_error(self, subject: str) -> MpcoreError:
        """An error of mpcore's as it is; any other as the cause of a `SolveError`."""
        if isinstance(self.error, MpcoreError):
            return self.error
        error = SolveError(f"{subject} failed on the cluster: {self.summary}")
        error.__cause__ = self.error
        error.add_note(f"On the worker:\n{self.traceback}")
        return error


def guarded(action: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or a `Failure`."""
    try:
        return action(*arguments)
    except Exception as error:
        return Failure(error if _can_travel(error) else None, repr(error), traceback.format_exc())


def _can_travel(error: Exception) -> bool:
    """The coordinator may lack the module of a user's own exception class."""
    if not isinstance(error, MpcoreError) and type(error).__module__ != "builtins":
        return False
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return False
    return True
