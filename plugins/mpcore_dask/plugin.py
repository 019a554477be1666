"""Offers Dask as the scheduler of `mpcore.sweep`."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from mpcore.hooks import WorkerGroup, hookimpl


@hookimpl
def mpcore_schedulers() -> dict[str, Callable[[Any], AbstractContextManager[WorkerGroup]]]:
    return {"dask": _on_dask}


def _on_dask(scheduler: Any) -> AbstractContextManager[WorkerGroup]:
    from mpcore_dask.workers import dask_workers

    return dask_workers(scheduler)
